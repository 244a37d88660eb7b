"""The calibration of the pipe model: its flow exponent, its offsets and its healthy drop."""

import numpy as np

from monitor.analysis.calibration.fitting import white_noise
from monitor.analysis.calibration.pipe_fit import fit_pipe
from monitor.analysis.calibration.pressures import across, match_to_first
from monitor.plants.calibration import Calibration, HealthyLog
from monitor.plants.pipe import TURBULENT
from monitor.units import say_percent


def calibrate(log: HealthyLog, found: Calibration) -> None:
    name = log.first("pressure_drop", "pressure_in")
    read = np.isfinite(log.readings[name])
    drop, offset = across(log, name)[read], None
    clean, where = float(np.median(drop)), ""
    flow = log.held("flow")[read] if "flow" in log.readings else np.zeros(1)
    if np.quantile(flow, 0.9) > 3 * white_noise(flow):
        exponent = log.constants.get("flow_exponent", TURBULENT)
        fit = fit_pipe(flow, drop, exponent)
        rated = log.constants.get("rated_flow", fit.flow)
        clean, offset = (
            fit.drop * (rated / fit.flow) ** (fit.exponent or exponent),
            fit.offset,
        )
        unit = log.units["flow"]
        where = f" at a flow of {unit.from_si(rated):.4g} {unit.text}".rstrip()
        if fit.exponent:
            found.constants["flow_exponent"] = fit.exponent
            if "rated_flow" not in log.constants:
                found.notes.append("The flow varies: set rated_flow, or it will pass for clogging.")
    if "flow_exponent" not in found.constants:
        found.undetermined.append("flow_exponent: that takes a log of different, measured flows.")
    if offset is None:
        found.undetermined.append(
            f"The offset of {name}: that takes a log in which the flow stops."
        )
    elif offset:
        found.offsets[name] = offset
    if name == "pressure_drop" and "pressure_in" in log.readings:
        match_to_first(
            "pressure_in",
            log.held(name) + (offset or 0.0) - across(log, "pressure_in"),
            found,
        )
    assert log.health_unit
    shown = f"{log.health_unit.from_si(clean):.4g} {log.health_unit.text}"
    share = say_percent(clean / log.constants["fails_at"])
    found.notes.append(f"The healthy drop is {shown}{where}, which is {share} of fails_at.")
