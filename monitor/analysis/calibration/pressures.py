"""The several ways in which a pressure drop may be measured, brought to agree."""

import numpy as np

from monitor.analysis.calibration.fitting import spread
from monitor.plants.calibration import Calibration, HealthyLog
from monitor.records import Floats


def across(log: HealthyLog, name: str) -> Floats:
    """A signal, less the pressure behind the blockage where that is part of it."""
    behind = name == "pressure_in" and "pressure_out" in log.readings
    return log.readings[name] - log.held("pressure_out") if behind else log.readings[name]


def match_to_first(name: str, shortfall: Floats, found: Calibration) -> None:
    """Offset a second sensor of the same quantity so that it agrees with the first."""
    offset = float(np.nanmedian(shortfall))
    if abs(offset) > 0.2 * spread(shortfall):
        found.offsets[name] = offset
