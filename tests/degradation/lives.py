"""Simulated and measured lives with their true lengths, for scoring forecasts."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from monitor import Samples
from monitor.analysis.backtest import Job, moments, watch
from monitor.analysis.past_lives import RecordedLife, Series, read_lives
from monitor.analysis.scoring import SHARES
from monitor.config.assets import AssetSpec
from monitor.config.plant import parse_plant
from monitor.records import SECOND, Floats
from monitor.runtime.workers import Workers
from simulators import TwoTank, Wiener, simulate
from simulators.wear import Wear
from tests.support import ROOT

DATA = ROOT.parent / "shared" / "data"
SIMULATED_SHARES = (0.3, 0.5, 0.7, 0.9)
TWO_TANK = parse_plant("""
[assets.line]
model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
forecast_every = "1 h"
horizons = ["1 h"]
signals.level_1 = { unit = "m", noise = "1 cm" }
signals.level_2 = { unit = "m", noise = "1 cm" }
signals.inflow = { unit = "m^3/s", noise = "0.015 m^3/s" }
""").asset(None)


@dataclasses.dataclass(frozen=True)
class DataSet:
    files: str
    asset: str
    conditions: str = ""
    by: str | None = None
    shares: tuple[float, ...] = SHARES


MEASURED = {
    "dust filters": DataSet(
        "dust-filter/*.csv",
        """model = "pipe"
        fails_at = "600 Pa"
        signals.time = { from = "Zeit", unit = "s" }
        signals.pressure_drop = { from = "Differenzdruck", unit = "Pa" }""",
        'conditions.feed = { from = "Vorschub" }',
    ),
    "liquid filters": DataSet(
        "liquid-filter/*.csv",
        """model = "pipe"
        fails_at = "20 psi"
        signals.time = { from = "Time(s)", unit = "s" }
        signals.pressure_in = { from = "Upstream_Pressure(psi)", unit = "psi" }
        signals.pressure_out = { from = "Downstream_Pressure(psi)", unit = "psi" }
        signals.flow = { from = "Flow_Rate(ml/m)", unit = "ml/min" }""",
        "conditions = { particle_size = {}, solid_ratio = {} }",
    ),
    "lasers": DataSet(
        "degradation/gaas-laser.csv",
        """model = "indicator"
        fails_at = "10 %"
        signals.time = { from = "hours", unit = "h" }
        signals.value = { from = "increase", unit = "%" }""",
        by="unit",
        shares=SHARES[2:],
    ),
    # A cycle is counted as a second.
    "alloy cracks": DataSet(
        "degradation/alloy-a.csv",
        """model = "indicator"
        fails_at = "1.6 in"
        signals.time = { from = "megacycles", unit = "Ms" }
        signals.value = { from = "inches", unit = "in" }""",
        by="specimen",
        shares=SHARES[2:],
    ),
}


def simulated_lives(
    wear: Wear, count: int, first_seed: int = 5000
) -> Iterator[tuple[Samples, float]]:
    """Two-tank lives at 5 s, each to its failure. One that does not wear is 12 hours long."""
    for seed in range(first_seed, first_seed + count):
        duration = 1.5 * wear.life if isinstance(wear, Wiener) else 43200.0
        run = simulate(TwoTank(), wear, duration, seed=seed)
        while isinstance(wear, Wiener) and not run.failures:
            run = simulate(TwoTank(), wear, duration := 2 * duration, seed=seed)
        readings = np.column_stack([run.readings[signal.name] for signal in TWO_TANK.signals])
        samples = Samples(np.round(run.time * SECOND).astype(np.int64), readings)
        yield samples, run.failures[0] if run.failures else duration


def forecasts_at(
    spec: AssetSpec, samples: Samples, length: float, shares: Sequence[float]
) -> Floats:
    """Rows for `scoring`, of one life that lasted `length` seconds from its first sample."""
    start, history = int(samples.time[0]), spec.wear.history if spec.wear else None
    scored = moments(samples.time, start, start + round(length * SECOND), shares)
    return watch(Job(Series(spec.id, spec, samples), scored, [(0, history)]))[0]


def measured_lives(
    folder: Path, name: str, conditions: bool, pool: Workers
) -> tuple[list[RecordedLife], list[float | None]]:
    """The lives, and when each one's raw readings first pass the limit."""
    data = MEASURED[name]
    plant = parse_plant(f"[assets.a]\n{data.asset}\n{data.conditions if conditions else ''}")
    lives = read_lives(plant, sorted(folder.glob(data.files)), None, data.by, pool)
    return lives, [_raw_length(one) for one in lives]


def raw_health(spec: AssetSpec, samples: Samples) -> Floats:
    behind = spec.column("pressure_out")
    return samples.values[:, 0] - (0 if behind is None else samples.values[:, behind])


def _raw_length(one: RecordedLife) -> float | None:
    health, age = raw_health(one.spec, one.samples), ages(one.samples)
    k = int(np.argmax(health >= one.wear.limit))
    return (
        float(np.interp(one.wear.limit, health[k - 1 : k + 1], age[k - 1 : k + 1])) if k else None
    )


def ages(samples: Samples) -> Floats:
    return (samples.time - samples.time[0]) / SECOND
