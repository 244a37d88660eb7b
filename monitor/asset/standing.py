"""A prognosis stands until there is news, so that frequent forecasts cost little.

One more reading in a long life hardly changes what can be said of it, unless health has moved.
Forecasts meanwhile are read from the standing prognosis, less the time run since.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from monitor.asset.indicator import Level
from monitor.compiled import fields
from monitor.degradation.blocks import MASS
from monitor.degradation.calendar import Calendar, Dated
from monitor.degradation.experience import Experience
from monitor.degradation.life import Life
from monitor.degradation.lives import Place
from monitor.degradation.status import Prognosis
from monitor.records import State


class _Settings(NamedTuple):
    share: float = 0.01
    """Of the age, of the time left and of the way to the limit. A prognosis is made afresh once
    the life has gone on by so much of any: far less than its interval is wide."""
    soonest: float = 0.05
    """The quantile of the remaining life that counts as the time left."""
    noise_sd: float = 3.0
    """Deviations of health, within which a change is no news."""


SETTINGS = _Settings()


class Grounds(NamedTuple):
    """What a prognosis was made from, besides past lives."""

    life: Life
    level: Level
    place: Place

    def state(self) -> State:
        life = {field.name: getattr(self.life, field.name) for field in dataclasses.fields(Life)}
        life |= {name: life[name].tolist() for name in ("blocks", "conditions")}
        return {"life": life, "level": self.level._asdict(), "place": self.place._asdict()}

    @classmethod
    def restored(cls, state: State) -> "Grounds":
        life, level, place = fields(state, *cls._fields)
        life = Life(*fields(life, *(field.name for field in dataclasses.fields(Life))))
        blocks = np.array(life.blocks, float).reshape(len(life.blocks), MASS + 1)
        return cls(
            dataclasses.replace(life, blocks=blocks, conditions=np.array(life.conditions, float)),
            Level(*fields(level, *Level._fields)),
            Place(*fields(place, *Place._fields)),
        )


class Standing:
    """A prognosis with its grounds."""

    def __init__(self, grounds: Grounds, past: Experience | None, prognosis: Prognosis) -> None:
        self.grounds, self.past, self.prognosis = grounds, past, prognosis
        self._dated: Dated | None = None
        self._lasts_s: float | None = None

    def lasts(self, running_s: float) -> bool:
        """Whether it is still good after so much more running, if there is no news."""
        if not 0 <= running_s <= SETTINGS.share * self.grounds.place.age:
            return False
        if self._lasts_s is None:
            [left], _ = self.prognosis.evaluate([SETTINGS.soonest], ())
            self._lasts_s = SETTINGS.share * left if self._is_counting_down else math.inf
        return running_s <= self._lasts_s

    def holds(self, level: Level, place: Place) -> bool:
        """Whether nothing of note has happened since it was made."""
        life, then, there = self.grounds
        moved = max(abs(level.health - then.health) - SETTINGS.noise_sd * then.sd, 0.0)
        moved += abs(level.unsure - then.unsure)
        return (
            place[1:] == there[1:]
            and moved <= SETTINGS.share * abs(life.limit - then.health)
            and self.lasts(place.age - there.age)
        )

    def dated(self, calendar: Calendar | None, now: int, age: float) -> Dated:
        """As of `now`, when the life has reached this `age`."""
        if self._dated is None or self._dated.calendar is not calendar:
            self._dated = Dated(self.prognosis, calendar)
        self._dated.move_to(now, age - self.grounds.place.age if self._is_counting_down else 0.0)
        return self._dated

    @property
    def _is_counting_down(self) -> bool:
        return self.prognosis.status == "degrading"
