"""Interpreted kernels against compiled ones."""

import math
import os

import numpy as np
import pytest

from monitor.compiled import kernel
from monitor.config.plant import load_plant
from monitor.interpreted import interpret
from monitor.runtime.replay import Replay
from monitor.sinks.files import open_rows
from monitor.sources.logs import read_logs
from tests.support import TWO_TANK, borewatch

SQUARE = 2.0
WORKING = """
[assets.line]
model = "pipe"
fails_at = "1 bar"
rated_flow = "100 m^3/h"
forecast_every = "12 h"
signals.pressure_drop = { from = "dp", unit = "bar" }
signals.flow = { from = "q", unit = "m^3/h" }
signals.pressure = { from = "P", unit = "MPa", noise = "10 kPa" }
compensate.temperature = { from = "T", unit = "degC", reference = "20 degC" }

[assets.line.fatigue]
radius = "240 mm"
wall = "8 mm"
initial_crack = "0.2 mm"
paris = { c = 2e-11, m = 3, units = "N-mm" }
load = { peak = "10.5 MPa", scatter = "10 %", period = "4 h" }

[assets.line.simulation]
wear = "fouling"
life = "4 d"
every = "30 min"
clean_at = "110 %"
flow_swing = { daily = "20 %" }
compensate.temperature = { daily = "3 K" }
"""
TANKS = TWO_TANK.replace('"1 min"', '"5 min"') + 'simulation = { life = "1 h", every = "10 s" }'


@kernel
def _arithmetic(x, y, out):
    out[0], out[1], out[2], out[3] = x**2, x**3, (1 + x * x) ** -2, abs(x) ** y
    out[4], out[5], out[6] = x**SQUARE, abs(x) ** 0.5, x / y
    out[7], out[8], out[9] = math.log(x), math.exp(100 * x), math.sqrt(x)
    out[10] = (out[0] > 1) + (out[1] > 1)


def test_python_is_made_to_round_and_overflow_as_machine_code_does():
    pairs = np.random.default_rng(0).normal(0, 3, (20_000, 2)).tolist()
    pairs += [[x, y] for x in (0.0, -1.0, 1e200, math.inf, math.nan) for y in (0.0, 2.0)]
    compiled, interpreted = np.empty((2, len(pairs), 11))
    for (x, y), one, other in zip(pairs, compiled, interpreted, strict=True):
        _arithmetic(x, y, one)
        interpret(_arithmetic, x, y, other)
    np.testing.assert_array_equal(interpreted, compiled)


@pytest.mark.parametrize(
    ("plant", "length"), [(TANKS, "80 min"), (WORKING, "14 d")], ids=["tanks", "pipe"]
)
def test_a_short_replay_compiles_nothing_and_gives_the_same_bytes(tmp_path, plant, length):
    (tmp_path / "plant.toml").write_text(plant)
    borewatch("simulate", "plant.toml", "--for", length, "--out", "log.csv", cwd=tmp_path)
    new_install = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first = borewatch("replay", "plant.toml", "log.csv", cwd=tmp_path, env=new_install)
    assert "compiling" not in first.stderr
    assert not list(tmp_path.glob("cache/**/*.nbi"))
    assert "degrading" in first.stdout

    spec = load_plant(tmp_path / "plant.toml")
    with read_logs([tmp_path / "log.csv"], spec) as log, open_rows(tmp_path / "out.csv") as rows:
        for step in Replay(log, spec.alerts):
            rows.write_forecasts(step.output.forecasts, elapsed=log.elapsed)
    assert first.stdout == (tmp_path / "out.csv").read_text()
