"""Charts as plain data, which the page and the reports draw alike. NaN is a gap."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import msgspec
import numpy as np
from msgspec import Struct

from monitor.records import Cell, Floats

Numbers: TypeAlias = Sequence[float] | Floats
Tone: TypeAlias = Literal["main", "forecast", "faint", "danger", "caution", "good"]


class Axis(Struct, frozen=True):
    """A `time` is Unix seconds, a `duration` is seconds, and a `probability` runs from 0 to 1."""

    label: str
    unit: str = ""
    kind: Literal["number", "time", "duration", "probability"] = "number"
    log: bool = False
    low: float | None = None
    high: float | None = None
    """With `low`, the range to show. Where either is None, the data decide."""


class Line(Struct, frozen=True):
    """`x` rises, unless the style is `dots`. For `bars` it holds the edges: one more than `y`."""

    label: str
    x: Numbers
    y: Numbers
    style: Literal["solid", "dashed", "dots", "bars"] = "solid"
    tone: Tone | None = None
    """None takes the next of a set of colours."""
    since: Cell = None
    """When its life began, which tells it from others of the same label under the cursor."""


class Band(Struct, frozen=True):
    """An interval at each `x`. An infinite `high` runs off the top."""

    label: str
    x: Numbers
    low: Numbers
    high: Numbers
    tone: Tone = "forecast"


class Mark(Struct, frozen=True):
    """A labelled straight line across the chart."""

    label: str
    at: float
    tone: Tone = "faint"
    shade: Literal[-1, 0, 1] = 0
    """Tints the side of lower (−1) or of higher (1) values."""


class Window(Struct, frozen=True):
    """An interval along `x`, drawn as a bar at the height `y` with a dot at its `middle`."""

    label: str
    y: float
    low: float
    middle: float
    high: float


class Chart(Struct, frozen=True):
    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    x_marks: Sequence[Mark] = ()
    y_marks: Sequence[Mark] = ()
    windows: Sequence[Window] = ()
    note: str = ""
    wide: bool = False
    """It takes a whole row, where others stand two abreast."""


def to_json(value: object) -> bytes:
    """JSON of anything that holds charts. NaN and infinity become null."""
    return msgspec.json.encode(value, enc_hook=lambda numbers: np.asarray(numbers).tolist())
