"""How the filter tunes itself: the noise of each signal, and how fast health may move."""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import inlined


class _Settings(NamedTuple):
    noise_memory: float = 256.0
    """Readings over which a signal's noise is averaged, which gives it to about 6 %."""
    noise_clip: float = 16.0
    clipped_from: int = 6
    """From the seventh reading on, a second difference counts for at most 4σ."""
    calm_margin: float = 2.0
    """A gauge's variance is at most this many times that without its steps, which is less exact."""
    checked_from: int = 50
    understated: float = 2.5
    """A stated variance is overruled once 50 readings show 2.5 times as much."""
    sampled_from: int = 512
    """Readings after which every fourth is enough to check a stated noise."""
    least_noise: float = 0.01
    """Share of a sensor's resolution, so that readings which repeat do not seem exact."""
    quiet: int = 8
    quiet_change: float = 0.1
    quiet_miss: float = 0.05
    """So many changes, or misses, in a row under these shares of the deviation are no chance: a
    glitch among the first readings has misled the mean."""
    error_memory: float = 128.0
    """Judged readings over which each smoother's error is averaged."""
    pace_memory: float = 16.0
    """The same for the variance of a reading and the interval between two."""
    gap: float = 4.0
    """Usual intervals, beyond which a longer one is a gap and counts no further."""
    lost: float = 25.0
    """A squared miss of 5σ shows a smoother that a step has left behind."""
    judged_all: int = 256
    adopted_all: int = 64
    adopt_every: int = 12
    """Once the race is under way, judging every third reading and adopting a winner at every
    twelfth cost less and tell as much."""
    beyond_noise: float = 4.0
    """Noise gives a mean squared change between readings of 2 variances, and a random walk seems to
    give 3. More is a trend, or steps."""
    highest_gain: float = 1.02
    """In place of 1, at which the process noise would be infinite."""


SETTINGS = _Settings()
SIGNAL = np.dtype(
    [
        (name, "f8")
        for name in (
            "count",
            "variance",  # of its noise, as estimated
            "last",  # for an input its reading; for a sensor what was left of its innovation
            "change",  # the one before
            *("term", "last_term", "earlier_term"),  # the variances that three of them showed
            *("calm", "calm_count"),  # the variance with steps left out, and its terms so far
            "quiet",  # changes in a row that were far too small for that variance
            "read_at",  # when an input last reported; for a sensor, when its outliers began
            "strikes",  # outliers in a row
        )
    ]
)
# Gains from following every reading to averaging some 250: the slowest keeps the filter agile.
_GAINS = 0.5 ** np.arange(8)
_LEAST_ERROR = 1 / (2 - _GAINS)  # half of what each would have on white noise of variance 1
_LESSER_OF_TWO = 1 - 2 / math.pi  # the mean of the lesser of two squared standard normals
_PER_SECOND_DIFFERENCE = 1 / 6  # the variance of white noise, for each unit of theirs
_ROUNDING = 1e-12
RACE = np.dtype(
    [
        ("count", "i8"),
        ("quiet", "f8"),
        ("smoothed", "f8", len(_GAINS)),
        ("error", "f8", len(_GAINS)),
        ("reading_variance", "f8"),
        ("interval", "f8"),
        ("process_noise", "f8"),  # the variance that health gains in a second
    ]
)


@inlined
def _forgetting(count: float, memory: float) -> float:
    """The weight of the newest term in a mean that soon forgets how it began."""
    return 1 / memory if count > 2 * memory else 2 / (count + 1)


@inlined
def learn_noise(signal: Any, change: float, resolution: float, stated: float) -> None:
    """Second differences show white noise, whatever the trend.

    They are clipped, so that a spike or a step counts for little. Where the variance is
    `stated`, the estimate is only a check on it.
    """
    count = signal["count"] = signal["count"] + 1
    sampled = stated == 0 or count < SETTINGS.sampled_from or int(count) & 3 == 0
    if count >= 3 and sampled:
        term, variance = (
            (change - signal["change"]) ** 2 * _PER_SECOND_DIFFERENCE,
            signal["variance"],
        )
        if count > SETTINGS.clipped_from:
            term = min(term, max(SETTINGS.noise_clip * variance, resolution**2))
        if term > 0:
            is_quiet = term < SETTINGS.quiet_change**2 * variance
            signal["quiet"] = signal["quiet"] + 1 if is_quiet else 0
        if signal["quiet"] > SETTINGS.quiet:
            variance = max(SETTINGS.quiet_change**2 * variance, term)
        rate = _forgetting(count - 2, SETTINGS.noise_memory)
        signal["variance"] = variance + rate * (term - variance)
        signal["earlier_term"], signal["last_term"] = signal["last_term"], signal["term"]
        signal["term"] = term
    signal["change"] = change


@inlined
def leave_steps_out(signal: Any) -> None:
    """Where lives are ten readings long, their cleanings would pass for noise even when clipped.

    A step raises two second differences in a row, so never both the latest and the last but one.
    """
    lesser = min(signal["term"], signal["earlier_term"]) / _LESSER_OF_TWO
    if lesser > _ROUNDING * signal["variance"]:  # readings that repeat say nothing of the noise
        count = signal["calm_count"] = signal["calm_count"] + 1
        signal["calm"] += _forgetting(count, SETTINGS.noise_memory) * (lesser - signal["calm"])
    if signal["calm_count"] > SETTINGS.clipped_from:
        signal["variance"] = min(signal["variance"], SETTINGS.calm_margin * signal["calm"])


@inlined
def noise_variance(signal: Any, stated: float, resolution: float) -> float:
    """The stated variance, unless there is none or the readings show it to be far too small."""
    is_checked = signal["count"] >= SETTINGS.checked_from
    if stated > 0 and not (is_checked and signal["variance"] >= SETTINGS.understated * stated):
        return stated
    return float(max(signal["variance"], (SETTINGS.least_noise * resolution) ** 2))


@inlined
def learn_process_noise(race: Any, reading: float, variance: float, interval: float) -> None:
    """Run eight moving averages, from fast to slow, and adopt the speed of the best predictor.

    A steady Kalman filter of gain K has process noise K² S = R K² / (1 − K) per step, where S is
    its mean squared error of prediction and R the variance of a reading.
    """
    smoothed, error, usual = race["smoothed"], race["error"], race["reading_variance"]
    count = race["count"] = race["count"] + 1
    weight = 1.0 if variance < 2 * usual or count < SETTINGS.quiet else 2 * usual / variance
    if count < SETTINGS.judged_all or count % 3 == 0:
        newest = (reading - smoothed[0]) ** 2
        if newest:
            race["quiet"] = race["quiet"] + 1 if newest < SETTINGS.quiet_miss**2 * error[0] else 0
        if count == 1 or race["quiet"] == SETTINGS.quiet:
            for k in range(len(_GAINS)):
                smoothed[k] = reading
            race["count"], race["quiet"], race["reading_variance"] = 1, 0, variance
            return
        rate = _forgetting(count - 1, SETTINGS.pace_memory)
        interval = min(interval, SETTINGS.gap * race["interval"]) if count > 2 else interval
        race["reading_variance"] += rate * (variance * weight - usual)
        race["interval"] += rate * (interval - race["interval"])
        rate = _forgetting(count - 1, SETTINGS.error_memory)
        lost = max(SETTINGS.lost * max(error[0], variance), newest)
        for k in range(len(_GAINS)):
            miss = (reading - smoothed[k]) ** 2
            if miss > lost:  # or the step would count against it for long
                smoothed[k], miss = reading, lost
            error[k] += rate * (weight * miss - error[k])
        if count < SETTINGS.adopted_all or count % SETTINGS.adopt_every == 0:
            _adopt_winner(race)
    if count * _GAINS[-1] < 1:  # a slow one starts as a plain mean, or its first reading would stay
        for k in range(len(_GAINS)):
            smoothed[k] += max(_GAINS[k], 1 / count) * weight * (reading - smoothed[k])
    else:
        for k in range(len(_GAINS)):
            smoothed[k] += _GAINS[k] * weight * (reading - smoothed[k])


@inlined
def _adopt_winner(race: Any) -> None:
    error, variance = race["error"], race["reading_variance"]
    best, least = 0, math.inf
    for k in range(len(_GAINS)):
        # A smoother that does far better than the stated noise allows follows the model's errors.
        score = max(error[k], variance * _LEAST_ERROR[k])
        if score < least:
            best, least = k, score
    gain = max(_GAINS[best], 1 / race["count"])
    miss = max(error[best], variance / (SETTINGS.highest_gain - gain))
    race["process_noise"] = gain**2 * miss / race["interval"]


@inlined
def keep_up(race: Any) -> None:
    """A mean predicts a saw-tooth as well as its last reading does, but a gauge must follow it."""
    change, variance = race["error"][0], race["reading_variance"]
    if race["count"] > 1 and change > SETTINGS.beyond_noise * variance:
        movement = (change - 2 * variance) / race["interval"]
        race["process_noise"] = max(race["process_noise"], movement)
