"""Finds the lives in recorded series, for `fit` and `backtest`."""

import dataclasses
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.asset import Asset
from monitor.config.assets import NEVER, AssetSpec
from monitor.config.plant import Plant
from monitor.config.wear import WearSpec
from monitor.degradation.experience import Experience
from monitor.degradation.history import History, PastLife, history_of, past_life
from monitor.degradation.life import Life
from monitor.degradation.prior import Prior
from monitor.errors import InputError
from monitor.records import Maintenance, Samples
from monitor.runtime.replay import add_maintenance, play
from monitor.runtime.workers import Workers
from monitor.sources.logs import read_logs

logger = logging.getLogger(__name__)
# Lives are implausible if most of them show one of these: a tenth of the length of the long ones,
# a tenth of the way to the limit, or a handful of readings. Fewer than four show nothing.
_BRIEF, _LITTLE_RISE, _FEW_READINGS, _FEWEST_TO_JUDGE = 0.1, 0.1, 6, 4
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Series:
    """One asset's readings in one log, and the work that is on record for it."""

    name: str
    spec: AssetSpec
    samples: Samples
    work: list[tuple[int, Maintenance]] = dataclasses.field(default_factory=list)


@dataclass(frozen=True)
class RecordedLife:
    name: str
    series: Series
    life: Life
    rows: slice
    """Of the series, up to the start of the next life."""
    past: PastLife | None
    """None if it is too short to learn from."""

    @property
    def spec(self) -> AssetSpec:
        return self.series.spec

    @property
    def samples(self) -> Samples:
        return self.series.samples[self.rows]

    @property
    def wear(self) -> WearSpec:
        assert self.spec.wear
        return self.spec.wear


def with_history(spec: AssetSpec, history: History | None, learn: bool = True) -> AssetSpec:
    """The asset without fatigue, forecast from `history` and not from the file that it names."""
    if spec.wear is None:
        raise InputError(
            f"{spec.id} has fatigue alone, and past lives are for an asset with a model. "
            "Name another with --asset, or study this one with `borewatch life`."
        )
    learn = learn and spec.wear.learn
    wear = dataclasses.replace(spec.wear, history=history, history_problem=None, learn=learn)
    return dataclasses.replace(spec, wear=wear, fatigue=None)


def read_lives(
    plant: Plant,
    logs: Sequence[Path],
    asset: str | None,
    by: str | None,
    pool: Workers,
    maintenance: Path | None = None,
) -> list[RecordedLife]:
    """The lives in the logs. Each log starts with a new life."""
    series = [one for path in logs for one in _series(plant, path, asset, by, maintenance)]
    found = zip(series, pool.map(find_lives, series), strict=True)
    lives = [life for one, own in found for life in recorded_lives(one, own)]
    if unusable := [one.name for one in lives if one.past is None]:
        more = len(unusable) - _MOST_NAMED
        named = "; ".join(unusable[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
        logger.warning("Left out, with too few readings short of the limit: %s.", named)
    if doubt := _implausible([one.life for one in lives if one.life.ended is not None]):
        logger.warning(
            "warning: these lives look implausible: %s. Swings of load, stops or backwashes may "
            "pass for cleanings. Look at `borewatch replay --report`, and try compensate, "
            "running_when or peaks_over, or --maintenance with detect_cleanings = false.",
            doubt,
        )
    if not (usable := [one for one in lives if one.past]):
        raise InputError(
            "these logs hold no life of several readings that starts short of the limit. "
            "See how they are read with `borewatch check PLANT LOG`."
        )
    if len({(one.wear.model.name, one.wear.limit, one.spec.conditions) for one in usable}) > 1:
        raise InputError(
            "these logs hold assets that differ in model, fails_at or conditions. "
            "Choose one with --asset."
        )
    return usable


def find_lives(series: Series) -> list[Life]:
    """As the monitor itself finds them. The last one has not ended."""
    asset = Asset(dataclasses.replace(with_history(series.spec, None), forecast_every=NEVER))
    assert asset.degradation
    lives: list[Life] = []
    asset.degradation.ended = lives
    play(asset, series.samples, list(series.work))
    return [*lives, asset.degradation.life()]


def recorded_lives(series: Series, lives: Sequence[Life]) -> Iterator[RecordedLife]:
    time = series.samples.time
    edges = [0, *time.searchsorted([life.began for life in lives[1:]]).tolist(), len(time)]
    for k, life in enumerate(lives):
        name = f"{series.name}, life {k + 1}" if len(lives) > 1 else series.name
        yield RecordedLife(name, series, life, slice(edges[k], edges[k + 1]), past_life(life))


def history_from(lives: Sequence[RecordedLife]) -> History:
    return history_of([one.past for one in lives if one.past])


def fit(lives: Sequence[RecordedLife]) -> tuple[History, Experience]:
    """The history of these lives, and what an asset will make of it."""
    for one in lives:
        named = zip(one.spec.conditions, one.life.conditions, strict=True)
        if missing := [name for name, value in named if np.isnan(value)]:
            raise InputError(
                f"{one.name} has no reading of the condition {missing[0]}. Add it to the log, "
                "leave that log out, or remove the condition from the plant file."
            )
    history, first = history_from(lives), lives[0].life
    if experience := Prior(first.limit, history).experience(np.sign(first.span)):
        return history, experience
    raise InputError(
        "none of these lives failed or shows a trend towards the limit, so there is nothing "
        "to learn. Check fails_at, or add logs of lives that degraded further."
    )


def _series(
    plant: Plant, path: Path, asset: str | None, by: str | None, maintenance: Path | None
) -> Iterator[Series]:
    with read_logs([path], plant, asset, by=by) as log:
        if maintenance:
            add_maintenance(log, maintenance, plant)
        series, specs = log.series(), dict(zip(log.names, log.specs, strict=True))
        for line in log.tally.lines():
            logger.info("%s: %s", path, line)
    for name, samples in series.items():
        title = f"{path.name} {name}" if len(series) > 1 else path.name
        yield Series(title, specs[name], samples, list(log.maintenance.get(name, ())))


def _implausible(lives: Sequence[Life]) -> str | None:
    if len(lives) < _FEWEST_TO_JUDGE:
        return None
    ages = np.array([life.age for life in lives])
    long = ages @ ages / max(ages.sum(), 1.0)
    signs = {
        "are under a tenth as long as the long ones": ages < _BRIEF * long,
        "hardly degraded before they ended": [life.rise < _LITTLE_RISE for life in lives],
        "have only a handful of readings": [life.readings < _FEW_READINGS for life in lives],
    }
    for sign, shown in signs.items():
        if 2 * (count := np.count_nonzero(shown)) > len(lives):
            return f"{count} of {len(lives)} {sign}"
    return None
