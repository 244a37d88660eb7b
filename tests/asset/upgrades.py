"""Assets of every model, and the rows before which release cbe43d8 saved their states.

`fixtures/state-1.msgpack.gz` has those states, with that release's status and health. Each asset is
read once a minute, is cleaned at rows 1200 and 2400, and fails after 950 rows of running.
"""

import gzip
import math
from functools import cache
from pathlib import Path

import numpy as np
from msgspec import msgpack

from monitor import Samples
from monitor.config.plant import parse_plant
from tests.results import MINUTE, START
from tests.support import ROOT

FIXTURES = Path(__file__).with_name("fixtures")
ROWS, CLEANINGS, STOPS = 2600, (1200, 2400), (500, 1500)
MOMENTS = {
    "before any reading": 0,
    "after two readings": 2,
    "learning": 20,
    "degrading": 400,
    "as it stops": 502,
    "stopped": 530,
    "late in life": 800,
    "failed": 1100,
    "as a cleaning begins": 1201,
    "in a cleaning": 1212,
    "after a cleaning": 1260,
    "in its second life": 1700,
}
DROP = 'model = "pipe"\nfails_at = "100 Pa"\nsignals.pressure_drop = { unit = "Pa" }\n'
FLOW = 'signals.flow = { unit = "m^3/s" }\n'
KEYS = {
    "rising": 'model = "indicator"\nfails_at = 1\nsignals.value = {}\n',
    "falling": 'model = "indicator"\nfails_at = 4\nsignals.value = {}\n',
    "swinging": 'model = "indicator"\nfails_at = 1\nsignals.value = {}\n',
    "drop": DROP,
    "frozen": DROP,
    "unrated": DROP + FLOW,
    "rated": DROP + FLOW + 'rated_flow = "100 m^3/s"\n',
    "tanks": """model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
signals.level_1 = { unit = "m" }
signals.level_2 = { unit = "m" }
signals.inflow = { unit = "m^3/s" }
""",
    "custom": f"""model = "{ROOT / "examples/own_model.py"}"
fails_at = "0.035 m^2"
signals.level = {{ unit = "m" }}
signals.inflow = {{ unit = "m^3/s" }}
""",
}
NEVER_STOP = "rising", "falling", "custom"
_2G = 2 * 9.80665


def spec(name, more=""):
    return parse_plant(f'[assets.line]\nforecast_every = "10 min"\n{KEYS[name]}{more}').asset(None)


def running(name):
    stopped = [start <= row < start + 60 for start in STOPS for row in range(ROWS)]
    return ~np.reshape(stopped, (-1, ROWS)).any(0) | (name in NEVER_STOP)


def wear(name):
    """The truth: 0 when clean, and 1 at the limit."""
    return np.concatenate([np.cumsum(x) / 950 for x in np.split(running(name), CLEANINGS)])


@cache
def samples(name):
    worn, runs, rows = wear(name), running(name), np.arange(ROWS)
    drop, flow = (20 + 80 * worn) * runs, (100 + 15 * np.sin(rows / 23)) * runs
    exact_and_noise = {
        "rising": lambda: [(worn, 0.02)],
        "falling": lambda: [(10 - 6 * worn, 0.1)],
        "swinging": lambda: [(0.3 + _load(), 0.01)],
        "drop": lambda: [(drop, 0.5)],
        "frozen": lambda: [(drop, 1)],
        "unrated": lambda: [(drop, 1), (100 * runs, 1)],
        "rated": lambda: [(drop * (flow / 100) ** 2, 1), (flow, 0.5)],
        "tanks": lambda: [(x, 0.01) for x in (*_levels(0.25 - 0.05 * worn, runs), runs)],
        "custom": lambda: [((0.2 / (0.05 - 0.015 * worn)) ** 2 / _2G, 0.005), (0.2, 0.001)],
    }[name]()
    random = np.random.RandomState(1)  # whose stream no later numpy changes
    values = np.column_stack([x + random.normal(0, sd, ROWS) for x, sd in exact_and_noise])
    if name == "frozen":
        values[700:900] = values[700]
    return Samples(START + rows * MINUTE, values)


def _load():
    """Nobody measures it. It is all that moves the `swinging` asset, which is never cleaned."""
    return 0.04 * np.convolve(np.random.RandomState(2).normal(size=ROWS), np.ones(20), "same")


def _levels(area, inflow):
    upper, lower, levels = 0.5, 0.5, []
    for row in range(ROWS):
        for _second in range(60):
            passed = area[row] * math.sqrt(_2G * upper)
            upper = max(upper + (inflow[row - 1] - passed) / 16, 0.0)
            lower = max(lower + (passed - 0.2 * math.sqrt(_2G * lower)) / 16, 0.0)
        levels.append((upper, lower))
    return np.transpose(levels)


def released(name, moment):
    """The `state` of the asset and its alerts, its `status`, `health` and `events` so far."""
    return msgpack.decode(_saved()[name][moment])


@cache
def _saved():
    packed = gzip.decompress((FIXTURES / "state-1.msgpack.gz").read_bytes())
    return msgpack.decode(packed, type=dict[str, dict[str, bytes]])
