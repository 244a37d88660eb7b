"""What a working plant does to its readings: swings, stops, backwashes and a historian."""

import math

import numpy as np
from numpy.typing import NDArray

from monitor.compiled import kernel
from monitor.config.simulated_operation import DAY_S, STOPPED, Influence, Operation, Swing
from monitor.errors import InputError, suggest
from monitor.records import Floats
from simulators.chance import spells, stream, wander

_WEEK_S, _YEAR_S = 7 * DAY_S, 365.25 * DAY_S
_SINCE_MONDAY_S = 3 * DAY_S  # time 0 is a Thursday's midnight, as 1970 and 2026 began
_WANDER_MEMORY_S = 3 * DAY_S
_LEAST_FLOW = 0.05  # of the usual one: a swing never stops the pump
_CREEP = 1e-6  # of wear's clock in a stop, so that each of its times is one of the calendar
_LIQUID_K = (273.15, 640.0)
_LARGEST_LOG_EFFECT = 10.0


class Duty:
    """One run of an `Operation`, at each of `time`."""

    def __init__(self, operation: Operation, time: Floats, seed: int) -> None:
        if operation.stopped not in STOPPED:
            raise InputError(f"stopped is not known. {suggest(operation.stopped, STOPPED)}")
        self._operation, self._time, self._seed = operation, time, seed
        self.running, share = self._schedule()
        stood = np.r_[0, np.cumsum(np.diff(time) * ~self.running[:-1])]
        self._time_run = time - stood
        self.clock: Floats = (self._time_run + _CREEP * stood) / share
        """Time as wear feels it: still in a stop, and as fast as the calendar on average."""
        self._influences = {
            name: (one.reference if one.mean is None else one.mean) + self._swing(one.swing, name)
            for name, one in operation.influences.items()
        }

    def demand(self) -> Floats:
        """The share of the usual flow."""
        return np.maximum(1 + self._swing(self._operation.flow, "flow"), _LEAST_FLOW) * self.running

    def factor(self, *, rises: bool) -> Floats:
        """The reading over what it would be at the reference conditions, flow aside."""
        operation = self._operation
        factor = 1 + self._swing(Swing(daily=operation.ripple), "ripple")
        for name, influence in operation.influences.items():
            factor *= _effect(influence, self._influences[name])
        if backwash := operation.backwash:
            relief = backwash.depth * (-self._time_run / backwash.every % 1)
            factor *= 1 - relief if rises else 1 + relief
        return factor

    def signals(self) -> dict[str, Floats]:
        """The true values of those that the plant itself does not give."""
        states = self._operation.states.items()
        return self._influences | {name: np.where(self.running, *both) for name, both in states}

    def noise(self) -> dict[str, float]:
        influences = {name: one.noise for name, one in self._operation.influences.items()}
        return dict.fromkeys(self._operation.states, 0.0) | influences

    def quieten(self, readings: dict[str, Floats], truth: dict[str, Floats]) -> None:
        """Transmitters with a low cut-off send exact zeros in a stop."""
        if self._operation.stopped == "zeros":
            for name in readings.keys() - self._influences.keys():
                readings[name][~self.running] = truth[name][~self.running]

    def archive(self, readings: dict[str, Floats]) -> None:
        """What a historian keeps of the readings."""
        if self._operation.stopped == "no rows":
            for values in readings.values():
                values[~self.running] = np.nan
        for name, band in self._operation.deadband.items():
            _hold_within(readings[name], float(band))

    def _schedule(self) -> tuple[NDArray[np.bool_], float]:
        """When it runs, and for what share of the time in the long run."""
        time, running, share = self._time, np.ones(len(self._time), bool), 1.0
        if shifts := self._operation.shifts:
            day, hour = np.divmod((time + _SINCE_MONDAY_S - shifts.start) % _WEEK_S, DAY_S)
            running &= (day < shifts.days) & (hour < shifts.length)
            share *= shifts.days * shifts.length / _WEEK_S
        if outages := self._operation.outages:
            gaps, sizes = spells(time[-1], outages.every, stream(self._seed, "outages"))
            changes = np.cumsum(np.c_[gaps, outages.length * sizes].ravel())
            running &= changes.searchsorted(time) % 2 == 0
            share *= outages.every / (outages.every + outages.length)
        return running, share

    def _swing(self, swing: Swing, name: str) -> Floats:
        rng, total = stream(self._seed, f"swing of {name}"), np.zeros(len(self._time))
        waves = ((swing.daily, DAY_S), (swing.weekly, _WEEK_S), (swing.yearly, _YEAR_S))
        for (size, period), phase in zip(waves, rng.random(len(waves)), strict=True):
            if size:
                total += size * np.sin(2 * math.pi * (self._time / period + phase))
        if swing.wander:
            total += swing.wander * wander(self._time, _WANDER_MEMORY_S, rng)
        return total


def _effect(influence: Influence, values: Floats) -> Floats:
    log = influence.effect * (values - influence.reference)
    if influence.viscosity:
        ratio = water_viscosity(values) / water_viscosity(np.array(influence.reference))
        log += influence.viscosity * np.log(ratio)
    return np.asarray(np.exp(log.clip(-_LARGEST_LOG_EFFECT, _LARGEST_LOG_EFFECT)))


def water_viscosity(kelvin: Floats) -> Floats:
    """In Pa s, by Vogel's equation, with other constants than those that the monitor uses."""
    return np.asarray(2.939e-5 * np.exp(507.88 / (np.clip(kelvin, *_LIQUID_K) - 149.3)))


@kernel
def _hold_within(values: Floats, band: float) -> None:
    kept = math.nan
    for n in range(len(values)):
        if abs(values[n] - kept) <= band:
            values[n] = kept
        kept = values[n]
