"""A small log whose every reading is known, and ways to write and read it."""

from datetime import UTC, datetime, timedelta

import numpy as np

from monitor.config.plant import parse_plant
from monitor.sources.logs import read_logs
from tests.support import TWO_TANK

START = datetime(2026, 3, 14, 6, 0, 5, tzinfo=UTC)
MOMENTS = [START + timedelta(seconds=5 * n) for n in range(60)]
TIMES = np.array([int(moment.timestamp()) * 10**9 for moment in MOMENTS])
VALUES = (np.array([1.83, 2.87, 1.5]) + np.random.default_rng(1).normal(0, 0.01, (60, 3))).round(4)
ROWS = [(moment, *values) for moment, values in zip(MOMENTS, VALUES.tolist(), strict=True)]


def iso(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def wide(time=iso, number=str, header="time,h1,h2,q", separator=",", rows=ROWS):
    lines = [separator.join([time(moment), *map(number, values)]) for moment, *values in rows]
    return "\n".join([header.replace(",", separator), *lines]) + "\n"


def by_tag(header="tag,time,value", end=""):
    lines = [
        f"{tag},{iso(row[0])},{row[n]}{end}"
        for n, tag in enumerate(("h1", "h2", "q"), 1)
        for row in ROWS
    ]
    return "\n".join([header, *lines]) + "\n"


def save(folder, *contents):
    paths = [folder / f"log-{n}.csv" for n in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return paths


def read(folder, *contents, plant=TWO_TANK, **options):
    """Each series, and the log that it came from."""
    with read_logs(save(folder, *contents), parse_plant(plant), **options) as log:
        return log.series(), log


def assert_holds(samples, times=TIMES, values=VALUES):
    np.testing.assert_array_equal(samples.time, times)
    np.testing.assert_array_equal(samples.values, values)
