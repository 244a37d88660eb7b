"""Splits recorded series into their lives, for `fit` and `backtest`."""

import dataclasses
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.asset import Asset
from monitor.asset.degradation import DegradationMode as WearMode
from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.config.wear import WearSpec
from monitor.errors import InputError
from monitor.degradation.life import Life
from monitor.degradation.history import History
from monitor.degradation.learning import learn_history
from monitor.degradation.updater import FEWEST_BLOCKS
from monitor.records import Samples
from monitor.runtime.workers import Workers
from monitor.sources.logs import read_logs

logger = logging.getLogger(__name__)
NEVER = 2**62
"""A `forecast_every` for an asset that is asked only when needed."""


@dataclass(frozen=True)
class RecordedLife:
    """One life of a log, with its samples up to the start of the next."""

    name: str
    spec: AssetSpec
    life: Life
    samples: Samples

    @property
    def wear(self) -> WearSpec:
        assert self.spec.wear
        return self.spec.wear


def with_history(spec: AssetSpec, history: History | None) -> AssetSpec:
    """The asset's wear alone, forecast from `history` and not from the file that it names."""
    if spec.wear is None:
        raise InputError(
            f"{spec.id} has fatigue alone, and past lives are for an asset with a model. "
            "Name another with --asset, or study this one with `borewatch life`."
        )
    wear = dataclasses.replace(spec.wear, history=history, history_problem=None)
    return dataclasses.replace(spec, wear=wear, fatigue=None)


def read_lives(
    plant: Plant, logs: Sequence[Path], asset: str | None, by: str | None, pool: Workers
) -> list[RecordedLife]:
    """The lives in the logs. Each log starts with a new life."""
    series = [one for path in logs for one in _series(plant, path, asset, by)]
    lives = [life for found in pool.map(_split, series) for life in found]
    usable = [one for one in lives if _is_usable(one)]
    if not usable:
        raise InputError(
            f"these logs hold no life of {FEWEST_BLOCKS} readings or more that starts short of the "
            "limit. See how they are read with `borewatch check PLANT LOG`."
        )
    if len({(one.wear.model.name, one.wear.limit, one.spec.conditions) for one in usable}) > 1:
        raise InputError(
            "these logs hold assets that differ in model, fails_at or conditions. "
            "Choose one with --asset."
        )
    return usable


def learn_from(lives: Sequence[RecordedLife]) -> History:
    names = lives[0].spec.conditions
    for one in lives:
        if missing := [n for n, v in zip(names, one.life.conditions, strict=True) if np.isnan(v)]:
            raise InputError(
                f"{one.name} has no reading of the condition {missing[0]}. Add it to the log, "
                "leave that log out, or remove the condition from the plant file."
            )
    return learn_history([one.life for one in lives], names)


def _series(
    plant: Plant, path: Path, asset: str | None, by: str | None
) -> Iterator[tuple[str, AssetSpec, Samples]]:
    with read_logs([path], plant, asset, by=by) as log:
        series, specs = log.series(), dict(zip(log.names, log.specs, strict=True))
        for line in log.tally.lines():
            logger.info("%s: %s", path, line)
    for name, samples in series.items():
        yield f"{path.name} {name}" if len(series) > 1 else path.name, specs[name], samples


def _split(job: tuple[str, AssetSpec, Samples]) -> list[RecordedLife]:
    name, spec, samples = job
    asset = Asset(dataclasses.replace(with_history(spec, None), forecast_every=NEVER))
    [mode] = asset.modes
    assert isinstance(mode, WearMode)
    lives: list[Life] = []
    mode.on_cleaned = lives.append
    asset.update(samples)
    lives.append(mode.life())
    edges = [0, *samples.time.searchsorted([life.began for life in lives[1:]]), len(samples)]
    return [
        RecordedLife(
            f"{name}, life {k + 1}" if len(lives) > 1 else name,
            spec,
            life,
            samples[edges[k] : edges[k + 1]],
        )
        for k, life in enumerate(lives)
    ]


def _is_usable(one: RecordedLife) -> bool:
    if len(one.life.blocks) < FEWEST_BLOCKS:
        logger.warning("%s is left out: it has too few readings short of the limit.", one.name)
    return len(one.life.blocks) >= FEWEST_BLOCKS
