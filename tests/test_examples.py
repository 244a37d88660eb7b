import os
import re
import subprocess
import sys

import pytest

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
    innovations = re.findall(r"mean (\S+) m, deviation (\S+) m, (\d+)% within 2σ", done.stdout)
    lives = re.findall(r"Monte Carlo (\S+) h, closed form (\S+) h", done.stdout)
    assert (len(innovations), len(lives)) == (2, 3)
    for mean, deviation, within in innovations:  # the sensors' noise is 1 cm
        assert (float(mean), float(deviation)) == pytest.approx((0, 0.01), abs=0.002)
        assert 92 <= int(within) <= 98
    for drawn, exact in lives:
        assert float(drawn) == pytest.approx(float(exact), rel=0.02)
    assert (tmp_path / "two_tank_paper.png").stat().st_size > 20_000
