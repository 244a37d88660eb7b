"""The names that a JSON document offers, for a user who does not know what to write."""

from collections.abc import Iterator
from typing import Any

from monitor.sources.points import senml
from monitor.sources.points.shapes import Shapes
from monitor.sources.points.walk import Point, Walker


def samples_of(document: Any, arrival: int | None) -> list[Any]:
    if senml.is_pack(document):
        return senml.resolved(document, arrival)
    return document if type(document) is list else [document]


def offered_points(document: Any, shapes: Shapes, most_samples: int = 100) -> Iterator[Point]:
    """Every value that could be a reading, under a name that `from` would find it by."""
    walker = Walker(shapes, None)
    for sample in samples_of(document, None)[:most_samples]:
        if type(sample) is dict:
            found: list[Point] = []
            walker.search(walker.enter(sample), found)
            yield from found
