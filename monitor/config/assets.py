"""`[assets.ID]`: one line, filter or fitting that is watched."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from monitor.config import wear as wear_keys
from monitor.config.compensation import read_compensations
from monitor.config.costs import Costs, read_costs
from monitor.config.derived import RUNNING_WHEN, Derived, Readings
from monitor.config.fatigue import STUDY_PRESSURE, FatigueSpec, read_fatigue
from monitor.config.logs import TimeColumn, read_time_column
from monitor.config.names import TOPIC_LEVEL, is_topic_level
from monitor.config.signals import Signal
from monitor.config.simulation import SimulationSpec, read_simulation
from monitor.config.table import Table
from monitor.config.wear import (
    WearSpec,
    flow_dimension,
    read_model,
    read_wear,
    refuse_unserved_keys,
)
from monitor.errors import InputError
from monitor.plants import models
from monitor.plants.model import Model
from monitor.units import parse_quantity

NEVER = 2**62
"""A `forecast_every` for an asset that is asked only when needed."""
_KEYS = (
    "signals",
    "inputs",
    RUNNING_WHEN,
    "forecast_every",
    "horizons",
    "lateness",
    "stale_after",
    "accepted_risk",
    "costs",
    "fatigue",
    "simulation",
)
_CLOGGING_HEALTH = {"area": "Open area", "pressure": "Pressure drop"}


@dataclass(frozen=True, slots=True)
class Horizon:
    label: str
    """As in the column's name: `7d` for `p_fail_7d`."""
    seconds: float


@dataclass(frozen=True)
class AssetSpec:
    """What the plant file says of one asset. Durations are nanoseconds."""

    id: str
    signals: tuple[Signal, ...]
    """The columns of its samples, all measured: the model's signals, then the entries of `inputs`,
    `compensate` and `conditions`."""
    conditions: tuple[str, ...]
    """Measured or derived."""
    time: TimeColumn
    forecast_every: int
    horizons: tuple[Horizon, ...]
    lateness: int
    stale_after: int | None
    """Silence for this long makes the asset stale. None where its own pace decides."""
    accepted_risk: float
    wear: WearSpec | None
    fatigue: FatigueSpec | None
    simulation: SimulationSpec
    inputs: tuple[str, ...] = ()
    """The readings, measured or derived, that `inputs` and `compensate` add to the model's own."""
    derived: tuple[Derived, ...] = ()
    """The signals that have a formula, and last `running_when`."""
    costs: Costs | None = None

    @cached_property
    def widened(self) -> "AssetSpec":
        """The asset as its failure modes see it, with a further column for each of `derived`."""
        if not self.derived:
            return self
        signals = (*self.signals, *(derived.signal for derived in self.derived))
        return replace(self, signals=signals, derived=())

    @property
    def signal_names(self) -> list[str]:
        return [signal.name for signal in self.signals]

    def health_name(self, mode: str) -> str | None:
        """What an engineer calls the health of a failure mode, where it has a usual name."""
        if mode == "clogging" and self.wear:
            return _CLOGGING_HEALTH.get(self.wear.unit.dimension)
        return "Crack depth" if mode == "fatigue" else None

    def column(self, name: str) -> int | None:
        """Where a signal stands in this asset's samples."""
        return next((n for n, signal in enumerate(self.signals) if signal.name == name), None)


def read_asset(assets: Table, name: str) -> AssetSpec:
    if not is_topic_level(name):
        assets.fail(name, f"an asset's id {TOPIC_LEVEL}. Rename it.")
    table = assets.table(name)
    if "model" not in table:  # a misspelt key explains that better than "missing" does
        table.allow(*_KEYS, *wear_keys.KEYS, *(k for m in models().values() for k in m.constants))
    fatigue_alone = "fatigue" in table and set(table) <= set(_KEYS)
    model = None if fatigue_alone else read_model(table)
    if model:
        table.allow(*_KEYS, *wear_keys.KEYS, *model.constants)
        refuse_unserved_keys(table, model)
    readings, reserved = Readings(table), _signal_dimensions(table, model)
    own = _read_signals(table, model, readings)
    inputs, conditions = table.table("inputs"), table.table("conditions")
    for key in sorted(inputs):
        readings.add_input(inputs, key, reserved)
    compensate = read_compensations(table, model, readings, reserved) if model else ()
    further = tuple(readings.signals)[len(own) :]
    wear = read_wear(table, model, own, compensate) if model else None
    fatigue = read_fatigue(table, own) if "fatigue" in table else None
    _read_conditions(table, readings)
    listed, signals, derived = table.table("signals"), readings.measured(), readings.derived()
    return AssetSpec(
        id=name,
        signals=signals,
        conditions=tuple(sorted(conditions)),
        time=read_time_column(listed.table("time")),
        forecast_every=table.duration("forecast_every", "1 min"),
        horizons=_read_horizons(table),
        lateness=table.duration("lateness", "2 s", zero=True),
        stale_after=table.duration("stale_after") if "stale_after" in table else None,
        accepted_risk=_read_risk(table),
        wear=wear,
        fatigue=fatigue,
        simulation=read_simulation(table.table("simulation"), wear, signals),
        inputs=further,
        derived=derived,
        costs=read_costs(table.table("costs"), wear) if "costs" in table else None,
    )


def parse_horizon(text: str) -> Horizon:
    """A horizon such as `7 d`."""
    seconds, _ = parse_quantity(text, "time")
    label = "".join(text.split())
    if seconds <= 0 or not re.fullmatch(r"[\w.]+", label):
        raise InputError(f'{text!r} must be a duration above 0, such as "7 d".')
    return Horizon(label, seconds)


def _signal_dimensions(table: Table, model: Model | None) -> dict[str, str | None]:
    """The signals that the asset's failure modes can use."""
    dimensions = {**model.sensors, **model.inputs} if model else {}
    if "fatigue" in table:
        dimensions.setdefault("pressure", "pressure")
    return dimensions


def _read_signals(table: Table, model: Model | None, readings: Readings) -> list[Signal]:
    listed, dimensions = table.table("signals"), _signal_dimensions(table, model)
    listed.allow("time", *dimensions, hint=f"Any other reading goes under [{table.name}.inputs].")
    if not model and "pressure" not in listed:
        readings.signals["pressure"] = STUDY_PRESSURE
        return [STUDY_PRESSURE]
    if "flow" in dimensions:
        flow = listed.table("flow")
        if "rated_flow" not in table and "unit" not in flow:
            dimensions["flow"] = None  # it only shows whether the pump runs, so any unit will do
        elif model and "rated_flow" in model.constants and "unit" in flow:
            dimensions["flow"] = flow_dimension(flow, "unit", flow.unit("unit", None))
    return [readings.add(listed, key, dimensions[key]) for key in dimensions if key in listed]


def _read_conditions(table: Table, readings: Readings) -> None:
    conditions = table.table("conditions")
    for key in sorted(conditions):
        if key in readings.signals or key in table.table("signals") or not key.isidentifier():
            conditions.fail(
                key,
                "needs a name of letters, digits and _ that no signal has. "
                'To use a signal as a condition, give it another name and formula = "SIGNAL".',
            )
        readings.add(conditions, key, None)


def _read_horizons(table: Table) -> tuple[Horizon, ...]:
    texts = table.texts("horizons", ("1 h", "1 d", "7 d"))
    with table.blame("horizons"):
        return tuple(dict.fromkeys(parse_horizon(text) for text in texts))


def _read_risk(table: Table) -> float:
    risk = table.quantity("accepted_risk", "ratio", "5 %")
    if not 1e-9 <= risk < 1:
        table.fail("accepted_risk", 'must be a probability, such as 0.05 or "5 %".')
    return risk
