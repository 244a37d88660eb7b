"""An extended Kalman filter with health in its state, which tunes itself."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.compiled import SCRATCH_SIZE, fields, kernel, load_array, load_record, save_record
from monitor.estimation import algebra
from monitor.estimation.loop import build_loop, settings_type, signal_states, state_type
from monitor.estimation.track import TRACK, Track
from monitor.plants.model import Model, Setup
from monitor.records import Floats, Mask, Samples, State

_OVERDUE = 2.5  # usual intervals: one reading may be lost, and the next be late
_loops: dict[int, tuple[Model, Callable[..., None]]] = {}


class Estimate(NamedTuple):
    track: Track
    innovations: Floats
    """For each sample and each of the model's sensors, the innovation and its variance."""


class HealthFilter:
    """Follows one plant.

    `columns` names the columns of the samples, and `noise` gives the standard deviations that are
    known. `process_noise`, the standard deviation that health gains per √s, turns self-tuning off.
    """

    def __init__(
        self,
        model: Model,
        setup: Setup,
        columns: Sequence[str],
        noise: Mapping[str, float] | None = None,
        process_noise: float | None = None,
    ) -> None:
        self._model, self._loop = model, _loop_of(model)
        names = [*model.sensors, *model.inputs]
        self._used = [(n, name) for n, name in enumerate(model.sensors) if name in columns]
        self._settings = np.zeros(1, settings_type(model, len(setup.parameters)))
        load_record(
            self._settings,
            {
                "p": setup.parameters or [0.0],
                "start": setup.start,
                "start_sd": setup.start_sd,
                "drift": np.square([*setup.drift_sd, 0.0]),
                "column": [columns.index(name) if name in columns else -1 for name in names],
                "stated": [(noise or {}).get(name, 0.0) ** 2 for name in names],
                "resolution": [setup.resolution.get(name, 0.0) for name in names],
                "first_sensor": self._used[0][0],
                "fixed_process_noise": (process_noise or 0.0) ** 2,
            },
        )
        self._signals = signal_states(model)
        self._state = np.zeros(1, state_type(model))
        s = self._state[0]
        s["x"], s["P"], s["u"] = setup.start, np.diag(np.square(setup.start_sd)), math.nan
        s["gain"], s["mismatch"], s["reacquired_at"] = 1.0, 1.0, -math.inf
        self.x: Floats = self._state["x"][0]
        self.P: Floats = self._state["P"][0]

    def update(
        self, samples: Samples, usable: Mask | None = None, gain: Floats | None = None
    ) -> Estimate:
        """Take samples in. Health is read in the `usable` rows, where a gauge reads it × `gain`."""
        rows = len(samples)
        out = Estimate(np.zeros(rows, TRACK), np.empty((rows, len(self._model.sensors), 2)))
        usable = np.ones(rows, bool) if usable is None else usable
        given = samples.time, samples.values, usable, np.ones(rows) if gain is None else gain
        self._loop(self._state, self._signals, self._settings, *given, *out)
        return out

    def forget_health(self) -> None:
        """After a cleaning: the next readings decide the health afresh."""
        self.P[-1, :] = self.P[:, -1] = 0.0
        self.P[-1, -1] = self._settings["start_sd"][0, -1] ** 2
        self._state["race"]["count"] = self._signals["strikes"] = 0

    def forget_states(self) -> None:
        """After readings were withheld: the next ones decide every state but health afresh."""
        algebra.forget(self.P, self._settings["start_sd"][0], len(self.x) - 1)
        self._signals["strikes"] = 0

    @property
    def outliers(self) -> int:
        """How many readings the gate has turned away."""
        return int(self._state["outliers"][0])

    @property
    def doubting(self) -> bool:
        """The latest reading of a sensor was turned away."""
        return any(self._signals["strikes"].tolist())

    @property
    def unread_s(self) -> float:
        """For how long health has not been read."""
        return float(self._state[0]["unread_s"])

    @property
    def overdue(self) -> bool:
        """That is well beyond the usual interval."""
        unread_s = self.unread_s
        return unread_s > 0 and bool(unread_s > _OVERDUE * self._state[0]["race"]["interval"] > 0)

    def estimates(self) -> dict[str, float]:
        """What each sensor should read now."""
        s, p, H = self._state[0], self._settings[0]["p"], np.zeros(len(self.x))
        x, u = self.x * s["gain"], s["u"]
        return {name: self._model.observe(n, x, u, p, H) for n, name in self._used}

    def state(self) -> State:
        signals = {name: self._signals[name].tolist() for name in self._signals.dtype.names or ()}
        return {"estimate": save_record(self._state), "signals": signals}

    def restore(self, state: State) -> None:
        estimate, signals = fields(state, "estimate", "signals")
        load_record(self._state, estimate)
        names = self._signals.dtype.names or ()
        for name, saved in zip(names, fields(signals, *names), strict=True):
            load_array(self._signals[name], saved)


def _loop_of(model: Model) -> Callable[..., None]:
    if id(model) not in _loops:
        n = len(model.states)
        if model.compiled and n * max(n, len(model.inputs)) <= SCRATCH_SIZE:
            loop = kernel(build_loop(model, algebra), also=model.step)
        else:
            from monitor.estimation import filterpy_algebra

            loop = build_loop(model, filterpy_algebra)
        _loops[id(model)] = model, loop  # holding the model keeps its id from being used again
    return _loops[id(model)][1]
