"""A user's own model from two plain Python functions. Its Jacobians are taken numerically."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import numpy as np

from monitor.plants.model import Model, Setup, SetupError
from monitor.records import Floats

Values: TypeAlias = Mapping[str, float]


def custom_model(
    name: str,
    *,
    states: Mapping[str, tuple[float, float]],
    health: str,
    sensors: Mapping[str, str | None],
    readings: Callable[[Values], Values],
    inputs: Mapping[str, str | None] | None = None,
    rates: Callable[[Values], Values] = lambda _: {},
    running: Callable[[Values], bool] = lambda _: True,
) -> Model:
    """A plant model that the filter runs through filterpy. All values are SI.

    `states` gives each state's value at the start and its standard deviation. The last one is
    health, whose start is the clean value and whose dimension is `health`. `sensors` and `inputs`
    give each signal's dimension, such as "pressure", or None for any.

    The functions get the states and the inputs by name. `rates` returns the rate of change of the
    states that have one, `readings` what each sensor should read, and `running` whether there is
    flow to show the health by.
    """
    inputs = inputs or {}
    names, n = [*states, *inputs], len(states)
    start, start_sd = np.array(list(states.values()), float).T

    def named(point: Floats) -> Values:
        return dict(zip(names, point.tolist(), strict=False))

    def slopes(point: Floats) -> Floats:
        given = rates(named(point))
        return np.array([given.get(key, 0.0) for key in names])

    def advance(point: Floats, dt: float) -> Floats:
        k1 = slopes(point)
        k2 = slopes(point + dt / 2 * k1)
        k3 = slopes(point + dt / 2 * k2)
        return point + dt / 6 * (k1 + 2 * k2 + 2 * k3 + slopes(point + dt * k3))

    def step(x: Floats, u: Floats, p: Floats, dt: float, F: Floats, G: Floats) -> float:
        point = np.concatenate([x, u[: len(inputs)]])
        if np.isnan(point).any():
            return dt
        fastest = np.abs(np.diag(_jacobian(slopes, point))).max()
        dt = min(dt, 0.5 / fastest) if fastest > 0 else dt
        jacobian = _jacobian(lambda nearby: advance(nearby, dt), point)
        x[:], F[:], G[:] = advance(point, dt)[:n], jacobian[:n, :n], jacobian[:n, n:]
        return dt

    def observe(sensor: int, x: Floats, u: Floats, p: Floats, H: Floats) -> float:
        def reading(state: Floats) -> Floats:
            return np.array([readings(named(np.concatenate([state, u])))[list(sensors)[sensor]]])

        H[:] = _jacobian(reading, x)[0]
        return float(reading(x)[0])

    def observable(x: Floats, u: Floats, p: Floats) -> bool:
        return not np.isnan(u[: len(inputs)]).any() and running(named(np.concatenate([x, u])))

    def setup(constants: Values, signals: Collection[str]) -> Setup:
        if missing := [key for key in inputs if key not in signals]:
            raise SetupError("signals", f"needs {', '.join(missing)}.")
        if not set(sensors) & set(signals):
            raise SetupError("signals", f"needs one of {', '.join(sensors)}.")
        if constants["fails_at"] == start[-1]:
            raise SetupError("fails_at", "is the clean value. Give the health at failure.")
        return Setup(
            parameters=(),
            start=tuple(start),
            start_sd=tuple(start_sd),
            drift_sd=tuple(1e-5 * start_sd[:-1]),
            resolution=dict.fromkeys(sensors, 1e-9),
            direction=1 if constants["fails_at"] > start[-1] else -1,
            clean=float(start[-1]),
        )

    return Model(
        name=name,
        mode="clogging",
        states=tuple(states),
        health_dimension=health,
        sensors=sensors,
        inputs=inputs,
        setup=setup,
        step=step,
        observe=observe,
        observable=observable,
        compiled=False,
    )


def _jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    nudges = np.diag(1e-6 * np.maximum(np.abs(point), 1e-6))
    columns = [(function(point + d) - function(point - d)) / (2 * d.sum()) for d in nudges]
    return np.column_stack(columns)
