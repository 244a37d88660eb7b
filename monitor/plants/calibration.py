"""What a model's calibration is given, and what it gives back. Values are SI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from monitor.errors import InputError
from monitor.records import Floats
from monitor.units import Unit

FEWEST_READINGS = 50
"""Of a signal. With fewer, its noise is not known to a tenth."""


@dataclass(frozen=True)
class HealthyLog:
    """The sound readings of one asset, and what its plant file states."""

    asset: str
    constants: Mapping[str, float]
    """They include `fails_at`."""
    health_unit: Unit | None
    units: Mapping[str, Unit]
    """Of each measured signal."""
    seconds: Floats
    readings: Mapping[str, Floats]
    """Of each signal that has enough of them, with NaN in the rows that have none."""

    def first(self, *names: str) -> str:
        """The first of these signals that has readings."""
        if found := next((name for name in names if name in self.readings), None):
            return found
        wanted = " or ".join(name for name in names if name in self.units)
        cure = "Give a longer log." if wanted else "It cannot work back through a formula."
        raise InputError(
            f"{self.asset}: calibrating needs at least {FEWEST_READINGS} sound readings of "
            f"{wanted or ' or '.join(names)}. {cure}"
        )

    def held(self, name: str) -> Floats:
        """A signal's latest reading at each row."""
        return carried_forward(self.readings[self.first(name)])


@dataclass
class Calibration:
    """By key or by signal."""

    constants: dict[str, float] = field(default_factory=dict)
    offsets: dict[str, float] = field(default_factory=dict)
    """To add to the readings, on top of any stated offset."""
    noise: dict[str, float] = field(default_factory=dict)
    undetermined: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


Calibrator: TypeAlias = Callable[[HealthyLog, Calibration], None]
"""Adds to a calibration, which already holds each signal's noise."""


def carried_forward(readings: Floats) -> Floats:
    """Each NaN replaced by the reading before it, or by the first.

    >>> carried_forward(np.array([np.nan, 1, np.nan, 2])).tolist()
    [1.0, 1.0, 1.0, 2.0]
    """
    read = np.flatnonzero(np.isfinite(readings))
    latest = np.searchsorted(read, np.arange(len(readings)), side="right") - 1
    return np.asarray(readings[read[latest.clip(0)]])
