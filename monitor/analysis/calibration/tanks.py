"""The calibration of the two-tank model: its areas, and its sensors' offsets and noise."""

import math
from collections.abc import Mapping

import numpy as np

from monitor.analysis.calibration.fitting import lasting_noise, spread, white_noise
from monitor.analysis.calibration.pressures import across, match_to_first
from monitor.analysis.calibration.tank_fit import CLOGGING, TankFit, fit_tanks
from monitor.diagnosis.model_checks import HEADS
from monitor.errors import InputError
from monitor.plants.calibration import Calibration, HealthyLog, carried_forward
from monitor.records import Floats
from monitor.units import GRAVITY, say_percent

_NOTABLE = 0.02  # of the open area
_MISFIT = 3.0  # times the noise


def calibrate(log: HealthyLog, found: Calibration) -> None:
    upper, drive = log.first(*HEADS), log.first("inflow", "pump")
    # What each signal reads per metre or per m³/s.
    scales = dict.fromkeys(HEADS, log.constants["density"] * GRAVITY)
    scales |= {"level_1": 1.0, "level_2": 1.0, "inflow": 1.0}
    scales["pump"] = 1 / log.constants.get("pump_gain", 1.0)
    inflow, head = log.held(drive) / scales[drive], across(log, upper) / scales[upper]
    lower = log.readings.get("level_2")
    lowest = min(np.nanmean(level) for level in (head, lower) if level is not None)
    if lowest <= 0 or inflow.mean() <= 2 * white_noise(inflow):
        raise InputError(f"{log.asset}: nothing flows in this log. Give one in service.")
    levels = np.column_stack([head, np.full_like(head, np.nan) if lower is None else lower])
    fit = fit_tanks(log.seconds, inflow, levels, log.constants["tank_area"])
    _take_areas(fit, log.constants, drive, found)

    parts = {upper: "upper", "level_2": "lower", drive: "inflow"}
    offsets = {name: fit.offsets.get(part) for name, part in parts.items() if name in log.readings}
    found.offsets |= {name: offset * scales[name] for name, offset in offsets.items() if offset}
    if vague := [name for name, offset in offsets.items() if offset is None]:
        found.undetermined.append(
            f"The offset of {', '.join(vague)}: that takes a healthy log of widely different flows."
        )
    true_head = carried_forward(head) + (offsets[upper] or 0.0)
    for other in (name for name in HEADS if name in log.readings and name != upper):
        match_to_first(other, true_head * scales[other] - across(log, other), found)
    is_misfit = bool(fit.tank_area) and fit.clogged <= CLOGGING
    for name in filter(found.noise.__contains__, (*HEADS, "level_2")):
        misses = fit.residuals[:, int(name == "level_2")] * scales[name]
        _take_noise(name, misses[np.isfinite(misses)], is_misfit, found)
    if fit.clogged > _NOTABLE:
        found.notes.append(
            f"The open area seems to fall by {say_percent(fit.clogged)} "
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


def _take_areas(fit: TankFit, stated: Mapping[str, float], drive: str, found: Calibration) -> None:
    scale = 1.0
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
