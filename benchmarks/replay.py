"""`borewatch replay` as a whole process, file to file: its speed and its memory.

With `--large` it also replays disordered logs, and ten times the rows and the assets. That takes
a quarter of an hour, and 5 GB of temporary files.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Row, filterpy_rate, show
from monitor.records import DAY, SECOND
from simulators.strainers import STRAINER, simulated

ROWS, INTERVAL_S = 5_000_000, 5
HOURLY = 'forecast_every = "1 h"\n'
BOREWATCH = str(Path(sys.executable).with_name("borewatch"))
ASSET = """
[assets.line-{}]
model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
signals.level_1 = {{ from = "h1", unit = "m", noise = "1 cm" }}
signals.level_2 = {{ from = "h2", unit = "m", noise = "1 cm" }}
signals.inflow = {{ from = "q", unit = "m^3/s", noise = "0.015 m^3/s" }}
"""
_STAMP = "%Y-%m-%dT%H:%M:%SZ"
# A child's peak memory starts at its parent's, so a small process stands in between.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """Of the largest process."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def measure(*arguments: object, repeats: int = 1) -> Cost:
    """The quickest of some runs of the installed command."""
    command = [sys.executable, "-S", "-c", _STOPWATCH, BOREWATCH, *map(str, arguments)]
    runs = [Cost(*map(float, subprocess.check_output(command).split())) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def write_case(folder: Path, rows: int, assets: int = 1, form: str = "plain") -> list[Path]:
    """A plant file and its logs: lines read every 5 s, whose area falls from 0.25 to 0.21 m²."""
    plant, log = folder / "plant.toml", folder / "log.csv"
    plant.write_text("".join(ASSET.format(number) + HOURLY for number in range(assets)))
    with log.open("wb") as file:
        for number, block in enumerate(_blocks(rows, assets, form)):
            block.write_csv(file, include_header=not number, datetime_format=_STAMP)
    return [plant, log, log] if form == "overlapping" else [plant, log]


def write_strainer(folder: Path, rows: int) -> list[Path]:
    """A strainer on shifts, read every 5 s, whose flow and temperature swing. It is cleaned about
    every 17 days, and learns from those lives."""
    plant, log = folder / "plant.toml", folder / "log.csv"
    plant.write_text("[assets.strainer]" + STRAINER)
    run = simulated("mixed", 1, rows * INTERVAL_S * SECOND / DAY, INTERVAL_S)
    columns = {"time": pl.Series(run.samples.time).cast(pl.Datetime("ns"))}
    for signal, values in zip(run.spec.signals, run.samples.values.T, strict=True):
        columns[signal.source] = pl.Series(signal.unit.from_si(values)).round(4)
    pl.DataFrame(columns).head(rows).write_csv(log, datetime_format=_STAMP)
    return [plant, log]


def by_default(files: list[Path]) -> list[Path]:
    """The same with the default `forecast_every`, of a minute."""
    plant = files[0].with_name("default.toml")
    plant.write_text(files[0].read_text().replace(HOURLY, ""))
    return [plant, *files[1:]]


def _blocks(rows: int, assets: int, form: str) -> Iterator[pl.DataFrame]:
    order = -1 if form == "newest first" else 1
    for tag in ("h1", "h2", "q") if form == "by tag" else (None,):
        for start in range(0, rows, 500_000)[::order]:
            block = _readings(np.arange(start, min(rows, start + 500_000)), rows, assets)[::order]
            yield block.select("time", tag=pl.lit(tag), value=tag) if tag else block


def _readings(row: np.ndarray, rows: int, assets: int) -> pl.DataFrame:
    noise = np.random.default_rng(row[0]).normal(0, (0.01, 0.01, 0.015), (len(row), 3)).T
    area = 0.25 - 0.04 * row / rows
    block = pl.DataFrame(
        {
            "time": pl.Series(1_700_000_000_000 + row // assets * INTERVAL_S * 1000).cast(
                pl.Datetime("ms")
            ),
            "h1": ((1.5 / area) ** 2 / 19.6133 + noise[0]).round(4),
            "h2": ((1.5 / 0.2) ** 2 / 19.6133 + noise[1]).round(4),
            "q": (1.5 + noise[2]).round(4),
        }
    )
    if assets == 1:
        return block
    return block.with_columns(asset="line-" + pl.Series(row % assets).cast(pl.String))


def _row(work: str, count: int, cost: Cost, target: str = "") -> Row:
    peer_s = count / filterpy_rate()
    peer, ratio = f"filterpy {peer_s:,.0f} s", f"{peer_s / cost.seconds:.1f}×"
    return Row(work, str(cost), peer, ratio, target)


def _beside(work: str, cost: Cost, other: str, usual: Cost, target: str) -> Row:
    ratio = f"{cost.seconds / usual.seconds:.2f} times as long"
    return Row(work, str(cost), f"{other} {usual.seconds:.1f} s", ratio, target)


def _replay(files: list[Path], *options: object, repeats: int = 1) -> Cost:
    out = files[0].with_name("out.csv")
    return measure("replay", *files, "--out", out, *options, repeats=repeats)


def _lines(folder: Path) -> Iterator[Row]:
    tenth = by_default(write_case(folder, ROWS // 10))
    _replay(write_case(folder, ROWS // 10))  # compiles, where nothing has yet
    few = _replay(tenth)
    files = write_case(folder, ROWS)
    hourly, usual = _replay(files, repeats=3), _replay(by_default(files))
    yield _row("replay of 5 million rows, hourly forecasts", ROWS, hourly, "60×")
    yield _row("the same with the default, a forecast a minute", ROWS, usual, "10×")
    yield _row("a tenth of those rows", ROWS // 10, few, "as much memory")
    reported = _replay(by_default(files), "--report", folder / "report.html")
    yield _beside("all their 416,666 forecasts with `--report`", reported, "without", usual, "1.3")
    fleet = _replay(write_case(folder, ROWS, 1000), repeats=2)
    yield _beside("5 million rows of 1,000 assets, hourly", fleet, "one asset", hourly, "1.2")


def _strainer(folder: Path) -> Iterator[Row]:
    files = write_strainer(folder, ROWS // 5)
    _replay(files)
    usual = _replay(by_default(files))
    hourly = _replay(write_strainer(folder, ROWS))
    yield _row("a compensated `pipe` that learns, 5 million rows, hourly", ROWS, hourly)
    yield _row("its first million rows, a forecast a minute", ROWS // 5, usual)


def _large(folder: Path) -> Iterator[Row]:
    for form in ("newest first", "by tag", "overlapping"):
        cost = _replay(write_case(folder, ROWS, form=form))
        yield _row(f"5 million samples, {form}, hourly", ROWS, cost)
    many = 10 * ROWS
    files = write_case(folder, many)
    yield _row("50 million rows, hourly", many, _replay(files), "no more memory")
    cost = _replay(by_default(files))
    yield _row("the same with a forecast a minute", many, cost, "no more memory")
    for assets in (1000, 10_000):
        cost = _replay(write_case(folder, many, assets))
        yield _row(f"50 million rows of {assets:,} assets, hourly", many, cost)


def rows(large: bool = False) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [*_lines(folder), *_strainer(folder), *(_large(folder) if large else ())]


if __name__ == "__main__":
    show(rows(large="--large" in sys.argv))
