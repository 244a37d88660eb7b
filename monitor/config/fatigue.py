"""`[assets.ID.fatigue]`: the pipe, its crack and its material, and the load for a study."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast, get_args

import numpy as np

from monitor.config.fatigue_crack import read_crack, read_limits, read_pressure_test
from monitor.config.fatigue_law import read_material
from monitor.config.fatigue_load import read_load, read_nonlinear, read_sn, within
from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.fatigue.belief import CrackModel
from monitor.fatigue.course import needs_spectrum, under
from monitor.fatigue.damage import NonlinearDamage, SNCurve
from monitor.fatigue.duty import USUAL_STRESS, Level
from monitor.fatigue.limits import Limits
from monitor.fatigue.pressure_test import PressureTest
from monitor.fatigue.stops import Gaps
from monitor.fatigue.stress import Section, sea_pressure, soil_pressure
from monitor.records import Floats
from monitor.units import Unit, parse_unit

_LOAD_KEYS = (
    *("radius", "wall", "setting", "depth", "tensile_only", "max_pressure", "sn"),
    *("gate", "gaps", "load_drift", "load"),
)
_CRACK_KEYS = (
    *("initial_crack", "initial_crack_sd", "initial_length", "side"),
    *("critical_crack", "detectable_crack", "test_pressure", "test_toughness"),
    *("paris", "geometry", "toughness", "yield_strength", "tensile_strength"),
    *("nonlinear", "load_uncertainty"),
)
STUDY_PRESSURE = Signal("pressure", "pressure_MPa", parse_unit("MPa"), gain=1e6, bias=0.0)
"""A study names no sensor. This one's source carries its unit, so that nothing is misread."""
_GATE_IN_NOISE_SDS = 6
_GATE_STRESS = 1e6  # far below any range that grows a crack in steel
_NOMINAL_CRACK = 1 / 40  # of the wall, as in the papers' pipe


@dataclass(frozen=True)
class FatigueSpec:
    """An asset's `fatigue` mode, in SI."""

    signal: str
    """The one that gives the pressure inside the pipe."""
    section: Section
    crack: CrackModel
    has_crack: bool
    """With none, only the load is reported, and `crack` is a nominal one for the simulator."""
    law_name: str
    """The growth law's name, where it has one."""
    limits: Limits
    max_pressure: float | None
    pressure_test: PressureTest | None
    unit: Unit
    """The unit that crack depth is shown in."""
    scatter_is_assumed: bool
    floor: float
    """Pressure below this does not count towards a cycle's range."""
    gate: float
    gaps: Gaps
    load_drift: float
    load: tuple[Level, ...]
    """What `life` and `simulate` assume. The monitor counts the measured load."""
    load_uncertainty: float
    """In a study, the deviation of the logarithm of all ranges at once."""
    sn: SNCurve | None
    nonlinear: NonlinearDamage | None

    def stress_ranges(self, peaks: Floats, troughs: Floats | float) -> Floats:
        """Of cycles between those pressures."""
        ranges = np.maximum(peaks, self.floor) - np.maximum(troughs, self.floor)
        return np.asarray(ranges * self.section.stress_per_pressure)

    def pressure_for(self, stress_range: float) -> float:
        """The peak of a cycle from 0 that has that range."""
        return max(self.floor, 0.0) + stress_range / self.section.stress_per_pressure


def read_fatigue(asset: Table, signals: Sequence[Signal]) -> FatigueSpec:
    table = asset.table("fatigue")
    table.allow(*_LOAD_KEYS, *_CRACK_KEYS)
    pressure, section = _pressure_signal(asset, signals), _read_section(table)
    floor = section.outside if table.flag("tensile_only", False) else -math.inf
    load, has_crack = read_load(table), any(key in table for key in _CRACK_KEYS)
    if not has_crack:
        nominal = {
            "initial_crack": f"{1e3 * _NOMINAL_CRACK * section.wall} mm",
            "paris": "air-design",
        }
        table = Table({**table.data, **nominal}, table.file, table.name)
    limits, material = read_limits(table, section), read_material(table, section.wall)
    if needs_spectrum(material.law):
        level = (
            load[-1] if load else Level(max(floor, 0) + USUAL_STRESS / section.stress_per_pressure)
        )
        material = material._replace(law=under(material.law, level.spectrum(section, floor)))
    test = read_pressure_test(table, section, limits)
    shown = next(key for key in ("critical_crack", "initial_crack", "wall") if key in table)
    noise, gaps = pressure.noise, "stopped" if pressure.on_change else "auto"
    gate = _GATE_IN_NOISE_SDS * noise if noise else _GATE_STRESS / section.stress_per_pressure
    return FatigueSpec(
        signal=pressure.name,
        section=section,
        crack=read_crack(table, section, material, limits, test),
        has_crack=has_crack,
        law_name=material.name,
        limits=limits,
        max_pressure=table.quantity("max_pressure", "pressure")
        if "max_pressure" in table
        else None,
        pressure_test=test,
        unit=table.measure(shown, "length")[1],
        scatter_is_assumed=material.scatter_is_assumed,
        floor=floor,
        gate=table.quantity("gate", "pressure", zero=True) if "gate" in table else gate,
        gaps=cast(Gaps, table.choice("gaps", get_args(Gaps), gaps)),
        load_drift=within(table, "load_drift", 0.15, 0, 0.3),
        load=load,
        load_uncertainty=within(table, "load_uncertainty", 0.0, 0, 0.5),
        sn=read_sn(table.table("sn")) if "sn" in table else None,
        nonlinear=read_nonlinear(table.table("nonlinear")) if "nonlinear" in table else None,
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
