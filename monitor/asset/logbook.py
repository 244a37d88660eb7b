"""The lives that an asset has finished, as users see them, and what they show together."""

import math
from itertools import combinations
from typing import NamedTuple

import msgspec
import numpy as np

from monitor.compiled import fields
from monitor.degradation.blocks import MASS, MEAN, MIDDLE
from monitor.degradation.life import Life
from monitor.records import LifeRecord, State
from monitor.units import Unit


class _Settings(NamedTuple):
    lives: int = 24
    """That are kept, as in the prior."""
    end: float = 0.02
    """Share of a life, over which its first and its last health are averaged."""
    degraded: float = 0.2
    """Share of the way to the limit, from which a life counts as having degraded."""
    cleanings: int = 8
    significance: float = 0.01
    least_loss: float = 0.1
    """Cleanings restore less and less if the health after the last so many worsens with this
    p-value (Mann-Kendall), and in all by this share of the way to the limit."""


SETTINGS = _Settings()


class Logbook:
    """`limit` is in SI."""

    def __init__(self, asset: str, limit: float, unit: Unit) -> None:
        self._asset, self._limit, self._unit = asset, unit.from_si(limit), unit
        self.records: list[LifeRecord] = []
        self.restores_less = False
        self.last_life_s = 0.0
        """How long the life before this one ran, if it degraded; else 0."""
        self._unreported: list[LifeRecord] = []

    def record_of(self, life: Life) -> LifeRecord:
        first, last = (self._unit.from_si(life.health(x)) for x in _ends(life))
        return LifeRecord(
            *(self._asset, life.began, life.ended, life.reached_time, life.age),
            *(first, last, self._unit.text),
        )

    def add(self, life: Life) -> None:
        self._unreported.append(record := self.record_of(life))
        self._keep([*self.records, record])
        way = self._limit - record.health_at_start
        covered = (record.health_at_end - record.health_at_start) * way
        self.last_life_s = record.running_s if covered > SETTINGS.degraded * way**2 else 0.0

    def take_unreported(self) -> list[LifeRecord]:
        ended, self._unreported = self._unreported, []
        return ended

    def state(self) -> State:
        records = [msgspec.structs.asdict(record) for record in self.records]
        return {"records": records, "last_life_s": self.last_life_s}

    def restore(self, state: State) -> None:
        saved, self.last_life_s = fields(state, "records", "last_life_s")
        records = msgspec.convert(saved, list[LifeRecord])
        self._keep([msgspec.structs.replace(record, asset=self._asset) for record in records])

    def _keep(self, records: list[LifeRecord]) -> None:
        self.records = records[-SETTINGS.lives :]
        recent = [x for x in self.records if x.health_unit == self._unit.text][
            -SETTINGS.cleanings :
        ]
        ways = [abs(self._limit - record.health_at_start) for record in recent]
        self.restores_less = _falls(ways) and ways[-1] < (1 - SETTINGS.least_loss) * ways[0]


def _ends(life: Life) -> tuple[float, float]:
    if not len(life.blocks):
        return math.nan, math.nan
    age, level, mass = life.blocks[:, MIDDLE], life.blocks[:, MEAN], life.blocks[:, MASS]
    reach = SETTINGS.end * life.age
    first, last = age <= age[0] + reach, age >= age[-1] - reach
    return tuple(float(np.average(level[x], weights=mass[x])) for x in (first, last))  # type: ignore[return-value]


def _falls(values: list[float]) -> bool:
    """The exact Mann-Kendall test: how many orders of these have as few rising pairs?"""
    rising = sum(later >= earlier for earlier, later in combinations(values, 2))
    orders = np.ones(1)
    for count in range(2, len(values) + 1):
        orders = np.convolve(orders, np.ones(count) / count)
    return bool(orders[: rising + 1].sum() <= SETTINGS.significance)
