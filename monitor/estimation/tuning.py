"""How the filter tunes itself: the noise of each signal, and how fast health may move."""

import math
from typing import Any

import numpy as np

from monitor.compiled import inlined

SIGNAL = np.dtype(
    [
        (name, "f8")
        for name in (
            "count",
            "variance",  # of its noise, as estimated
            "last",  # for an input its reading; for a sensor what was left of its innovation
            "change",  # the one before
            "quiet",  # changes in a row that were far too small for that variance
            "usual",
            "read_at",  # when an input last reported; for a sensor, when its outliers began
            "strikes",  # outliers in a row
        )
    ]
)

# So many tiny changes in a row are no chance: a glitch among the first readings misled the mean.
_QUIET = 8
# Gains from following every reading to averaging some 250: the slowest keeps the filter agile.
_GAINS = 0.5 ** np.arange(8)
_LEAST_ERROR = 1 / (2 - _GAINS)  # half of what each would have on white noise of variance 1
AGILITY = np.dtype(
    [
        ("count", "i8"),
        ("quiet", "f8"),
        ("smoothed", "f8", len(_GAINS)),
        ("error", "f8", len(_GAINS)),
        ("reading_variance", "f8"),
        ("interval", "f8"),
        ("wander", "f8"),  # the variance that health gains in a second
    ]
)


@inlined
def _forgetting(count: float, slowest: float) -> float:
    """The weight of the newest term in a mean that soon forgets how it began."""
    return slowest if count * slowest > 2 else 2 / (count + 1)


@inlined
def learn_noise(signal: Any, change: float, resolution: float, stated: float) -> None:
    """White noise of variance R gives second differences of variance 6 R, whatever the trend.

    They are clipped, so that a spike or a step counts for little. Where the variance is
    `stated`, the estimate is only a check on it, for which every fourth reading is enough.
    """
    signal["count"] += 1
    sampled = stated == 0 or signal["count"] < 512 or int(signal["count"]) & 3 == 0
    if signal["count"] >= 3 and sampled:
        term = (change - signal["change"]) ** 2 * (1 / 6)
        if signal["count"] > 6:
            term = min(term, max(16 * signal["variance"], resolution**2))
        if term > 0:
            signal["quiet"] = signal["quiet"] + 1 if 100 * term < signal["variance"] else 0
        if signal["quiet"] > _QUIET:
            signal["variance"] = max(0.01 * signal["variance"], term)
        signal["variance"] += _forgetting(signal["count"] - 2, 1 / 256) * (
            term - signal["variance"]
        )
    signal["change"] = change


@inlined
def noise_variance(signal: Any, stated: float, resolution: float) -> float:
    """The stated variance, unless there is none or the readings show it to be far too small."""
    if stated > 0 and (signal["count"] < 50 or signal["variance"] < 2.5 * stated):
        return stated
    return float(max(signal["variance"], 1e-4 * resolution**2))


@inlined
def learn_usual(signal: Any, reading: float, variance: float) -> float:
    """Follow what an input reads in service. Returns the least that it tells from zero."""
    usual = signal["usual"]
    in_service = usual > 0 and usual**2 > 4 * variance
    if signal["count"] <= _QUIET:  # the least of them, since a glitch could not be unlearned
        signal["usual"] = reading if signal["count"] == 1 else max(min(usual, reading), 0.0)
    elif not in_service:
        signal["usual"] += (min(reading, signal["last"]) - usual) / 16
    elif reading > 0.1 * usual:
        rate = 1 / 32 if reading > 1.5 * usual else 1 / 512
        signal["usual"] += rate * (min(reading, 2 * usual) - usual)
    return (2 if in_service else 5) * math.sqrt(variance)


@inlined
def learn_agility(agility: Any, reading: float, variance: float, interval: float) -> None:
    """Race smoothers of several gains on the readings of health, and adopt the best predictor's.

    A steady Kalman filter of gain K has process noise K² S = R K² / (1 − K) per step, where S is
    its mean squared error of prediction and R the variance of a reading.
    """
    smoothed, error, usual = agility["smoothed"], agility["error"], agility["reading_variance"]
    count = agility["count"] = agility["count"] + 1
    trust = 1.0 if variance < 2 * usual or count < 8 else 2 * usual / variance
    # Once the race is under way, judging every third reading costs less and tells as much.
    if count < 256 or count % 3 == 0:
        if reading != smoothed[0]:
            tiny = 400 * (reading - smoothed[0]) ** 2 < error[0]
            agility["quiet"] = agility["quiet"] + 1 if tiny else 0
        if count == 1 or agility["quiet"] == _QUIET:
            for k in range(len(_GAINS)):
                smoothed[k] = reading
            agility["count"], agility["quiet"], agility["reading_variance"] = 1, 0, variance
            return
        rate = _forgetting(count - 1, 1 / 16)
        interval = min(interval, 4 * agility["interval"]) if count > 2 else interval
        agility["reading_variance"] += rate * (variance * trust - usual)
        agility["interval"] += rate * (interval - agility["interval"])
        rate = _forgetting(count - 1, 1 / 128)
        newest = (reading - smoothed[0]) ** 2
        lost = max(25 * max(error[0], variance), newest)
        for k in range(len(_GAINS)):
            miss = (reading - smoothed[k]) ** 2
            if miss > lost:  # a step has left it behind, and would count against it for long
                smoothed[k], miss = reading, lost
            error[k] += rate * (trust * miss - error[k])
        if count < 64 or count % 12 == 0:
            _adopt_winner(agility)
    if count < 128:  # a slow smoother starts as a plain mean, or its first reading would haunt it
        for k in range(len(_GAINS)):
            smoothed[k] += max(_GAINS[k], 1 / count) * trust * (reading - smoothed[k])
    else:
        for k in range(len(_GAINS)):
            smoothed[k] += _GAINS[k] * trust * (reading - smoothed[k])


@inlined
def _adopt_winner(agility: Any) -> None:
    error, variance = agility["error"], agility["reading_variance"]
    best, least = 0, math.inf
    for k in range(len(_GAINS)):
        # A smoother that does far better than the stated noise allows follows the model's errors.
        score = max(error[k], variance * _LEAST_ERROR[k])
        if score < least:
            best, least = k, score
    gain = max(_GAINS[best], 1 / agility["count"])
    agility["wander"] = gain**2 * max(error[best], variance / (1.02 - gain)) / agility["interval"]
