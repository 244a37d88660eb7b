"""What a healthy log says of an asset's constants, and of its sensors' offsets and noise."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.asset.checks import HEADS
from monitor.asset.screening import Screen
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.diagnosis.fitting import lasting_noise, spread, white_noise
from monitor.diagnosis.pipe_fit import fit_pipe
from monitor.diagnosis.tank_fit import CLOGGING, TankFit, fit_tanks
from monitor.errors import InputError
from monitor.plants import pipe, two_tank
from monitor.plants.pipe import TURBULENT
from monitor.records import SECOND, Floats, Samples
from monitor.units import GRAVITY, say_percent

_FEWEST_READINGS = 50
_NOTABLE = 0.02  # of the open area
_MISFIT = 3.0  # times the noise


@dataclass
class Calibration:
    """Values are SI, by key or by signal."""

    constants: dict[str, float] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    """To add to the readings, on top of any stated offset."""
    noise: dict[str, float] = field(default_factory=dict)
    undetermined: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Readings:
    """The sound readings of a log, by signal."""

    def __init__(self, spec: AssetSpec, samples: Samples, notes: list[str]) -> None:
        self.spec, self.seconds = spec, (samples.time - samples.time[0]) / SECOND
        values = np.array(samples.values, order="C")
        screen = Screen(spec)
        screen.sift(Samples(samples.time, values))
        for name, count in screen.left_out().items():
            notes.append(f"Left out {count:,} readings of {name} that are frozen or out of range.")
        self.of = {
            signal.name: values[:, column]
            for column, signal in enumerate(spec.signals)
            if np.isfinite(values[:, column]).sum() >= (1 if signal.on_change else _FEWEST_READINGS)
            and signal.name not in spec.conditions
        }

    def first(self, *names: str) -> str:
        """The first of these signals that has readings."""
        if found := next((name for name in names if name in self.of), None):
            return found
        wanted = " or ".join(name for name in names if self.spec.column(name) is not None)
        raise InputError(
            f"{self.spec.id}: calibrating needs at least {_FEWEST_READINGS} sound readings of "
            f"{wanted}. Give a longer log."
        )

    def across(self, name: str) -> Floats:
        """A signal, less the pressure behind the blockage where that is part of it."""
        behind = name == "pressure_in" and "pressure_out" in self.of
        return self.of[name] - _held(self.of["pressure_out"]) if behind else self.of[name]


def calibrate(spec: AssetSpec, samples: Samples) -> Calibration:
    found = Calibration()
    readings = _Readings(spec, samples, found.notes)
    readings.first(*(signal.name for signal in spec.signals))
    for signal in spec.signals:
        if signal.name in readings.of and signal.name != "pump" and not signal.on_change:
            found.noise[signal.name] = white_noise(readings.of[signal.name])
    if spec.wear and spec.wear.model is two_tank.MODEL:
        _calibrate_tanks(readings, spec.wear, found)
    elif spec.wear and spec.wear.model is pipe.MODEL:
        _calibrate_pipe(readings, spec.wear, found)
    else:
        found.undetermined.append("Offsets: nothing else measures the same quantity.")
    if quiet := [name for name, noise in found.noise.items() if not noise > 1e-15]:
        found.undetermined.append(f"The noise of {', '.join(quiet)}: the readings show none.")
        found.noise = {name: sd for name, sd in found.noise.items() if name not in quiet}
    if spec.wear:
        found.undetermined.append("fails_at: where the line counts as failed is your choice.")
    return found


def _calibrate_tanks(readings: _Readings, wear: WearSpec, found: Calibration) -> None:
    upper, drive = readings.first(*HEADS), readings.first("inflow", "pump")
    # What each signal reads per metre or per m³/s.
    scales = dict.fromkeys(HEADS, wear.constants["density"] * GRAVITY)
    scales |= {"level_1": 1.0, "level_2": 1.0, "inflow": 1.0}
    scales["pump"] = 1 / wear.constants.get("pump_gain", 1.0)
    inflow, head = _held(readings.of[drive]) / scales[drive], readings.across(upper) / scales[upper]
    lower = readings.of.get("level_2")
    lowest = min(np.nanmean(level) for level in (head, lower) if level is not None)
    if lowest <= 0 or inflow.mean() <= 2 * white_noise(inflow):
        raise InputError(f"{readings.spec.id}: nothing flows in this log. Give one in service.")
    levels = np.column_stack([head, np.full_like(head, np.nan) if lower is None else lower])
    fit = fit_tanks(readings.seconds, inflow, levels, wear.constants["tank_area"])
    _take_areas(fit, wear, drive, found)

    parts = {upper: "upper", "level_2": "lower", drive: "inflow"}
    offsets = {name: fit.offsets.get(part) for name, part in parts.items() if name in readings.of}
    found.offsets |= {name: offset * scales[name] for name, offset in offsets.items() if offset}
    if vague := [name for name, offset in offsets.items() if offset is None]:
        found.undetermined.append(
            f"The offset of {', '.join(vague)}: that takes a healthy log of widely different flows."
        )
    true_head = _held(head) + (offsets[upper] or 0.0)
    for other in (name for name in HEADS if name in readings.of and name != upper):
        _match(other, true_head * scales[other] - readings.across(other), found)
    for name in filter(found.noise.__contains__, (*HEADS, "level_2")):
        misses = fit.residuals[:, int(name == "level_2")] * scales[name]
        _take_noise(
            name, misses[np.isfinite(misses)], bool(fit.tank_area) and fit.wear <= CLOGGING, found
        )
    if fit.wear > _NOTABLE:
        found.notes.append(
            f"The open area seems to fall by {say_percent(fit.wear)} "
            "during this log, so the line may not be healthy. pipe_area is that at its start."
        )


def _take_noise(name: str, misses: Floats, is_misfit: bool, found: Calibration) -> None:
    """A filter that trusts the model more than it deserves takes its errors for clogging."""
    own, error = min(found.noise[name], white_noise(misses)), spread(misses)
    found.noise[name] = own
    if is_misfit and error > _MISFIT * own > 0:
        found.noise[name] = lasting_noise(misses.clip(-5 * error, 5 * error))
        found.notes.append(
            f"The model misses {name} by {error / own:.0f} times the sensor's own noise, and for "
            "many readings in a row. The noise below is set high enough to cover that."
        )


def _take_areas(fit: TankFit, wear: WearSpec, drive: str, found: Calibration) -> None:
    stated, scale = wear.constants, 1.0
    if drive == "pump":
        found.undetermined.append(
            "The areas themselves: with no flow meter the log shows only their ratios, so "
            "tank_area is taken as stated."
        )
        if fit.tank_area:
            scale = stated["tank_area"] / fit.tank_area
            found.constants["pump_gain"] = stated["pump_gain"] * scale
    elif fit.tank_area:
        found.constants["tank_area"] = fit.tank_area
    if not fit.tank_area:
        key = "pump_gain" if drive == "pump" else "tank_area"
        found.undetermined.append(
            f"{key}: the log does not show the levels following a change of flow."
        )
    found.constants["pipe_area"] = fit.pipe_area * scale
    if math.isnan(fit.outlet_area):
        found.undetermined.append("outlet_area: that takes level_2.")
    else:
        found.constants["outlet_area"] = fit.outlet_area * scale


def _calibrate_pipe(readings: _Readings, wear: WearSpec, found: Calibration) -> None:
    name = readings.first("pressure_drop", "pressure_in")
    read = np.isfinite(readings.of[name])
    drop, offset = readings.across(name)[read], None
    clean, where = float(np.median(drop)), ""
    flow = _held(readings.of["flow"])[read] if "flow" in readings.of else np.zeros(1)
    if np.quantile(flow, 0.9) > 3 * white_noise(flow):
        exponent = wear.constants.get("flow_exponent", TURBULENT)
        fit = fit_pipe(flow, drop, exponent)
        rated = wear.constants.get("rated_flow", fit.flow)
        clean, offset = (
            fit.drop * (rated / fit.flow) ** (fit.exponent or exponent),
            fit.offset,
        )
        unit = next(signal.unit for signal in readings.spec.signals if signal.name == "flow")
        where = f" at a flow of {unit.from_si(rated):.4g} {unit.text}".rstrip()
        if fit.exponent:
            found.constants["flow_exponent"] = fit.exponent
            if "rated_flow" not in wear.constants:
                found.notes.append("The flow varies: set rated_flow, or it will pass for clogging.")
    if "flow_exponent" not in found.constants:
        found.undetermined.append("flow_exponent: that takes a log of different, measured flows.")
    if offset is None:
        found.undetermined.append(
            f"The offset of {name}: that takes a log in which the flow stops."
        )
    elif offset:
        found.offsets[name] = offset
    if name == "pressure_drop" and "pressure_in" in readings.of:
        _match(
            "pressure_in",
            _held(readings.of[name]) + (offset or 0.0) - readings.across("pressure_in"),
            found,
        )
    shown = f"{wear.unit.from_si(clean):.4g} {wear.unit.text}"
    share = say_percent(clean / wear.limit)
    found.notes.append(f"The healthy drop is {shown}{where}, which is {share} of fails_at.")


def _held(readings: Floats) -> Floats:
    """The latest reading at each row."""
    read = np.flatnonzero(np.isfinite(readings))
    latest = np.searchsorted(read, np.arange(len(readings)), side="right") - 1
    return np.asarray(readings[read[latest.clip(0)]])


def _match(name: str, shortfall: Floats, found: Calibration) -> None:
    """Offset a second sensor of the same quantity so that it agrees with the first."""
    offset = float(np.nanmedian(shortfall))
    if abs(offset) > 0.2 * spread(shortfall):
        found.offsets[name] = offset
