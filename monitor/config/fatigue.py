"""`[assets.ID.fatigue]`: the pipe, its crack and its material, and the load for a study."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.fatigue.belief import CrackModel
from monitor.fatigue.damage import NonlinearDamage, SNCurve
from monitor.fatigue.duty import GENERATORS, Level
from monitor.fatigue.paris import SHALLOWEST, UNITS, Geometry, Paris, geometry_factor
from monitor.fatigue.stress import Limits, Section, sea_pressure, soil_pressure, steel_toughness
from monitor.records import SECOND, Floats
from monitor.units import Unit, parse_unit

_KEYS = (
    *("radius", "wall", "setting", "depth", "tensile_only"),
    *("initial_crack", "initial_crack_sd", "critical_crack", "detectable_crack"),
    *("paris", "geometry", "toughness", "yield_strength", "sn", "nonlinear"),
    *("gate", "load_drift", "load"),
)
ASSUMED_C_SCATTER = 0.55  # usual for structural steel: a factor of 2.5 either way at 90 %
STUDY_PRESSURE = Signal("pressure", "pressure_MPa", parse_unit("MPa"), gain=1e6, bias=0.0)
"""A study names no sensor. This one's source carries its unit, so that nothing is misread."""
_GATE_IN_NOISE_SDS = 6
_GATE_STRESS = 1e6  # far below any range that grows a crack in steel


@dataclass(frozen=True)
class FatigueSpec:
    """An asset's `fatigue` mode, in SI."""

    signal: str
    """The one that gives the pressure inside the pipe."""
    section: Section
    crack: CrackModel
    limits: Limits
    unit: Unit
    """The unit that crack depth is shown in."""
    scatter_is_assumed: bool
    floor: float
    """Pressure below this does not count towards a cycle's range."""
    gate: float
    load_drift: float
    load: tuple[Level, ...]
    """What `life` and `simulate` assume. The monitor counts the measured load."""
    sn: SNCurve | None
    nonlinear: NonlinearDamage | None

    def stress_ranges(self, peaks: Floats, troughs: Floats | float) -> Floats:
        """Of cycles between those pressures."""
        ranges = np.maximum(peaks, self.floor) - np.maximum(troughs, self.floor)
        return np.asarray(ranges * self.section.stress_per_pressure)

    def pressure_for(self, stress_range: float) -> float:
        """The peak of a cycle from 0 that has that range."""
        return max(self.floor, 0.0) + stress_range / self.section.stress_per_pressure

    def assumptions(self) -> list[str]:
        """What a result rests on that the plant file does not say, or that is easily missed."""
        crack = self.crack
        sentences = {
            f"The file states no scatter of C, so ln C was given a standard deviation of "
            f"{crack.c_scatter:g} about the stated value. Set paris.c_scatter to change it.": (
                self.scatter_is_assumed
            ),
            "The initial crack is known exactly. Set initial_crack_sd to change it.": (
                crack.initial_sd == 0
            ),
            "The geometry factor starts at 0.6, which gives longer lives than the 1.12 of an edge "
            'crack. Set geometry = "edge" for that.': crack.law.geometry == "papers",
            "The wall is not thin, so the stress at the bore is higher than was taken.": (
                not self.section.is_thin
            ),
            "This is a screening aid, and no fitness-for-service assessment.": True,
        }
        return [sentence for sentence, applies in sentences.items() if applies]


def read_fatigue(asset: Table, signals: Sequence[Signal]) -> FatigueSpec:
    table = asset.table("fatigue")
    table.allow(*_KEYS)
    pressure = _pressure_signal(asset, signals)
    section = _read_section(table)
    critical = table.quantity("critical_crack", "length", f"{section.wall / 8} m")
    if critical > section.wall:
        table.fail("critical_crack", "must be no deeper than the wall.")
    shown = "critical_crack" if "critical_crack" in table else "initial_crack"
    noise = pressure.noise
    gate = _GATE_IN_NOISE_SDS * noise if noise else _GATE_STRESS / section.stress_per_pressure
    return FatigueSpec(
        signal=pressure.name,
        section=section,
        crack=_read_crack(table, section.wall, critical),
        limits=Limits(
            critical,
            _read_toughness(table) if "toughness" in table else None,
            table.quantity("yield_strength", "pressure") if "yield_strength" in table else None,
        ),
        unit=table.measure(shown, "length")[1],
        scatter_is_assumed="c_scatter" not in table.table("paris"),
        floor=section.outside if table.flag("tensile_only", False) else -math.inf,
        gate=table.quantity("gate", "pressure", zero=True) if "gate" in table else gate,
        load_drift=_within(table, "load_drift", 0.15, 0, 0.3),
        load=_read_load(table),
        sn=_read_sn(table.table("sn")) if "sn" in table else None,
        nonlinear=_read_nonlinear(table.table("nonlinear")) if "nonlinear" in table else None,
    )


def _pressure_signal(asset: Table, signals: Sequence[Signal]) -> Signal:
    by_name = {signal.name: signal for signal in signals}
    signal = by_name.get("pressure") or by_name.get("pressure_in")
    if signal is None or signal.unit.dimension != "pressure":
        asset.table("signals").fail(
            "pressure", 'fatigue needs it. Add it, as in { from = "P", unit = "MPa" }.'
        )
    return signal


def _read_section(table: Table) -> Section:
    radius, wall = table.quantity("radius", "length"), table.quantity("wall", "length")
    if not 1e-6 <= wall < radius <= 1e3:
        table.fail("wall", "must be thinner than the radius, and both of a size that pipes have.")
    setting = table.choice("setting", ("unburied", "buried", "offshore"), "unburied")
    if setting == "unburied":
        if "depth" in table:
            table.fail("depth", 'goes with setting = "buried" or "offshore". Remove it.')
        outside = 0.0
    else:
        depth = table.quantity("depth", "length")
        if setting == "buried" and depth < radius:
            table.fail("depth", "is that of the pipe's axis, so it must be at least the radius.")
        outside = soil_pressure(radius, depth) if setting == "buried" else sea_pressure(depth)
    section = Section(radius, wall, outside)
    if not section.is_thin:
        logging.getLogger(__name__).warning(
            "%s: %s.wall: is over a tenth of the radius, so the thin-wall stress is too low at "
            "the bore. Giving the outer radius errs on the safe side.",
            *(table.file, table.name),
        )
    return section


def _read_crack(table: Table, wall: float, critical: float) -> CrackModel:
    initial = table.quantity("initial_crack", "length")
    if not 100 * SHALLOWEST * wall <= initial < critical:
        table.fail(
            "initial_crack",
            "must lie between a ten-thousandth of the wall and critical_crack, which is an eighth "
            "of the wall unless it is given.",
        )
    initial_sd = table.quantity("initial_crack_sd", "length", "0 m", zero=True)
    if initial_sd > 3 * initial:
        table.fail("initial_crack_sd", "must be at most three times initial_crack.")
    if "paris" not in table:
        table.fail("paris", 'is missing. Add it, as in { c = 5.2e-13, m = 3, units = "N-mm" }.')
    paris = table.table("paris")
    paris.allow("c", "m", "units", "c_scatter", "c_correlation")
    if "units" not in paris:
        paris.fail(
            "units",
            'is missing, and C means nothing without it. Add "N-mm" (mm per cycle, ΔK in N/mm^1.5) '
            'or "MPa-m" (m per cycle, ΔK in MPa√m).',
        )
    c, m = _within(paris, "c", None, 1e-40, 1), _within(paris, "m", None, 1, 10)
    return CrackModel(
        law=Paris(c, m, paris.choice("units", UNITS), wall, _read_geometry(table)),
        initial=initial,
        initial_sd=initial_sd,
        c_scatter=_within(paris, "c_scatter", ASSUMED_C_SCATTER, 0, 2),
        c_correlation=_within(paris, "c_correlation", 0.9, 0, 1),
        detectable=table.quantity("detectable_crack", "length", "1 mm"),
    )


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


def _read_toughness(table: Table) -> float:
    value, unit = table.measure("toughness", None)
    k_ic, j_ic = (parse_unit(text).dimension for text in ("MPa*m^0.5", "kJ/m^2"))
    if value <= 0 or unit.dimension not in (k_ic, j_ic):
        table.fail("toughness", 'must be K_IC, as in "60 MPa*m^0.5", or J_IC, as in "50 kJ/m^2".')
    return value if unit.dimension == k_ic else steel_toughness(value)


def _read_load(table: Table) -> tuple[Level, ...]:
    single = "load" in table and not isinstance(table.data["load"], list)
    tables = [table.table("load")] if single else table.tables("load")
    levels = tuple(_read_level(level, last=level is tables[-1]) for level in tables)
    if len({level.period is None for level in levels}) > 1:
        table.fail("load", "give a period for every level, or for none.")
    return levels


def _read_level(table: Table, last: bool) -> Level:
    table.allow("peak", "trough", "period", "generator", "scatter", "cycles")
    peak, trough = (
        table.quantity("peak", "pressure"),
        table.measure("trough", "pressure", "0 Pa")[0],
    )
    if not -1e10 < trough < peak < 1e10:
        table.fail("peak", "must be above the trough, and a pressure that a pipe could hold.")
    usual = "triangular" if "scatter" in table else "constant"
    generator = table.choice("generator", GENERATORS, usual)
    if "scatter" in table and generator != usual:
        table.fail("scatter", 'goes with generator = "triangular" only. Remove one of them.')
    scatter = table.quantity("scatter", "ratio", "10 %", zero=True)
    if scatter > 0.4:
        table.fail("scatter", "must be at most 40 %, or some peaks would be negative.")
    if last and "cycles" in table:
        table.fail("cycles", "the last level lasts until failure. Remove it.")
    period = table.duration("period") / SECOND if "period" in table else None
    cycles = math.inf if last else float(table.count("cycles"))
    return Level(peak, trough, period, generator, scatter, cycles)


def _read_sn(table: Table) -> SNCurve:
    table.allow("range", "cycles", "slope", "endurance")
    return SNCurve(
        _stress(table, "range"),
        _within(table, "cycles", None, 1, 1e15),
        _within(table, "slope", None, 1, 30),
        table.quantity("endurance", "pressure", "0 Pa", zero=True),
    )


def _read_nonlinear(table: Table) -> NonlinearDamage:
    table.allow("endurance", "ultimate", "cycles", "m", "alpha")
    return NonlinearDamage(
        _stress(table, "endurance"),
        _stress(table, "ultimate") if "ultimate" in table else math.inf,
        _within(table, "cycles", NonlinearDamage.cycles, 1, 1e15),
        _within(table, "m", NonlinearDamage.m, 0.1, 30),
        _within(table, "alpha", NonlinearDamage.alpha, 0, 30),
    )


def _stress(table: Table, key: str) -> float:
    stress = table.quantity(key, "pressure")
    if not 1e5 <= stress <= 1e11:
        table.fail(key, 'must be a stress that a material has, such as "180 MPa".')
    return stress


def _within(table: Table, key: str, default: float | None, low: float, high: float) -> float:
    value = table.number(key, default)
    if not low <= value <= high:
        table.fail(key, f"must lie between {low:g} and {high:g}, not {value:g}.")
    return value
