"""Simulated faults of stated sizes on five plants, and what each should be called.

Each fault begins at a random time in the first half of a wearing life, and is mended an hour later.
A run is named rightly if it raises the expected fault, on the right sensor, and no other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from monitor import Asset, Samples
from monitor.config.plant import parse_plant
from monitor.records import SECOND, Output
from simulators import Fault, Healthy, Indicator, Pipe, Run, TwoTank, Wiener, simulate
from simulators.faults import Bias, Blockage, Frozen, Leak, PumpLoss, Stuck

HOUR, WEEK = 3600.0, 7 * 86400.0
_TANKS = """
model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
signals.level_1 = { unit = "m" }
signals.level_2 = { unit = "m", min = "0 m", max = "8 m" }
"""
_METER = 'signals.inflow = { unit = "m^3/s" }\n'
_COMMAND = 'pump_gain = "1 m^3/s"\nsignals.pump = {}\n'
_PIPE = """
model = "pipe"
fails_at = "100 kPa"
rated_flow = "10 l/s"
signals.pressure_in = { unit = "Pa" }
signals.pressure_out = { unit = "Pa" }
signals.flow = { unit = "m^3/s" }
"""
PLANTS = {
    "tanks, meter": (TwoTank(), _TANKS + _METER),
    "tanks, command": (TwoTank(), _TANKS + _COMMAND),
    "tanks, both": (TwoTank(), _TANKS + _METER + _COMMAND),
    "pipe": (Pipe(), _PIPE),
    "indicator": (Indicator(), 'model = "indicator"\nfails_at = 1\nsignals.value = {}'),
}


@dataclass(frozen=True)
class Case:
    plant: str
    label: str
    fault: Callable[..., Fault]
    name: str
    signal: str | None = None


def _cases() -> Iterator[Case]:
    meter, command, both = "tanks, meter", "tanks, command", "tanks, both"
    sensors = ("level_1", "level_2", "inflow")
    for plant, signal in (*((meter, s) for s in sensors), ("pipe", "pressure_in")):
        yield Case(plant, f"{signal} frozen", partial(Frozen, signal), "sensor-frozen", signal)
    yield Case("indicator", "value frozen", partial(Frozen, "value"), "sensor-frozen")
    for plant, signal in ((meter, "level_2"), ("pipe", "flow")):
        yield Case(plant, f"{signal} silent", partial(Stuck, signal), "sensor-silent", signal)
    for signal, value in (("level_1", -9999.0), ("level_2", 10.0)):
        stuck = partial(Stuck, signal, value)
        yield Case(meter, f"{signal} reads {value:g} m", stuck, "sensor-out-of-range", signal)
    for signal, size in zip(sensors * 2, (0.1, 0.1, 0.15, -0.3, -0.3, -0.45), strict=True):
        label = f"{signal} off by {size:+} {'m^3/s' if signal == 'inflow' else 'm'}"
        yield Case(meter, label, partial(Bias, signal, size), "sensor-bias", signal)
    for share in (0.05, 0.2):
        leak = partial(Leak, share * 0.25)
        yield Case(meter, f"leak of {share:.0%} of the pipe", leak, "leak")
    yield Case(command, "leak of 10% of the pipe", partial(Leak, 0.025), "leak-or-pump-loss")
    for plant, share, name in (
        (command, 0.1, "leak-or-pump-loss"),
        (both, 0.2, "pump-loss"),
        (meter, 0.2, "pump-loss-or-turndown"),
        ("pipe", 0.2, "pump-loss-or-turndown"),
    ):
        yield Case(plant, f"pump loses {share:.0%}", partial(PumpLoss, share), name)
    for plant, name in ((command, ""), (both, ""), (meter, "-or-stop"), ("pipe", "-or-stop")):
        yield Case(plant, "dry running", partial(PumpLoss, 1.0), "dry-running" + name)
    for share in (0.05, 0.3):
        blockage = partial(Blockage, -share * 0.25)
        yield Case(meter, f"blockage of {share:.0%} of the pipe", blockage, "sudden-blockage")
    step = partial(Blockage, 15e3)
    yield Case("pipe", "drop steps up 15 kPa", step, "sudden-blockage-or-sensor-bias")
    ramp = partial(Blockage, 15e3, over=120.0)
    yield Case("pipe", "drop rises 15 kPa in 2 min", ramp, "sudden-blockage")


CASES = tuple(_cases())


@cache
def _spec(plant: str):
    return parse_plant(f'[assets.line]\nforecast_every = "1 h"\n{PLANTS[plant][1]}').asset(None)


def watch(plant: str, run: Run) -> Output:
    spec = _spec(plant)
    values = np.column_stack([run.readings[signal.name] for signal in spec.signals])
    return Asset(spec).update(Samples(np.round(run.time * SECOND).astype(np.int64), values))


def try_case(case: Case, seed: int) -> tuple[str, bool, float]:
    """What one run's faults were called, whether rightly, and the seconds that it took."""
    at = np.random.default_rng(seed).uniform(1, 6) * HOUR
    faults = [case.fault(at=at, until=at + HOUR)]
    run = simulate(
        PLANTS[case.plant][0], Wiener(12 * HOUR), at + 2 * HOUR, seed=seed, faults=faults
    )
    raised = [e for e in watch(case.plant, run).events if e.state == "firing"]
    called = " + ".join(dict.fromkeys(event.name for event in raised)) or "nothing"
    right = called == case.name and all(case.signal in (None, e.subject) for e in raised)
    delay = raised[0].time / SECOND - at if raised else np.nan
    return called, right and delay >= 0, delay


def false_events(plant: str, seed: int) -> int:
    """The faults in a week without any. Every other week the plant wears, at a rising rate."""
    wear = Wiener(WEEK / 2, acceleration=3, clean_at=0.9) if seed % 2 else Healthy()
    run = simulate(PLANTS[plant][0], wear, WEEK, seed=seed)
    return sum(event.state == "firing" for event in watch(plant, run).events)
