"""The prior: what finished lives lead an asset to expect. `fit` is the same, over logs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from monitor.compiled import fields
from monitor.degradation.experience import Experience, Lesson
from monitor.degradation.history import History, PastLife, past_life
from monitor.degradation.life import Life
from monitor.degradation.model import median_and_spread, pool
from monitor.degradation.status import prognose
from monitor.records import Floats, State


class _Settings(NamedTuple):
    lives: int = 24
    memory: float = 0.92
    """An asset keeps so many of its own lives, and each that ends leaves those before it this
    weight. The oldest then has a seventh."""
    least_rise: float = 0.2
    """Share of the span. Until some life has failed, one that rose less teaches nothing: its end
    would be a guess from its first fifth."""
    trials: tuple[float, ...] = (0.3, 0.5, 0.7, 0.9)
    worst_error: float = 2.0
    """A failed life's own trend is tried at these shares of it. An error in ln(life left) counts
    up to this size."""


SETTINGS = _Settings()


class Prior:
    """Starts from a history, if there is one. Without `learns`, it stays there."""

    def __init__(self, limit: float, history: History | None, learns: bool = True) -> None:
        self._limit, self._history, self._learns = limit, history, learns
        self.lives: list[PastLife] = []
        """The asset's own."""
        self.excluded: list[int] = []
        """When those of them began that a user has left out."""
        self._built: dict[float, Experience | None] = {}

    def add(self, life: Life) -> None:
        if past := past_life(life):
            self.lives = [*self.lives, past][-SETTINGS.lives :]
            self.excluded = [began for began in self.excluded if began >= self.lives[0].began]
            self._built = {}

    def exclude(self, began: int, excluded: bool) -> bool:
        """Leave one life out, or take it back. Returns whether that changed anything."""
        if (began in self.excluded) == excluded or all(x.began != began for x in self.lives):
            return False
        self.excluded, self._built = sorted({*self.excluded} ^ {began}), {}
        return True

    def start_from(self, history: History | None) -> None:
        self._history, self._built = history, {}

    def experience(self, direction: float) -> Experience | None:
        """None while there is nothing to go by. `direction` is 1 where health rises, else -1."""
        if direction not in self._built:
            own = [x for x in self.lives if self._learns and x.began not in self.excluded]
            # A history may have been fitted on the very log that was then replayed.
            known = {(x.began, x.length_s) for x in self.lives if self._learns}
            given = self._history.lives if self._history else []
            given = [x for x in given if (x.began, x.length_s) not in known]
            ago = [len(own)] * len(given) + list(range(len(own)))[::-1]
            weights = [SETTINGS.memory**lives for lives in ago]
            self._built[direction] = learn([*given, *own], weights, self._limit, direction)
        return self._built[direction]

    def move_limit(self, direction: float) -> None:
        """After `restore` from a plant file with another limit."""
        judged = (life.at_limit(self._limit, direction) for life in self.lives)
        self.lives, self._built = [life for life in judged if life], {}

    def state(self) -> State:
        lives = [msgspec.structs.asdict(life) for life in self.lives]
        return {"lives": lives, "excluded": list(self.excluded)}

    def restore(self, state: State, conditions: int, same_conditions: bool) -> None:
        lives, excluded = fields(state, "lives", "excluded")
        self.lives, self.excluded = msgspec.convert(lives, list[PastLife]), list(excluded)
        if not same_conditions:
            unread = [math.nan] * conditions
            self.lives = [msgspec.structs.replace(life, conditions=unread) for life in self.lives]
        self._built = {}


def learn(
    lives: Sequence[PastLife], weights: Sequence[float], limit: float, direction: float
) -> Experience | None:
    """A life that was cleaned early is completed by the forecast for it: from the lives that
    failed, and from its own trend. The doubt of that forecast goes with it."""
    weighed = [
        (life, weight)
        for life, weight in zip(lives, weights, strict=True)
        if min(direction * (health - limit) for health in life.health[:-1]) < 0
    ]
    lessons = [
        Lesson(life, weight, trend_misfit=_trend_misfit(life, limit, direction))
        for life, weight in weighed
        if life.failed
    ]
    failures = Experience(lessons, limit, direction) if lessons else None
    for life, weight in weighed:
        if not life.failed:
            mixture = _forecast_at_end(life.as_life(limit, direction, math.inf), failures)
            left, spread = (math.inf, 0.0) if mixture is None else median_and_spread(mixture)
            lessons += [Lesson(life, weight, left, spread)] * (0 < left < math.inf)
    return (
        Experience(lessons, limit, direction)
        if len(lessons) > (failures.count if failures else 0)
        else failures
    )


def _own_trend(life: Life) -> Floats | None:
    own = prognose(life)
    return own.mixture if own.status == "degrading" else None


def _forecast_at_end(life: Life, failures: Experience | None) -> Floats | None:
    if failures:
        return pool(life, _own_trend(life), failures).mixture
    return _own_trend(life) if life.rise > SETTINGS.least_rise else None


def _trend_misfit(life: PastLife, limit: float, direction: float) -> float | None:
    misfits = []
    for share in SETTINGS.trials:
        then = life.as_life(limit, direction, share * life.length_s)
        if (trend := _own_trend(then)) is not None:
            median, spread = median_and_spread(trend)
            if 0 < median < math.inf:
                error = abs(math.log(median / (life.length_s - then.age)))
                misfits.append(min(error, SETTINGS.worst_error) ** 2 - spread**2)
    return max(float(np.mean(misfits)), 0.0) if misfits else None
