import os
import subprocess
import sys

from tests.support import ROOT


def test_the_two_tank_example_reproduces_the_papers_remaining_life(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "examples/two_tank_paper.py", tmp_path],
        capture_output=True,
        text=True,
        env={**os.environ, "MPLBACKEND": "Agg"},
        check=True,
    )
    assert "at time 20: median remaining life 39.8" in done.stdout
    assert (tmp_path / "two_tank_paper.png").stat().st_size > 20_000
