"""What the speed benchmarks share: a row of the table, timing, and the filterpy baseline."""

import time
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from functools import cache

import numpy as np


@dataclass(frozen=True)
class Row:
    """One measurement, as text, beside its peer's from the same run."""

    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""


def show(rows: Iterable[Row]) -> None:
    """As Markdown, which is how the manual has it."""
    head = [("Work", "Borewatch", "Peer", "Against the peer", "Target"), ("---",) * 5]
    for cells in (*head, *map(astuple, rows)):
        print("|" + "|".join(f" {cell} " if cell else " " for cell in cells) + "|")


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs in seconds, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@cache
def filterpy_rate() -> float:
    """Steps per second of filterpy's bare predict and update, with 3 states and 2 readings."""
    from filterpy.kalman import ExtendedKalmanFilter

    ekf, H = ExtendedKalmanFilter(dim_x=3, dim_z=2), np.eye(3)[:2]
    readings = list(np.random.default_rng(0).normal(size=(3000, 2, 1)))

    def steps() -> None:
        for reading in readings:
            ekf.predict()
            ekf.update(reading, lambda _: H, lambda x: x[:2])

    return len(readings) / best_time(steps)
