"""An extended Kalman filter with health in its state, which tunes itself."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from monitor.compiled import SCRATCH_SIZE, kernel, load_record, save_record
from monitor.estimation import algebra
from monitor.estimation.loop import (
    INNOVATIONS,
    build_loop,
    settings_type,
    signal_states,
    state_type,
)
from monitor.plants.model import Model, Setup
from monitor.records import Floats, Samples, State

_loops: dict[int, tuple[Model, Callable[..., None]]] = {}


class HealthFilter:
    """Follows one plant.

    `columns` names the columns of the samples, and `noise` gives the standard deviations that are
    known. `wander`, the standard deviation that health gains per √s, turns self-tuning off.
    """

    def __init__(
        self,
        model: Model,
        setup: Setup,
        columns: Sequence[str],
        noise: Mapping[str, float] | None = None,
        wander: float | None = None,
    ) -> None:
        self._model, self._loop = model, _loop_of(model)
        names = [*model.sensors, *model.inputs]
        self._used = [(n, name) for n, name in enumerate(model.sensors) if name in columns]
        self._settings = np.zeros(1, settings_type(model, len(setup.parameters)))
        load_record(
            self._settings,
            {
                "p": setup.parameters or 0.0,
                "start": setup.start,
                "start_sd": setup.start_sd,
                "drift": np.square([*setup.drift_sd, 0.0]),
                "column": [columns.index(name) if name in columns else -1 for name in names],
                "stated": [(noise or {}).get(name, 0.0) ** 2 for name in names],
                "resolution": [setup.resolution.get(name, 0.0) for name in names],
                "first_sensor": self._used[0][0],
                "fixed_wander": (wander or 0.0) ** 2,
            },
        )
        self._signals = signal_states(model)
        self._state = np.zeros(1, state_type(model))
        start = {"x": setup.start, "P": np.diag(np.square(setup.start_sd)), "u": math.nan}
        load_record(self._state, {**start, "slack": 1.0, "reacquired_at": -math.inf})
        self.x: Floats = self._state["x"][0]
        self.P: Floats = self._state["P"][0]

    def update(self, samples: Samples) -> Floats:
        """Take samples in. Returns their track, whose columns `monitor.estimation.loop` names."""
        track = np.empty((len(samples), INNOVATIONS + 2 * len(self._model.sensors)))
        self._loop(self._state, self._signals, self._settings, samples.time, samples.values, track)
        return track

    def forget_health(self) -> None:
        """After a cleaning: the next readings decide the health afresh."""
        self.P[-1, :] = self.P[:, -1] = 0.0
        self.P[-1, -1] = self._settings["start_sd"][0, -1] ** 2
        self._state["agility"]["count"] = self._signals["strikes"] = 0

    def forget_states(self) -> None:
        """After readings were withheld: the next ones decide every state but health afresh."""
        algebra.forget(self.P, self._settings["start_sd"][0], len(self.x) - 1)
        self._signals["strikes"] = 0

    @property
    def outliers(self) -> int:
        """How many readings the gate has turned away."""
        return int(self._state["outliers"][0])

    def estimates(self) -> dict[str, float]:
        """What each sensor should read now."""
        u, p, H = self._state["u"][0], self._settings["p"][0], np.zeros(len(self.x))
        return {name: self._model.observe(n, self.x, u, p, H) for n, name in self._used}

    def state(self) -> State:
        signals = {name: self._signals[name].tolist() for name in self._signals.dtype.names or ()}
        return {**save_record(self._state), "signals": signals}

    def restore(self, state: State) -> None:
        load_record(self._state, state)
        for name, values in state["signals"].items():
            self._signals[name] = values


def _loop_of(model: Model) -> Callable[..., None]:
    if id(model) not in _loops:
        n = len(model.states)
        if model.compiled and n * max(n, len(model.inputs)) <= SCRATCH_SIZE:
            loop = kernel(build_loop(model, algebra), also=model.step, fused=True)
        else:
            from monitor.estimation import filterpy_algebra

            loop = build_loop(model, filterpy_algebra)
        _loops[id(model)] = model, loop  # holding the model keeps its id from being used again
    return _loops[id(model)][1]
