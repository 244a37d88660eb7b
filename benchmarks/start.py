"""How long the command takes to start: on a new install, and once its kernels are compiled."""

import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import monitor
from benchmarks.harness import Row, best_time, show
from benchmarks.replay import BOREWATCH, by_default, measure, write_case


def rows() -> list[Row]:
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as name:
        replay = "replay", *by_default(write_case(Path(name), 720)), "--out", Path(name, "out.csv")
        with _nothing_compiled():
            first = measure(*replay).seconds
            first_demo, later_demo = _demo_s(), _demo_s()  # which compiles all that a replay needs
            later = measure(*replay, repeats=3).seconds
    ratio = f"{first / later:.1f} times as long"
    return [
        _row("`--help`", measure("--help", repeats=5).seconds, "typer", "0.3 s"),
        _row("a replay of 720 rows", later, "numba, polars", "1.5 s"),
        Row("the same on a new install", f"{first:.1f} s", f"compiled {later:.1f} s", ratio, "5"),
        Row(
            "the demo on a new install, until its first forecast",
            f"{first_demo:.0f} s",
            f"compiled {later_demo:.1f} s",
            f"{first_demo / later_demo:.1f} times as long",
            "10 s",
        ),
    ]


@contextmanager
def _nothing_compiled() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        yield


def _demo_s() -> float:
    start, command = time.perf_counter(), [BOREWATCH, "demo", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
        try:
            next(line for line in demo.stdout if re.search(rb" (stable|degrading) ", line))
            return time.perf_counter() - start
        finally:
            demo.terminate()
            demo.communicate()


def _row(work: str, seconds: float, imports: str, target: str) -> Row:
    bare = best_time(
        lambda: subprocess.run([sys.executable, "-c", f"import {imports}"], check=True)
    )
    peer = f"importing {imports} {bare:.2f} s"
    return Row(work, f"{seconds:.2f} s", peer, f"{seconds / bare:.1f} times as long", target)


if __name__ == "__main__":
    show(rows())
