"""The filter's loop over samples, put together for one model. It runs compiled or as it stands."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from monitor.compiled import Record, inlined, scratch
from monitor.estimation.algebra import forget, innovation_variance, is_sound, multiply
from monitor.estimation.tuning import (
    AGILITY,
    SIGNAL,
    learn_agility,
    learn_noise,
    learn_usual,
    noise_variance,
)
from monitor.plants.model import Model
from monitor.records import Floats, Times

# Columns of a track, which has a row per sample. Each sensor's innovation and its variance follow.
HEALTH, VARIANCE, READING, READING_VARIANCE, WEIGHT, STATE, INNOVATIONS = range(7)
RUNNING, STOPPED, STEPPED = range(3)

_GATE = 5.0  # standard deviations
_WARM_UP = 3  # readings that only show the noise
_LONGEST_WAIT = 500  # outliers in a row
_ABSURD = 1e40  # its square must stay finite
_MOST_SUB_STEPS = 200  # some 60 time constants: the plant has forgotten where it began


def state_type(model: Model) -> np.dtype[Any]:
    n, inputs = len(model.states), max(len(model.inputs), 1)
    return np.dtype(
        [
            ("time", "i8"),
            ("x", "f8", n),
            ("P", "f8", (n, n)),
            ("u", "f8", inputs),
            ("u_variance", "f8", inputs),
            ("u_floor", "f8", inputs),
            ("readings", "f8"),
            ("outliers", "f8"),
            ("unread_s", "f8"),  # since health was last read
            ("reacquired_at", "f8"),
            ("slack", "f8"),  # how many times less exact the equations are than the model says
            ("agility", AGILITY),
        ]
    )


def settings_type(model: Model, parameters: int) -> np.dtype[Any]:
    n, signals = len(model.states), len(model.sensors) + len(model.inputs)
    return np.dtype(
        [
            ("p", "f8", max(parameters, 1)),
            ("start", "f8", n),
            ("start_sd", "f8", n),
            ("drift", "f8", n),
            ("column", "i8", signals),  # -1 for a signal that the asset lacks
            ("stated", "f8", signals),
            ("resolution", "f8", signals),
            ("first_sensor", "i8"),
            ("fixed_wander", "f8"),
        ]
    )


def signal_states(model: Model) -> Record:
    return np.zeros(len(model.sensors) + len(model.inputs), SIGNAL)


@inlined
def _fill(matrix: Floats, diagonal: float) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = diagonal if i == j else 0.0


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]


@inlined
def _read_input(s: Any, c: Any, signal: Any, channel: int, j: int, reading: float) -> float:
    """Hold an input's reading. Returns the variance of its mean over the step just ended."""
    if not abs(reading) < _ABSURD:
        return float(s["u_variance"][j])
    change = reading - signal["last"] if signal["count"] else 0.0
    learn_noise(signal, change, 1e-3 * reading, c["stated"][channel])
    variance = s["u_variance"][j] = noise_variance(signal, c["stated"][channel], 0.0)
    s["u_floor"][j] = learn_usual(signal, reading, variance)
    signal["last"], signal["read_at"], s["u"][j] = reading, s["time"], reading
    # Nothing tells when within the step a real change took place.
    return float(variance + max(change**2 - 50 * variance, 0.0))


@inlined
def _inputs_read_since(signals: Record, c: Any, sensors: int, time: float) -> bool:
    for channel in range(sensors, len(signals)):
        if c["column"][channel] >= 0 and signals[channel]["read_at"] < time:
            return False
    return True


@inlined
def _is_read(readings: Floats, c: Any, sensors: int) -> bool:
    for sensor in range(sensors):
        if c["column"][sensor] >= 0 and not math.isnan(readings[c["column"][sensor]]):
            return True
    return False


def build_loop(model: Model, algebra: ModuleType) -> Callable[..., None]:
    """`algebra` has the covariance steps: our own, or filterpy's."""
    step, observe, is_running = model.step, model.observe, model.running
    propagate, correct = algebra.propagate, algebra.correct
    n, sensors, inputs = len(model.states), len(model.sensors), len(model.inputs)
    last = n - 1

    def loop(
        state: Record, signals: Record, settings: Record, time: Times, values: Floats, track: Floats
    ) -> None:
        s, c = state[0], settings[0]
        p, u, agility, start_sd = c["p"], s["u"], s["agility"], c["start_sd"]
        x, H, PH = scratch((n,)), scratch((n,)), scratch((n,))
        P, Q, work = scratch((n, n)), scratch((n, n)), scratch((n, n))
        F, F_part = scratch((n, n)), scratch((n, n))
        G, G_part = scratch((n, inputs)), scratch((n, inputs))
        G_work = scratch((n, inputs))
        u_variance, u_usual = scratch((inputs,)), scratch((inputs,))
        for i in range(n):
            x[i] = s["x"][i]
        _copy(s["P"], P)
        self_tuning = c["fixed_wander"] == 0

        for row in range(len(time)):
            dt = (time[row] - s["time"]) * 1e-9 if s["readings"] else 0.0
            s["time"] = time[row]
            s["unread_s"] += dt
            for j in range(inputs):
                column = c["column"][sensors + j]
                u_variance[j] = 0.0
                if column >= 0:
                    signal = signals[sensors + j]
                    u_variance[j] = _read_input(s, c, signal, sensors + j, j, values[row, column])
                u_usual[j] = signals[sensors + j]["usual"]

            # Predict. Health moves first, so that the other states feel it within the step.
            wander = agility["wander"] if self_tuning else c["fixed_wander"]
            P[last, last] = min(P[last, last] + wander * dt, 2 * start_sd[last] ** 2)
            _fill(F, 1.0)
            _fill(G, 0.0)
            first_part = step(x, u, p, dt, F, G)
            left = dt - first_part
            for _sub_step in range(_MOST_SUB_STEPS):
                if not left > 1e-9 * dt:
                    break
                _fill(F_part, 1.0)
                _fill(G_part, 0.0)
                left -= step(x, u, p, left, F_part, G_part)
                multiply(F_part, F, work)
                _copy(work, F)
                multiply(F_part, G, G_work)
                for i in range(n):
                    for j in range(inputs):
                        G[i, j] = G_work[i, j] + G_part[i, j]
            if n > 1:
                _fill(Q, 0.0)
                for i in range(last):
                    Q[i, i] = c["drift"][i] * s["slack"] * first_part
                    for k in range(i + 1):
                        for j in range(inputs):
                            Q[i, k] += G[i, j] * u_variance[j] * G[k, j]
                        Q[k, i] = Q[i, k]
                propagate(P, F, Q, work)
                if self_tuning and dt > 20 * agility["interval"] > 0:
                    forget(P, start_sd, last)  # the inputs during a gap are unknown
            if not is_sound(x, P):
                for i in range(n):
                    x[i] = c["start"][i]
                forget(P, start_sd, n)

            running = is_running(x, u, p, s["u_floor"], u_usual)
            if self_tuning and running and agility["count"] < _WARM_UP and n == 1:
                if _is_read(values[row], c, sensors):
                    forget(P, start_sd, n)
            elif self_tuning and s["readings"] < _WARM_UP * sensors and n > 1:
                forget(P, start_sd, last)
            prior, prior_variance = x[last], P[last, last]
            stepped = False

            # Update, one sensor at a time.
            for sensor in range(sensors):
                out = INNOVATIONS + 2 * sensor
                track[row, out] = track[row, out + 1] = math.nan
                column = c["column"][sensor]
                if column < 0 or (n == 1 and not running):
                    continue
                for i in range(n):
                    H[i] = 0.0
                innovation = values[row, column] - observe(sensor, x, u, p, H)
                if not abs(innovation) < _ABSURD:
                    continue
                signal, resolution = signals[sensor], c["resolution"][sensor]
                learn_noise(signal, innovation - signal["last"], resolution, c["stated"][sensor])
                signal["last"] = innovation
                s["readings"] += 1
                R = noise_variance(signal, c["stated"][sensor], resolution)
                S = innovation_variance(P, H, R, PH)
                track[row, out], track[row, out + 1] = innovation, S
                if self_tuning and n > 1:
                    growth = 1 + 0.02 * (min(innovation**2 * (1 / S), 9.0) - 1.3)
                    s["slack"] = min(max(s["slack"] * growth, 1.0), 1e8)

                if signal["count"] > 8 and innovation**2 > max(_GATE**2 * S, resolution**2):
                    signal["strikes"] += 1
                    if signal["strikes"] == 1:
                        signal["read_at"] = time[row]
                    # An input that reports seldom may have changed unseen, so wait for its word.
                    heard = _inputs_read_since(signals, c, sensors, signal["read_at"])
                    patience = (4 if signal["count"] > 50 else 2) if heard else _LONGEST_WAIT
                    if signal["strikes"] < patience:
                        s["outliers"] += 1
                        continue
                    # It stays: a real step. Blame health only if the other states were not enough.
                    again = s["readings"] - s["reacquired_at"] < 16 * sensors
                    s["reacquired_at"] = s["readings"]
                    blame_health = running and (n == 1 or again)
                    forget(P, start_sd, n if blame_health else last)
                    if blame_health:
                        stepped, prior, prior_variance = True, x[last], P[last, last]
                    S = innovation_variance(P, H, R, PH)
                signal["strikes"] = 0
                correct(x, P, H, R, innovation, PH, S, work)
                signal["last"] = innovation * R * (1 / S)
                if not running:  # Schmidt's update: health is allowed for, and left as it was
                    x[last], P[last, last] = prior, prior_variance

            # The single reading of health that would have had the same effect. Unlike the
            # estimate, it is not smoothed, so what follows does not depend on the filter's tuning.
            track[row, HEALTH], track[row, VARIANCE] = x[last], P[last, last]
            track[row, STATE] = STEPPED if stepped else RUNNING if running else STOPPED
            track[row, READING] = track[row, READING_VARIANCE] = math.nan
            track[row, WEIGHT] = 0.0
            gained = prior_variance - P[last, last]
            if gained > 1e-6 * prior_variance:
                per_gain = prior_variance / gained
                reading, variance = prior + (x[last] - prior) * per_gain, P[last, last] * per_gain
                first = c["first_sensor"]
                noise = noise_variance(signals[first], c["stated"][first], c["resolution"][first])
                track[row, READING], track[row, READING_VARIANCE] = reading, variance
                track[row, WEIGHT] = noise / variance
                finding_its_feet = n > 1 and agility["count"] == 0 and per_gain < 1.5
                if stepped or finding_its_feet:  # the smoothers would take that for their own error
                    agility["count"], agility["wander"] = 0, 0.0
                else:
                    learn_agility(agility, reading, variance, s["unread_s"])
                s["unread_s"] = 0.0

        for i in range(n):
            s["x"][i] = x[i]
        _copy(P, s["P"])

    return loop
