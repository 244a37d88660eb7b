"""Forecasts on working plants: `python -m benchmarks.working_plants [DATA_FOLDER] [--seeds N]`.

Each asset starts with no history and finds its own cleanings. It is scored in calendar time at 30,
50, 70 and 90 % of each true life that fails, and an empty forecast is a miss.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import detection, plants
from benchmarks.plants import PlantLog
from monitor.analysis.backtest import Job, moments, watch
from monitor.analysis.past_lives import Series, find_lives, history_from, recorded_lives
from monitor.analysis.scoring import MEDIAN, score
from monitor.cli.common import print_table
from monitor.degradation.history import History
from monitor.records import DAY, SECOND, Floats
from monitor.runtime.workers import Workers
from tests.degradation.lives import DATA, SIMULATED_SHARES

_COLUMNS = ("plant", "lives", "coverage", "late", "median error", "naive error", "width ÷ truth")
_FIRST_SEED, _FIRST_SCORED = 1000, 3


def forecasts(log: PlantLog, first: int = 0, history: History | None = None) -> Floats:
    """Rows for `scoring`, and in a last column the mean of the earlier lives, less the age."""
    scored, naive, lengths = [], [], []
    for k, life in enumerate(log.lives):
        if life.failure is not None:
            if k >= first:
                scored += (
                    own := moments(log.samples.time, life.start, life.failure, SIMULATED_SHARES)
                )
                naive += [max(np.mean(lengths) - m.age, 0) if lengths else math.nan for m in own]
            lengths.append((life.failure - life.start) / SECOND)
    rows, _ = watch(Job(Series("plant", log.spec, log.samples), scored, [(0, history)]))
    return np.column_stack([rows, naive])


def of_trait(trait: str, seed: int) -> Floats:
    return forecasts(plants.simulated(trait, seed), _FIRST_SCORED)


def of_few_readings(seed: int) -> Floats:
    return forecasts(plants.simulated("plain", seed, every=3 * DAY / SECOND), _FIRST_SCORED)


def from_mid_life(seed: int) -> Floats:
    """Four strainers that are first watched part of the way to the limit, with a twin's history."""
    twin = plants.simulated("plain", seed)
    series = Series("twin", twin.spec, twin.samples)
    history = history_from(list(recorded_lives(series, find_lives(series))))
    logs = (
        plants.simulated("plain", 10 * seed + k, days=70, starts_at=start)
        for k, start in enumerate((0.15, 0.3, 0.45, 0.6))
    )
    return np.concatenate([forecasts(log, 0, history)[: len(SIMULATED_SHARES)] for log in logs])


def cells(name: str, rows: Floats) -> tuple[str, ...]:
    naive = rows.copy()
    naive[:, MEDIAN] = rows[:, -1]
    found, error = score(rows), score(naive).median_error
    shares = (found.coverage, found.failed_before_p05, found.median_error)
    return (
        *(name, str(len(rows) // len(SIMULATED_SHARES)), *(f"{share:.0%}" for share in shares)),
        *(f"{error:.0%}" if math.isfinite(error) else "", f"{found.width:.2f}"),
    )


def simulated(seeds: Sequence[int], pool: Workers) -> Iterator[tuple[str, ...]]:
    cases = {trait: partial(of_trait, trait) for trait in plants.TRAITS}
    cases |= {"ten readings a life": of_few_readings, "from mid-life": from_mid_life}
    for name, case in cases.items():
        yield cells(name, np.concatenate(list(pool.map(case, seeds))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA)
    parser.add_argument("--seeds", type=int, default=30, help="plants of each kind")
    parser.add_argument("--detection", action="store_true", help="leave the forecasts out")
    arguments = parser.parse_args()
    detection.report(range(_FIRST_SEED, _FIRST_SEED + arguments.seeds), arguments.folder)
    if arguments.detection:
        return
    with Workers() as pool:
        rows = list(simulated(range(_FIRST_SEED, _FIRST_SEED + arguments.seeds), pool))
    print_table(_COLUMNS, rows, "Simulated strainers, from the fourth life on")
    if not arguments.folder.is_dir():
        print(f"{arguments.folder} is absent, so the measured plants are skipped.")
        return
    logs = {"turbine": plants.turbine, "membrane": plants.membrane}
    rows = [cells(name, forecasts(read(arguments.folder))) for name, read in logs.items()]
    print_table(_COLUMNS, rows, "Measured plants, all lives")


if __name__ == "__main__":
    main()
