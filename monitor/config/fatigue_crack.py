"""The crack that a fatigue table starts from, and the limits that it grows to."""

from dataclasses import replace

from monitor.config.fatigue_law import Material
from monitor.config.fatigue_load import read_stress
from monitor.config.table import Table
from monitor.fatigue.belief import CrackModel
from monitor.fatigue.course import as_course, with_flaw
from monitor.fatigue.failure_diagram import FailureDiagram
from monitor.fatigue.limits import Limits
from monitor.fatigue.paris import SHALLOWEST
from monitor.fatigue.pressure_test import PressureTest, shortest_lived, survivors
from monitor.fatigue.stress import Section, steel_toughness
from monitor.fatigue.surface import DEEPEST_FLAW
from monitor.units import parse_unit

_LEAST_CRACK = 100 * SHALLOWEST  # of the wall


def read_limits(table: Table, section: Section) -> Limits:
    wall = section.wall
    depth = table.quantity("critical_crack", "length", f"{wall / 8} m")
    if depth > wall:
        table.fail("critical_crack", "must be no deeper than the wall.")
    flaw_depth = min(depth if "critical_crack" in table else wall, DEEPEST_FLAW * wall)
    toughness = _read_toughness(table, "toughness") if "toughness" in table else None
    strength = table.quantity("yield_strength", "pressure") if "yield_strength" in table else None
    tensile = read_stress(table, "tensile_strength") if "tensile_strength" in table else None
    if tensile and not (strength and strength <= tensile <= 3 * strength):
        table.fail("tensile_strength", "needs a yield_strength, and must be 1 to 3 times that.")
    diagram = FailureDiagram(section.radius, wall, _is_inside(table), toughness, strength, tensile)
    allowed = table.quantity("max_pressure", "pressure") if "max_pressure" in table else None
    return Limits(
        flaw_depth if _has_length(table) else depth,
        toughness,
        strength,
        flaw_depth,
        diagram if toughness or strength else None,
        None if allowed is None else section.hoop_stress(allowed),
    )


def read_pressure_test(table: Table, section: Section, limits: Limits) -> PressureTest | None:
    if "test_pressure" not in table:
        if "test_toughness" in table:
            table.fail("test_toughness", "goes with test_pressure. Add that, or remove this.")
        return None
    for key in ("max_pressure", "yield_strength", "tensile_strength", "toughness"):
        if key not in table:
            table.fail(key, "is missing, and test_pressure needs it to size a flaw. Add it.")
    diagram, pressure = limits.diagram, table.quantity("test_pressure", "pressure")
    assert diagram is not None
    if pressure <= table.quantity("max_pressure", "pressure"):
        table.fail("test_pressure", "must be above max_pressure, or the test leaves no margin.")
    if "test_toughness" in table:
        diagram = replace(diagram, toughness=_read_toughness(table, "test_toughness"))
        if (diagram.toughness or 0) < (limits.toughness or 0):
            table.fail(
                "test_toughness", "is the highest that the steel may have: not below toughness."
            )
    test = PressureTest(pressure, diagram, survivors(diagram, pressure - section.outside))
    if not test.bounded:
        table.fail(
            "test_pressure",
            "is so low that a flaw of any length could be 80 % through the wall. Check it, or "
            "remove it and give initial_crack.",
        )
    if min(flaw.depth for flaw in test.bounded) < _LEAST_CRACK * section.wall:
        table.fail("test_pressure", "would burst a sound pipe of this size and strength. Check it.")
    return test


def read_crack(
    table: Table, section: Section, material: Material, limits: Limits, test: PressureTest | None
) -> CrackModel:
    law = material.law
    if _is_inside(table):
        law = replace(as_course(law), stress_factor=1 + 1 / section.stress_per_pressure)
    if _has_length(table) and "geometry" in table:
        table.fail("geometry", "is for a crack with no length. Remove it.")
    flaws = test.bounded if test and "initial_crack" not in table else ()
    if flaws:
        for key in {"initial_crack_sd", "initial_length"}.intersection(table):
            table.fail(key, "goes with initial_crack. Add that, or remove this.")
        worst = shortest_lived(law, flaws, limits, 0.0)
        law, initial, initial_sd = with_flaw(law, *worst), worst.depth, 0.0
    else:
        initial, initial_sd = _read_depth(table, section.wall, limits.depth)
    if "initial_length" in table:
        length = table.quantity("initial_length", "length")
        if not initial <= length <= 1e4 * section.wall:
            table.fail(
                "initial_length",
                "is the flaw's full length: at least initial_crack, and at most 10,000 walls.",
            )
        law = with_flaw(law, initial, length)
    return CrackModel(
        law=law,
        initial=initial,
        initial_sd=initial_sd,
        c_scatter=material.c_scatter,
        c_correlation=material.c_correlation,
        detectable=table.quantity("detectable_crack", "length", "1 mm"),
        margin=material.margin,
        survivors=flaws,
    )


def _read_depth(table: Table, wall: float, limit: float) -> tuple[float, float]:
    if "initial_crack" not in table:
        table.fail("initial_crack", "is missing. Add it, or give test_pressure.")
    initial = table.quantity("initial_crack", "length")
    if not _LEAST_CRACK * wall <= initial < limit:
        usual = (
            "at most 80 % of the wall."
            if _has_length(table)
            else "an eighth of the wall by default. For a reported flaw, add initial_length."
        )
        table.fail(
            "initial_crack",
            f"must lie between a ten-thousandth of the wall and critical_crack, which is {usual}",
        )
    initial_sd = table.quantity("initial_crack_sd", "length", "0 m", zero=True)
    if initial_sd > 3 * initial:
        table.fail("initial_crack_sd", "must be at most three times initial_crack.")
    return initial, initial_sd


def _has_length(table: Table) -> bool:
    return "initial_length" in table or ("test_pressure" in table and "initial_crack" not in table)


def _is_inside(table: Table) -> bool:
    return table.choice("side", ("outside", "inside"), "outside") == "inside"


def _read_toughness(table: Table, key: str) -> float:
    value, unit = table.measure(key, None)
    k_ic, j_ic = (parse_unit(text).dimension for text in ("MPa*m^0.5", "kJ/m^2"))
    if value <= 0 or unit.dimension not in (k_ic, j_ic):
        table.fail(key, 'must be K_IC, as in "60 MPa*m^0.5", or J_IC, as in "50 kJ/m^2".')
    return value if unit.dimension == k_ic else steel_toughness(value)
