"""`borewatch replay` as a whole process, file to file: its speed and its memory.

With `--large` it also replays disordered logs, and ten times the rows and the assets. That takes
minutes, and 5 GB of temporary files.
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

ROWS = 5_000_000
BOREWATCH = str(Path(sys.executable).with_name("borewatch"))
ASSET = """
[assets.line-{}]
model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
forecast_every = "1 h"
signals.level_1 = {{ from = "h1", unit = "m", noise = "1 cm" }}
signals.level_2 = {{ from = "h2", unit = "m", noise = "1 cm" }}
signals.inflow = {{ from = "q", unit = "m^3/s", noise = "0.015 m^3/s" }}
"""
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


def measure(*arguments: object, repeats: int = 1) -> Cost:
    """The quickest of some runs of the installed command."""
    command = [sys.executable, "-S", "-c", _STOPWATCH, BOREWATCH, *map(str, arguments)]
    runs = [Cost(*map(float, subprocess.check_output(command).split())) for _ in range(repeats)]
    return min(runs, key=lambda run: run.seconds)


def write_case(folder: Path, rows: int, assets: int = 1, form: str = "plain") -> list[Path]:
    """A plant file and its logs: lines read every 5 s, whose area falls from 0.25 to 0.21 m²."""
    plant, log = folder / "plant.toml", folder / "log.csv"
    plant.write_text("".join(map(ASSET.format, range(assets))))
    with log.open("wb") as file:
        for number, block in enumerate(_blocks(rows, assets, form)):
            block.write_csv(file, include_header=not number, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    return [plant, log, log] if form == "overlapping" else [plant, log]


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
            "time": pl.Series(1_700_000_000_000 + row // assets * 5000).cast(pl.Datetime("ms")),
            "h1": ((1.5 / area) ** 2 / 19.6133 + noise[0]).round(4),
            "h2": ((1.5 / 0.2) ** 2 / 19.6133 + noise[1]).round(4),
            "q": (1.5 + noise[2]).round(4),
        }
    )
    if assets == 1:
        return block
    return block.with_columns(asset="line-" + pl.Series(row % assets).cast(pl.String))


def _replay(count: int, assets: int = 1, form: str = "plain", repeats: int = 1) -> Cost:
    with tempfile.TemporaryDirectory() as name:
        files = write_case(Path(name), count, assets, form)
        return measure("replay", *files, "--out", Path(name, "out.csv"), repeats=repeats)


def rows(large: bool = False) -> list[Row]:
    _replay(1000)  # compiles, where nothing has yet
    peer = filterpy_rate()

    def row(work: str, count: int, cost: Cost, target: str = "") -> Row:
        rate = count / cost.seconds
        ours = f"{cost.seconds:.2f} s, {rate / 1e6:.2f}M samples/s, {cost.megabytes:.0f} MB"
        return Row(work, ours, f"filterpy {peer / 1e3:.0f}k steps/s", f"{rate / peer:.0f}×", target)

    found = [row("replay, 5M rows", ROWS, _replay(ROWS, repeats=2), "40×, under 500 MB")]
    found.append(row("replay, 5M rows of 1,000 assets", ROWS, _replay(ROWS, 1000)))
    if large:
        for form in ("newest first", "by tag", "overlapping"):
            found.append(row(f"replay, 5M samples, {form}", ROWS, _replay(ROWS, form=form)))
        found.append(row("replay, 50M rows", 10 * ROWS, _replay(10 * ROWS), "no more memory"))
        found.append(
            row("replay, 50M rows of 10,000 assets", 10 * ROWS, _replay(10 * ROWS, 10_000))
        )
    return found


if __name__ == "__main__":
    show(rows(large="--large" in sys.argv))
