"""Logs of working plants, simulated and measured, each with the truth about its lives."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from monitor import Samples, read_logs
from monitor.config.assets import AssetSpec
from monitor.config.plant import parse_plant
from monitor.records import DAY, HOUR
from simulators.strainers import TRAITS, PlantLog, TrueLife, healthy, simulated
from tests.working_plants import MEMBRANE, PILOT, TURBINE

__all__ = [
    "TRAITS",
    "PlantLog",
    "TrueLife",
    "healthy",
    "membrane",
    "membrane_health",
    "pilot",
    "simulated",
    "turbine",
]


def turbine(data: Path) -> PlantLog:
    """A life fails when the day's median drop, corrected by least squares, passes the limit."""
    folder = data / "plants" / "turbine-filter"
    spec, samples = _read(TURBINE, folder / "log.csv")
    cleanings = pl.read_csv(folder / "cleanings.csv")["hours"].to_numpy() * HOUR
    drop, load, kelvin = (samples.values[:, spec.column(name)] for name in spec.signal_names)
    causes, level = np.c_[np.log(load / 12e5), kelvin - 288.15], np.log(drop)
    lag = 12  # hours: half of the load's daily swing, over which the filter hardly changes
    effects = np.linalg.lstsq(causes[lag:] - causes[:-lag], level[lag:] - level[:-lag])[0]
    health = pl.Series(np.exp(level - causes @ effects)).rolling_median(24, center=True)
    past = health.fill_null(0).to_numpy() >= spec.wear.limit
    return PlantLog(spec, samples, list(_lives(samples.time, past, cleanings)))


def membrane(data: Path) -> PlantLog:
    """A life fails on the first running day whose own normalised reading passes the limit."""
    folder = data / "plants" / "reverse-osmosis"
    spec, samples = _read(MEMBRANE, folder / "log.csv")
    table = pl.read_csv(folder / "cleanings.csv", try_parse_dates=True)
    times = table["time"].cast(pl.Int64).to_numpy() * DAY
    past = np.nan_to_num(membrane_health(samples)) >= spec.wear.limit
    doubtful = tuple(times[(table["label"] == "doubtful").to_numpy()].tolist())
    return PlantLog(spec, samples, list(_lives(samples.time, past, times)), doubtful)


def membrane_health(samples: Samples) -> np.ndarray:
    """Each day's pressure at the rated flow. NaN on a day with under a quarter of that flow."""
    pressure, flow = samples.values.T
    share = flow / _spec(MEMBRANE).wear.constants["rated_flow"]
    return np.where(share > 0.25, pressure / np.maximum(share, 1e-9), np.nan)


def pilot(data: Path) -> PlantLog:
    spec, samples = _read(PILOT, data / "plants" / "nanofiltration" / "log.tsv")
    return PlantLog(spec, samples, [TrueLife(int(samples.time[0]), None, None)])


def _lives(time: np.ndarray, past: np.ndarray, cleanings: np.ndarray) -> Iterator[TrueLife]:
    for start, end in zip([time[0], *cleanings], [*cleanings, None], strict=True):
        # Two days after a change are left out, for a median may still hold the old filter.
        within = time[past & (time > start + 2 * DAY) & (time < (end or time[-1]))]
        yield TrueLife(int(start), int(within[0]) if len(within) else None, end and int(end))


def _spec(keys: str) -> AssetSpec:
    return parse_plant("[assets.a]" + keys).asset(None)


def _read(keys: str, path: Path) -> tuple[AssetSpec, Samples]:
    plant = parse_plant("[assets.a]" + keys)
    with read_logs([path], plant) as log:
        return plant.asset(None), log.series()["a"]
