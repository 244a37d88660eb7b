"""The filter's loop over samples, put together for one model. It runs compiled or as it stands."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import Record, inlined, scratch
from monitor.estimation.algebra import forget, innovation_variance, is_sound, multiply
from monitor.estimation.track import Track
from monitor.estimation.tuning import (
    RACE,
    SIGNAL,
    keep_up,
    learn_noise,
    learn_process_noise,
    leave_steps_out,
    noise_variance,
)
from monitor.plants.model import Model
from monitor.records import SECOND, Floats, Mask, Times


class _Settings(NamedTuple):
    gate: float = 5.0
    """Standard deviations beyond which a reading is an outlier. Noise does that once in 10⁶."""
    warm_up: int = 3
    """Readings that only show the noise, which takes a second difference."""
    gated_from: int = 8
    """Readings of a sensor, from which its noise is known well enough to turn one away."""
    patience: int = 4
    young_patience: int = 2
    young: int = 50
    """The fourth outlier in a row is a real step; in a sensor's first 50 readings, the second."""
    longest_wait: int = 500
    """Outliers in a row for which an input that reports seldom is waited for."""
    longest_doubt_s: float = 2400.0
    """No gauge is doubted for longer, so in a log with a row an hour or a day every row counts."""
    meter_spike: float = 0.25
    spike_tail: float = 0.03
    spike_readings: int = 32
    """A change of the gain by the first share, which the gauge does not follow, is a spike of a
    meter. Until it is back within the second, up to so many readings are turned away."""
    second_step: int = 16
    """Readings within which another step shows that the first was not the other states' doing."""
    gap: float = 20.0
    """Usual intervals without a sample, after which the inputs meanwhile are unknown."""
    most_sub_steps: int = 200
    """Some 60 time constants: the plant has forgotten where it began."""
    input_resolution: float = 1e-3
    """Share of an input's reading that is too small a change to be a glitch."""
    input_step: float = 50.0
    """Variances of its noise, beyond which the squared change of an input is real: 5σ of √2."""
    mismatch_rate: float = 0.02
    mismatch_from: float = 1.3
    mismatch_clip: float = 9.0
    most_mismatch: float = 1e8
    """The other states' process noise grows by 2 % of the excess of each normalised squared
    innovation, clipped at 3σ, over 1.3. A sound model averages 1, and keeps it at its least."""
    settling_gain: float = 1.5
    """While one reading still takes two thirds of the variance away, the filter is settling."""
    absurd: float = 1e40
    """Its square must stay finite."""


SETTINGS = _Settings()


def state_type(model: Model) -> np.dtype[Any]:
    n, inputs = len(model.states), max(len(model.inputs), 1)
    return np.dtype(
        [
            ("time", "i8"),
            ("x", "f8", n),
            ("P", "f8", (n, n)),
            ("u", "f8", inputs),
            ("u_variance", "f8", inputs),
            ("gain", "f8"),
            ("readings", "f8"),
            ("outliers", "f8"),
            ("unread_s", "f8"),  # since health was last read
            ("reacquired_at", "f8"),
            ("mismatch", "f8"),  # how many times less exact the equations are than the model says
            ("race", RACE),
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
            ("fixed_process_noise", "f8"),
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
    if not abs(reading) < SETTINGS.absurd:
        return float(s["u_variance"][j])
    change = reading - signal["last"] if signal["count"] else 0.0
    learn_noise(signal, change, SETTINGS.input_resolution * reading, c["stated"][channel])
    variance = s["u_variance"][j] = noise_variance(signal, c["stated"][channel], 0.0)
    signal["last"], signal["read_at"], s["u"][j] = reading, s["time"], reading
    # Nothing tells when within the step a real change took place.
    return float(variance + max(change**2 - SETTINGS.input_step * variance, 0.0))


@inlined
def _is_read(readings: Floats, c: Any, sensors: int) -> bool:
    for sensor in range(sensors):
        if c["column"][sensor] >= 0 and not math.isnan(readings[c["column"][sensor]]):
            return True
    return False


@inlined
def _turns_away(s: Any, c: Any, signals: Record, sensor: int, sensors: int, states: int) -> bool:
    """Count an outlier, and say whether it may still be a glitch rather than a real step."""
    signal = signals[sensor]
    signal["strikes"] += 1
    if signal["strikes"] == 1:
        signal["read_at"] = s["time"]
    patience = SETTINGS.patience if signal["count"] > SETTINGS.young else SETTINGS.young_patience
    # An input that reports seldom may have changed unseen, so wait for its word.
    for channel in range(sensors, len(signals)):
        if c["column"][channel] >= 0 and signals[channel]["read_at"] < signal["read_at"]:
            patience = SETTINGS.longest_wait
    in_time = states > 1 or s["unread_s"] < SETTINGS.longest_doubt_s
    return bool(signal["strikes"] < patience and in_time)


@inlined
def _is_meter_spike(s: Any, signal: Any, gain: float, health: float, innovation: float) -> bool:
    """Whether the gauge reads as it would have at the gain of the last good reading."""
    least = SETTINGS.spike_tail if signal["strikes"] else SETTINGS.meter_spike
    change = gain - s["gain"]
    if not (abs(change) > least * s["gain"] and signal["count"] > SETTINGS.gated_from):
        return False
    in_time = s["unread_s"] < SETTINGS.longest_doubt_s
    unmoved = abs(innovation + change * health) < max(
        0.5 * abs(innovation), signal["strikes"] and SETTINGS.gate * math.sqrt(signal["variance"])
    )
    return bool(unmoved and in_time and signal["strikes"] < SETTINGS.spike_readings)


@inlined
def _note_reading(
    s: Any, c: Any, signals: Record, row: Any, prior: float, prior_variance: float, states: int
) -> None:
    """Fill in the single reading that equals this row's update, and tune the filter by it."""
    row["reading"] = row["reading_variance"] = math.nan
    gained, race, first = prior_variance - row["variance"], s["race"], c["first_sensor"]
    if not gained > 1e-6 * prior_variance:
        return
    per_gain = prior_variance / gained
    row["reading"] = prior + (row["health"] - prior) * per_gain
    variance = row["reading_variance"] = row["variance"] * per_gain
    noise = noise_variance(signals[first], c["stated"][first], c["resolution"][first])
    row["weight"] = noise / variance
    is_settling = states > 1 and race["count"] == 0 and per_gain < SETTINGS.settling_gain
    if row["stepped"] or is_settling:  # the smoothers would take that for their own error
        race["count"], race["process_noise"] = 0, 0.0
    else:
        learn_process_noise(race, row["reading"], variance, s["unread_s"])
        if states == 1:
            keep_up(race)
    s["unread_s"] = 0.0


def build_loop(model: Model, algebra: ModuleType) -> Callable[..., None]:
    """`algebra` has the covariance steps: our own, or filterpy's."""
    step, observe, observable = model.step, model.observe, model.observable
    propagate, correct = algebra.propagate, algebra.correct
    n, sensors, inputs = len(model.states), len(model.sensors), len(model.inputs)
    last = n - 1

    def loop(
        state: Record,
        signals: Record,
        settings: Record,
        time: Times,
        values: Floats,
        usable: Mask,
        gain: Floats,
        track: Track,
        innovations: Floats,
    ) -> None:
        s, c = state[0], settings[0]
        p, u, race, start_sd = c["p"], s["u"], s["race"], c["start_sd"]
        x, H, PH = scratch((n,)), scratch((n,)), scratch((n,))
        P, Q, work = scratch((n, n)), scratch((n, n)), scratch((n, n))
        F, F_part = scratch((n, n)), scratch((n, n))
        G, G_part = scratch((n, inputs)), scratch((n, inputs))
        G_work, u_variance = scratch((n, inputs)), scratch((inputs,))
        for i in range(n):
            x[i] = s["x"][i]
        _copy(s["P"], P)
        self_tuning = c["fixed_process_noise"] == 0

        for k in range(len(time)):
            row = track[k]
            dt = (time[k] - s["time"]) / SECOND if s["readings"] else 0.0
            row["time"] = s["time"] = time[k]
            if not usable[k]:
                s["gain"] = gain[k]
            s["unread_s"] += dt
            for j in range(inputs):
                column = c["column"][sensors + j]
                u_variance[j] = 0.0
                if column >= 0:
                    signal = signals[sensors + j]
                    u_variance[j] = _read_input(s, c, signal, sensors + j, j, values[k, column])

            # Predict. Health moves first, so that the other states feel it within the step.
            noise = race["process_noise"] if self_tuning else c["fixed_process_noise"]
            P[last, last] = min(P[last, last] + noise * dt, 2 * start_sd[last] ** 2)
            _fill(F, 1.0)
            _fill(G, 0.0)
            first_part = step(x, u, p, dt, F, G)
            left = dt - first_part
            for _sub_step in range(SETTINGS.most_sub_steps):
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
                    Q[i, i] = c["drift"][i] * s["mismatch"] * first_part
                    for other in range(i + 1):
                        for j in range(inputs):
                            Q[i, other] += G[i, j] * u_variance[j] * G[other, j]
                        Q[other, i] = Q[i, other]
                propagate(P, F, Q, work)
                if self_tuning and dt > SETTINGS.gap * race["interval"] > 0:
                    forget(P, start_sd, last)
            if not is_sound(x, P):
                for i in range(n):
                    x[i] = c["start"][i]
                forget(P, start_sd, n)

            shows = row["running"] = usable[k] and observable(x, u, p)
            if self_tuning and shows and race["count"] < SETTINGS.warm_up and n == 1:
                if _is_read(values[k], c, sensors):
                    forget(P, start_sd, n)
            elif self_tuning and s["readings"] < SETTINGS.warm_up * sensors and n > 1:
                forget(P, start_sd, last)
            prior, prior_variance = x[last], P[last, last]

            # Update, one sensor at a time.
            for sensor in range(sensors):
                innovations[k, sensor, 0] = innovations[k, sensor, 1] = math.nan
                column = c["column"][sensor]
                if column < 0 or (n == 1 and not shows):
                    continue
                for i in range(n):
                    H[i] = 0.0
                innovation = values[k, column] - observe(sensor, x, u, p, H)
                if n == 1:
                    innovation -= (gain[k] - 1) * H[0] * x[0]
                    H[0] *= gain[k]
                if not abs(innovation) < SETTINGS.absurd:
                    continue
                signal, resolution = signals[sensor], c["resolution"][sensor]
                if n == 1 and _is_meter_spike(s, signal, gain[k], x[0], innovation):
                    s["outliers"], signal["strikes"] = s["outliers"] + 1, signal["strikes"] + 1
                    continue
                learn_noise(signal, innovation - signal["last"], resolution, c["stated"][sensor])
                if n == 1:
                    leave_steps_out(signal)
                signal["last"] = innovation
                s["readings"] += 1
                R = noise_variance(signal, c["stated"][sensor], resolution)
                S = innovation_variance(P, H, R, PH)
                innovations[k, sensor, 0], innovations[k, sensor, 1] = innovation, S
                if self_tuning and n > 1:
                    squared = min(innovation**2 * (1 / S), SETTINGS.mismatch_clip)
                    growth = 1 + SETTINGS.mismatch_rate * (squared - SETTINGS.mismatch_from)
                    s["mismatch"] = min(max(s["mismatch"] * growth, 1.0), SETTINGS.most_mismatch)

                is_gated = signal["count"] > SETTINGS.gated_from
                if is_gated and innovation**2 > max(SETTINGS.gate**2 * S, resolution**2):
                    if _turns_away(s, c, signals, sensor, sensors, n):
                        s["outliers"] += 1
                        continue
                    # It stays: a real step. Blame health only if the other states were not enough.
                    again = s["readings"] - s["reacquired_at"] < SETTINGS.second_step * sensors
                    s["reacquired_at"] = s["readings"]
                    blame_health = shows and (n == 1 or again)
                    forget(P, start_sd, n if blame_health else last)
                    if blame_health:
                        row["stepped"], prior, prior_variance = True, x[last], P[last, last]
                    S = innovation_variance(P, H, R, PH)
                signal["strikes"], s["gain"] = 0, gain[k]
                correct(x, P, H, R, innovation, PH, S, work)
                signal["last"] = innovation * R * (1 / S)
                if not shows:  # Schmidt's update: health is allowed for, and left as it was
                    x[last], P[last, last] = prior, prior_variance

            row["health"], row["variance"] = x[last], P[last, last]
            _note_reading(s, c, signals, row, prior, prior_variance, n)

        for i in range(n):
            s["x"][i] = x[i]
        _copy(P, s["P"])

    return loop
