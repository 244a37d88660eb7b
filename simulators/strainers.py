"""Logs of a strainer with each trait of a working plant, and the truth about its lives."""

import dataclasses
from typing import Any

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.plant import parse_plant
from monitor.config.simulated_fouling import Storms
from monitor.config.simulated_operation import (
    DAY_S,
    Backwash,
    Influence,
    Operation,
    Outages,
    Shifts,
    Swing,
)
from monitor.records import DAY, SECOND, Samples
from simulators.fouling import Fouling
from simulators.plants import Pipe
from simulators.run import simulate
from simulators.wear import Healthy

START = 20454 * DAY  # a Thursday, as the simulator's first day is
STRAINER = """
model = "pipe"
fails_at = "1 bar"
rated_flow = "100 m^3/h"
forecast_every = "1 h"
horizons = ["7 d"]
signals.pressure_drop = { from = "dp", unit = "bar" }
signals.flow = { from = "flow", unit = "m^3/h" }
compensate.temperature = { from = "temp", unit = "degC", reference = "20 degC" }
"""
_STILL = Influence(293.15, noise=0.1)
_SEASONS = Influence(293.15, Swing(daily=2, yearly=8, wander=1), -0.024, mean=287.15, noise=0.1)
_FLOW = Swing(daily=0.2, weekly=0.05, wander=0.05)
_PARTIAL = Fouling(restores=(0.5, 1.0))
TRAITS = {
    "plain": (Fouling(), Operation()),
    "flow": (Fouling(), Operation(flow=_FLOW)),
    "temperature": (Fouling(), Operation(influences={"temperature": _SEASONS})),
    "ripple": (Fouling(), Operation(ripple=0.1)),
    "shifts": (Fouling(), Operation(shifts=Shifts())),
    "outages, with no rows": (
        Fouling(),
        Operation(outages=Outages(7 * DAY_S, DAY_S), stopped="no rows"),
    ),
    "partial cleanings": (_PARTIAL, Operation()),
    "partial, with a residue": (Fouling(restores=(0.5, 1.0), residue=True), Operation()),
    "backwash": (Fouling(), Operation(backwash=Backwash())),
    "storms": (Fouling(storms=Storms()), Operation()),
    "deadband": (Fouling(), Operation(deadband={"pressure_drop": 2000.0})),
    "most cleaned early": (Fouling(clean_at=(0.6, 1.15)), Operation()),
    "mixed": (_PARTIAL, Operation(_FLOW, {"temperature": _SEASONS}, shifts=Shifts())),
    "all": (
        Fouling(restores=(0.5, 1.0), storms=Storms()),
        Operation(
            _FLOW,
            {"temperature": _SEASONS},
            ripple=0.1,
            shifts=Shifts(),
            backwash=Backwash(),
            deadband={"pressure_drop": 2000.0},
        ),
    ),
}
"""`mixed` has flow, temperature, shifts and partial cleanings. `all` adds the other traits."""


@dataclasses.dataclass(frozen=True)
class TrueLife:
    start: int
    failure: int | None
    cleaning: int | None


@dataclasses.dataclass(frozen=True)
class PlantLog:
    spec: AssetSpec
    samples: Samples
    lives: list[TrueLife]
    doubtful: tuple[int, ...] = ()
    """Cleanings that may or may not be reported."""


def simulated(
    trait: str, seed: int, days: float = 300, every: float = 600, **changes: Any
) -> PlantLog:
    """A strainer whose lives last about 30 days. `changes` are to its `Fouling`."""
    fouling, operation = TRAITS[trait]
    return _strainer(dataclasses.replace(fouling, **changes), operation, seed, days, every)


def healthy(trait: str, seed: int, days: float = 365) -> PlantLog:
    return _strainer(Healthy(), TRAITS[trait][1], seed, days, 600)


def _strainer(
    wear: Fouling | Healthy, operation: Operation, seed: int, days: float, every: float
) -> PlantLog:
    operation = dataclasses.replace(
        operation, influences={"temperature": _STILL, **operation.influences}
    )
    keys = STRAINER + ('peaks_over = "8 h"' if operation.backwash else "")
    spec = parse_plant("[assets.a]" + keys).asset(None)
    pipe = Pipe(clean=2e4, limit=1e5, rated_flow=100 / 3600, flow=100 / 3600, flow_exponent=1.6)
    run = simulate(pipe, wear, days * DAY_S, every, seed=seed, operation=operation)
    values = np.column_stack([run.readings[name] for name in spec.signal_names])
    sent = ~np.isnan(values).all(axis=1)

    time = START + np.round(run.time * SECOND).astype(np.int64)
    lives = [
        TrueLife(_stamp(x.start), _if_any(x.failure), _if_any(x.cleaning)) for x in run.lives()
    ]
    return PlantLog(spec, Samples(time[sent], values[sent]), lives)


def _stamp(seconds: float) -> int:
    return START + round(seconds * SECOND)


def _if_any(seconds: float | None) -> int | None:
    return None if seconds is None else _stamp(seconds)
