"""How long the command takes to start, once its kernels are compiled."""

import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

import monitor
from benchmarks.harness import Row, best_time, show
from benchmarks.replay import measure, write_case


def rows() -> list[Row]:
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as name:
        files = write_case(Path(name), 720)
        replay = measure("replay", *files, "--out", Path(name, "out.csv"), repeats=5)
    return [
        _row("--help", measure("--help", repeats=5).seconds, "typer", "0.3 s"),
        _row("replay of 720 rows", replay.seconds, "numba, polars", "1.5 s"),
    ]


def _row(work: str, seconds: float, imports: str, target: str) -> Row:
    bare = best_time(
        lambda: subprocess.run([sys.executable, "-c", f"import {imports}"], check=True)
    )
    peer = f"importing {imports} {bare:.2f} s"
    return Row(f"start: {work}", f"{seconds:.2f} s", peer, f"{seconds / bare:.1f}× as long", target)


if __name__ == "__main__":
    show(rows())
