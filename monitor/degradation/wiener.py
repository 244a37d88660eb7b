"""Offline methods for a Wiener process: first passage, estimation and Monte Carlo.

The model is the random-effects Wiener process (Peng and Tseng, 2009), fitted by profile likelihood.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from monitor.degradation import first_passage as passage
from monitor.records import Floats

TimeScale: TypeAlias = Literal["linear", "power", "exponential"]


class _Settings(NamedTuple):
    tolerance: float = 1e-10
    """On the log odds of a quantile. A study can afford every digit."""
    most_folds: float = 600.0
    """E-folds at which an exponential time scale stops growing, short of overflow."""
    log_theta: tuple[float, float] = (-5.0, 3.0)
    """Bounds of ln θ, for an exponential in e-folds over the longest unit: straight to steep."""
    log_ratio: tuple[float, float] = (-15.0, 15.0)
    """Bounds of the log ratio of the variance between units to that of diffusion over one unit's
    length. Beyond them, one of the two is nothing."""
    start: tuple[float, float] = (0.3, 0.0)
    """Where the search for those two begins: a slight bend, and equal variances."""
    fit_tolerance: float = 1e-9
    """Relative, on the deviance, which is flat near its least."""


SETTINGS = _Settings()


@dataclass(frozen=True)
class WienerProcess:
    """Z(t) = λ Λ(t) + σ B(Λ(t)), with λ ~ N(drift, drift_sd²) and σ = diffusion, in any units.

    Λ(t) is t, t^θ or e^(θt) − 1, by `time_scale`. Methods look ahead from `age`, with `distance`
    still to go.

    >>> process = WienerProcess(drift=0.00075, diffusion=0.0005)
    >>> round(process.life_quantile(0.5, distance=0.03), 2)
    39.78
    """

    drift: float
    diffusion: float
    drift_sd: float = 0.0
    time_scale: TimeScale = "linear"
    theta: float = 1.0

    def __post_init__(self) -> None:
        if self.time_scale not in get_args(TimeScale):
            raise ValueError(f"time_scale must be one of {', '.join(get_args(TimeScale))}")
        if not (self.diffusion > 0 and self.theta > 0 and self.drift_sd >= 0):
            raise ValueError("diffusion and theta must be above 0, and drift_sd 0 or more")

    def failure_probability(self, within: ArrayLike, distance: float, age: float = 0.0) -> Floats:
        """The probability of having covered `distance` within each of the times given."""
        u = self._ahead(np.ravel(within), age)
        return np.reshape(
            passage.evaluate(self._mixture(distance), (), u.tolist())[1], np.shape(within)
        )

    def life_quantile(self, probability: float, distance: float, age: float = 0.0) -> float:
        """The time by which it has failed with that probability; infinite if it never does."""
        [u], _ = passage.evaluate(self._mixture(distance), [probability], (), SETTINGS.tolerance)
        end = u + float(self._transformed(np.array(age)))
        if self.time_scale == "exponential":
            return math.log1p(end) / self.theta - age
        return math.pow(end, 1 / self.theta if self.time_scale == "power" else 1) - age

    def life_density(self, at: ArrayLike, distance: float, age: float = 0.0) -> Floats:
        """Λ′ · d/(u √(2πv)) · exp(−(d − μu)²/(2v)), where v = s²u² + σ²u."""
        u, time, θ = self._ahead(at, age), np.add(at, age, dtype=float), self.theta
        v = (self.drift_sd * u) ** 2 + self.diffusion**2 * u
        with np.errstate(all="ignore"):
            slopes = {"power": θ * time ** (θ - 1), "exponential": θ * np.exp(θ * time)}
            peak = slopes.get(self.time_scale, 1.0) * distance / (u * np.sqrt(2 * np.pi * v))
            return np.where(u > 0, peak * np.exp(-((distance - self.drift * u) ** 2) / (2 * v)), 0)

    def simulate_lives(
        self,
        until: float,
        distance: float,
        age: float = 0.0,
        *,
        paths: int = 10_000,
        steps: int = 200,
        seed: int = 0,
    ) -> Floats:
        """Monte Carlo remaining lives, each rounded up to a step; infinite if longer than `until`.

        A path that is short of the limit by a and b at the ends of a step has crossed it in between
        with probability exp(−2ab/(σ²Δu)), so even a few steps miss no crossing.
        """
        rng, times = np.random.default_rng(seed), np.linspace(0, until, steps + 1)
        drift = rng.normal(self.drift, self.drift_sd, paths)
        short, lives = np.full(paths, float(distance)), np.full(paths, math.inf)
        for time, du in zip(times[1:], np.diff(self._ahead(times, age)), strict=True):
            after = short - rng.normal(drift * du, self.diffusion * math.sqrt(du))
            crossed = 2 * short * after <= self.diffusion**2 * du * rng.standard_exponential(paths)
            lives, short = np.where(crossed, np.minimum(lives, time), lives), after
        return lives

    def _transformed(self, time: Floats) -> Floats:
        return _transformed(self.time_scale, self.theta, time)

    def _ahead(self, within: ArrayLike, age: float) -> Floats:
        return self._transformed(np.add(within, age, dtype=float)) - self._transformed(
            np.array(age)
        )

    def _mixture(self, distance: float) -> Floats:
        if not distance > 0:
            raise ValueError("distance must be above 0")
        row = np.zeros(passage.COLUMNS)
        scale = distance / max(abs(self.drift), self.diffusion**2 / distance)
        row[[passage.WEIGHT, passage.SCALE, passage.DISTANCE]] = 1, scale, distance
        row[passage.DRIFT], row[passage.DRIFT_VAR] = (
            self.drift * scale,
            (self.drift_sd * scale) ** 2,
        )
        row[passage.DIFFUSION_VAR] = self.diffusion**2 * scale
        return row[None]


def _transformed(time_scale: TimeScale, θ: float, time: Floats) -> Floats:
    if time_scale == "exponential":
        return np.expm1(np.minimum(θ * time, SETTINGS.most_folds))
    return time**θ if time_scale == "power" else time


def fit_wiener(
    units: Iterable[tuple[ArrayLike, ArrayLike]],
    *,
    random_effects: bool = False,
    time_scale: TimeScale = "linear",
) -> WienerProcess:
    """Maximum likelihood from the `(ages, values)` of any number of units.

    With `random_effects`, each unit has its own drift. The values are taken as exact: for noisy or
    filtered ones the diffusion measures the noise or the filter, and not the plant.
    """
    series = [np.array(unit, float) for unit in units]
    if not series or not all(np.isfinite(s).all() and _rises(s[0]) for s in series):
        raise ValueError("each unit needs two or more finite values, at rising ages from 0 on")
    longest = max(ages[-1] for ages, _ in series)

    def profile(point: Floats) -> tuple[float, WienerProcess]:
        """μ and σ have a closed form, given θ and the ratio s²/σ²."""
        θ = {"linear": 1.0, "power": math.exp(point[0])}.get(
            time_scale, math.exp(point[0]) / longest
        )
        du = [np.diff(_transformed(time_scale, θ, ages)) for ages, _ in series]
        total = np.array([steps.sum() for steps in du])
        ratio = random_effects * math.exp(point[1]) / total.mean()
        own = np.array([values[-1] - values[0] for _, values in series]) / total
        weights = 1 / (ratio + 1 / total)
        drift = float(weights @ own / weights.sum())
        squares = weights @ (own - drift) ** 2 + sum(
            np.sum((np.diff(values) - rate * steps) ** 2 / steps)
            for (_, values), rate, steps in zip(series, own, du, strict=True)
        )
        steps = np.concatenate(du)
        variance = max(float(squares) / len(steps), passage.TINY**2)
        deviance = np.log(variance * steps).sum() + np.log1p(ratio * total).sum()
        return deviance, WienerProcess(
            drift, variance**0.5, (ratio * variance) ** 0.5, time_scale, θ
        )

    bounds = [SETTINGS.log_theta, SETTINGS.log_ratio]
    best = minimize(
        lambda point: profile(point)[0],
        SETTINGS.start,
        method="Powell",
        bounds=bounds,
        tol=SETTINGS.fit_tolerance,
    )
    return profile(best.x)[1]


def _rises(ages: Floats) -> bool:
    return len(ages) > 1 and ages[0] >= 0 and bool((np.diff(ages) > 0).all())
