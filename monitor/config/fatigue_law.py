"""`paris` and `geometry`: how fast a crack grows."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.config.fatigue_load import within
from monitor.config.table import Table
from monitor.fatigue.course import as_course
from monitor.fatigue.growth_laws import NAMED_LAWS, GrowthLaw, Stage
from monitor.fatigue.paris import UNITS, Geometry, Paris, geometry_factor
from monitor.units import parse_unit

ASSUMED_C_SCATTER = 0.55  # usual for structural steel: a factor of 2.5 either way at 90 %
_DESIGN_DEVIATIONS = 2  # a design line is drawn this far above the mean
_HIGHEST_THRESHOLD = 20e6  # steels have 2 to 8 MPa √m


class Material(NamedTuple):
    law: Paris
    name: str
    """Its key in `NAMED_LAWS`, or empty."""
    c_scatter: float
    c_correlation: float
    margin: float
    scatter_is_assumed: bool


def read_material(table: Table, wall: float) -> Material:
    if "paris" not in table:
        table.fail(
            "paris",
            'is missing. Add a name, as in "air-design", or a law, as in '
            '{ c = 5.2e-13, m = 3, units = "N-mm" }.',
        )
    if isinstance(table.data["paris"], str):
        name, paris = table.choice("paris", NAMED_LAWS), Table({}, table.file)
    else:
        paris = table.table("paris")
        paris.allow("c", "m", "units", "c_scatter", "c_correlation", "law", "threshold")
        name = paris.choice("law", NAMED_LAWS) if "law" in paris else ""
    law, margin = _read_law(paris, name, wall, _read_geometry(table))
    if "load_uncertainty" in table and (stages := as_course(law).stages) and stages.threshold:
        table.fail(
            "load_uncertainty",
            "does not go with a threshold, at which life jumps. Remove one, or raise the load.",
        )
    usual = math.log(margin) / _DESIGN_DEVIATIONS or ASSUMED_C_SCATTER
    scatter = within(paris, "c_scatter", usual, 0, 2)
    return Material(
        law,
        name,
        scatter,
        within(paris, "c_correlation", 0.9, 0, 1),
        # Less scatter brings the median up to a design line. More does not push it below the mean.
        min(margin, math.exp(_DESIGN_DEVIATIONS * scatter)),
        "c_scatter" not in paris,
    )


def _read_law(paris: Table, name: str, wall: float, geometry: Geometry) -> tuple[Paris, float]:
    """The law, and its margin over the mean."""
    if name:
        for key in {"c", "m", "units"}.intersection(paris):
            paris.fail(key, "does not go with a named law. Remove one of them.")
        named = NAMED_LAWS[name]
        line, stages, margin = Paris(*named.line, "N-mm", wall, geometry), named.law, named.margin
    else:
        line, margin = Paris(*_read_line(paris), wall, geometry), 1.0
        stages = GrowthLaw((Stage.of(line),), (Stage.of(line),))
    if "threshold" in paris:
        stages = replace(stages, threshold=_read_threshold(paris))
    return (line if stages.is_one_line else replace(as_course(line), stages=stages)), margin


def _read_line(paris: Table) -> tuple[float, float, str]:
    if "units" not in paris:
        paris.fail(
            "units",
            'is missing, and C means nothing without it. Add "N-mm" (mm per cycle, ΔK in N/mm^1.5) '
            'or "MPa-m" (m per cycle, ΔK in MPa√m).',
        )
    c, m = within(paris, "c", None, 1e-40, 1), within(paris, "m", None, 1, 10)
    return c, m, paris.choice("units", UNITS)


def _read_threshold(paris: Table) -> float:
    value, unit = paris.measure("threshold", None)
    if unit.dimension != parse_unit("MPa*m^0.5").dimension or not 0 <= value <= _HIGHEST_THRESHOLD:
        paris.fail("threshold", 'must be a ΔK of at most 20 MPa√m, as in "2 MPa*m^0.5".')
    return value


def _read_geometry(table: Table) -> Geometry:
    given = table.data.get("geometry", "papers")
    if isinstance(given, str):
        return "edge" if table.choice("geometry", ("papers", "edge"), given) == "edge" else "papers"
    terms = given if isinstance(given, list) else [given]
    geometry = tuple(
        Table({"geometry": x}, table.file, table.name).number("geometry") for x in terms
    )
    factors = geometry_factor(geometry or (0.0,), np.linspace(0, 1, 201))
    if factors.min() < 0.01 or factors.max() > 1e4:
        table.fail("geometry", "must give a factor between 0.01 and 10,000 all through the wall.")
    return geometry
