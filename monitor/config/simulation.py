"""`[assets.ID.simulation]`: what `borewatch simulate` does to an asset. The monitor ignores it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.config import simulated_fouling, simulated_operation
from monitor.config.signals import Signal
from monitor.config.simulated_faults import FaultSpec, read_faults
from monitor.config.table import Table
from monitor.config.wear import FLOWS, WearSpec
from monitor.records import SECOND

_KEYS_OF_WEAR = {
    "wiener": ("drift_spread", "diffusion", "acceleration", "clean_at"),
    "fouling": ("acceleration", "clean_at", *simulated_fouling.KEYS),
    "steps": ("steps",),
    "healthy": (),
}


@dataclass(frozen=True)
class SimulationSpec:
    """SI values, and durations in seconds. What is None is chosen to suit the asset."""

    wear: str = "wiener"
    life: float | None = None
    every: float | None = None
    clean: float | None = None
    flow: float | None = None
    drift_spread: float = 0.2
    diffusion: float = 0.12
    acceleration: float = 0.0
    clean_at: float = math.inf
    steps: tuple[tuple[float, float], ...] = ()
    """Each a time, and the health from then on."""
    faults: tuple[FaultSpec, ...] = ()
    flow_exponent: float = 2.0
    """The true one, which the monitor may have to learn."""
    fouling: simulated_fouling.FoulingSpec | None = None
    operation: simulated_operation.Operation | None = None


def read_simulation(
    table: Table, wear: WearSpec | None, signals: Sequence[Signal]
) -> SimulationSpec:
    table.allow(
        *("wear", "life", "every", "clean", "flow", "flow_exponent", "faults"),
        *dict.fromkeys(key for keys in _KEYS_OF_WEAR.values() for key in keys),
        *simulated_operation.KEYS,
    )
    kind = _read_kind(table)
    fouling = simulated_fouling.read_fouling(table) if kind == "fouling" else None
    usual = SimulationSpec(life=fouling.life if fouling else None)
    wiener = Table({}, table.file) if fouling else table
    return SimulationSpec(
        wear=kind,
        life=table.duration("life") / SECOND if "life" in table else usual.life,
        every=table.duration("every") / SECOND if "every" in table else None,
        clean=_read_clean(table, wear) if "clean" in table else None,
        flow=table.quantity("flow", _flow_dimension(signals)) if "flow" in table else None,
        drift_spread=_read_share(table, "drift_spread", usual.drift_spread),
        diffusion=_read_share(table, "diffusion", usual.diffusion),
        acceleration=simulated_fouling.read_acceleration(wiener, "acceleration", 0.0),
        clean_at=_read_clean_at(table) if "clean_at" in wiener else usual.clean_at,
        steps=tuple(_read_step(step, wear) for step in table.tables("steps")),
        faults=read_faults(table.tables("faults"), signals, wear.model.name if wear else None),
        flow_exponent=simulated_operation.true_flow_exponent(table, wear),
        fouling=fouling,
        operation=simulated_operation.read_operation(table, wear, signals),
    )


def _read_kind(table: Table) -> str:
    fouls = any(key in table for key in simulated_fouling.KEYS)
    implied = "steps" if "steps" in table else "fouling" if fouls else "wiener"
    kind = table.choice("wear", _KEYS_OF_WEAR, implied)
    for key in table:
        needs = [f'"{name}"' for name, keys in _KEYS_OF_WEAR.items() if key in keys]
        if needs and key not in _KEYS_OF_WEAR[kind]:
            table.fail(key, f"goes with wear = {' or '.join(needs)} only. Remove one of them.")
    if kind == "steps" and not table.tables("steps"):
        table.fail("steps", 'is needed, such as [{ at = "1 h", health = "0.2 m^2" }].')
    return kind


def _flow_dimension(signals: Sequence[Signal]) -> str:
    kinds = (signal.unit.dimension for signal in signals if signal.name == "flow")
    return next((kind for kind in kinds if kind in FLOWS), "flow")


def _read_share(table: Table, key: str, default: float) -> float:
    share = table.quantity(key, "ratio", str(default), zero=True)
    if share > 2:
        table.fail(key, 'must lie between 0 and 2, such as 0.2 or "20 %".')
    return share


def _read_clean_at(table: Table) -> float:
    share = _read_share(table, "clean_at", 1.0)
    if share < 0.05:
        table.fail("clean_at", 'must be at least 5 % of the way to the limit, such as "90 %".')
    return share


def _read_clean(table: Table, wear: WearSpec | None) -> float:
    if wear is None or wear.setup.clean is not None:
        table.fail("clean", "is only for the pipe and indicator models. Remove it.")
    clean, _ = table.measure("clean", wear.unit.dimension)
    if clean == wear.limit or (wear.limit - clean) * wear.direction < 0:
        table.fail("clean", "must lie on the healthy side of fails_at.")
    return clean


def _read_step(step: Table, wear: WearSpec | None) -> tuple[float, float]:
    step.allow("at", "health")
    if wear is None:
        step.fail("health", "needs an asset with a model.")
    at = step.duration("at", zero=True) / SECOND
    if wear.setup.clean is not None and str(step.data.get("health")).rstrip().endswith("%"):
        return at, wear.setup.clean * step.quantity("health", "ratio")
    return at, step.measure("health", wear.unit.dimension)[0]
