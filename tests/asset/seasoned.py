"""An asset with something to save in every stage, and the fixture of its state."""

import gzip
from functools import cache

import numpy as np
from msgspec import msgpack

from monitor import Asset, Maintenance, Samples
from monitor.asset.machine import STATE_VERSION
from monitor.config.plant import parse_plant
from monitor.records import HOUR
from tests.asset.upgrades import FIXTURES
from tests.results import START

PLANT = """
[assets.line]
model = "pipe"
fails_at = "100 kPa"
rated_flow = "100 m^3/s"
forecast_every = "1 d"
running_when = "program == 1"
inputs.program = { on_change = true }
signals.pressure_drop = { unit = "kPa" }
signals.flow = { unit = "m^3/s" }
signals.pressure = { unit = "MPa" }
compensate.temperature = { unit = "K", reference = "293 K" }
conditions.solids = {}

[assets.line.fatigue]
radius = "240 mm"
wall = "8 mm"
initial_crack = "0.2 mm"
critical_crack = "4 mm"
paris = { c = 5.2e-13, m = 3, units = "N-mm" }
"""
DUTY, LIFE_HOURS, CYCLE_HOURS, SAVED_AT = 0.5, 240, 576, 3 * 576 + 240
"""It runs half of each day, and reaches its limit after so many hours of that. It is cleaned every
24 days, and saved 10 days into its fourth life."""


def spec(text=PLANT):
    return parse_plant(text).asset(None)


@cache
def samples():
    hours, random = np.arange(4 * CYCLE_HOURS + 48), np.random.RandomState(1)
    runs = hours % 24 < 24 * DUTY
    ran = np.concatenate([np.cumsum(x) for x in np.split(runs, hours[CYCLE_HOURS::CYCLE_HOURS])])
    flow, warmer = runs * random.uniform(80, 120, len(hours)), 5 * np.sin(hours / 17)
    drop = (20e3 + 80e3 * ran / LIFE_HOURS) * (flow / 100) ** 1.7 * np.exp(-0.02 * warmer)
    columns = {
        "pressure_drop": drop + random.normal(0, 300, len(hours)),
        "flow": flow,
        "pressure": 2e6 * runs + random.normal(1e5, 1e4, len(hours)),
        "temperature": 293 + warmer,
        "program": runs,
        "solids": 1.0 + hours // CYCLE_HOURS,
    }
    return Samples(START + hours * HOUR, np.column_stack([columns[x] for x in spec().signal_names]))


@cache
def _packed():
    asset = Asset(spec())
    asset.update(samples()[:100])
    asset.record(Maintenance(START + 99 * HOUR, "inspected", 0.0003))
    asset.update(samples()[100:SAVED_AT])
    return msgpack.encode(asset.state())


def state():
    return msgpack.decode(_packed())


def fixture(version):
    return msgpack.decode(gzip.decompress((FIXTURES / f"state-{version}.msgpack.gz").read_bytes()))


def write_fixture():
    (FIXTURES / f"state-{STATE_VERSION}.msgpack.gz").write_bytes(gzip.compress(_packed(), mtime=0))
