"""`[assets.ID]`: one line, filter or fitting that is watched."""

import re
from dataclasses import dataclass

from monitor.config import wear as wear_keys
from monitor.config.fatigue import STUDY_PRESSURE, FatigueSpec, read_fatigue
from monitor.config.logs import TimeColumn, read_time_column
from monitor.config.names import TOPIC_LEVEL, is_topic_level
from monitor.config.signals import Signal, read_signal
from monitor.config.simulation import SimulationSpec, read_simulation
from monitor.config.table import Table
from monitor.config.wear import WearSpec, read_model, read_wear
from monitor.errors import InputError
from monitor.plants import models
from monitor.plants.model import Model
from monitor.units import parse_quantity

_KEYS = (
    "signals",
    "forecast_every",
    "horizons",
    "lateness",
    "stale_after",
    "accepted_risk",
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
    """The columns of its samples: sensors and inputs, then conditions."""
    conditions: tuple[str, ...]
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
    listed, signals = table.table("signals"), _read_signals(table, model)
    wear = read_wear(table, model, signals) if model else None
    fatigue = read_fatigue(table, signals) if "fatigue" in table else None

    conditions = table.table("conditions")
    for key in sorted(conditions):
        if key in listed or not key.isidentifier():
            conditions.fail(key, "needs a name of letters, digits and _ that no signal has.")
        signals.append(read_signal(conditions, key, None))
    return AssetSpec(
        id=name,
        signals=tuple(signals),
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
    )


def parse_horizon(text: str) -> Horizon:
    """A horizon such as `7 d`."""
    seconds, _ = parse_quantity(text, "time")
    label = "".join(text.split())
    if seconds <= 0 or not re.fullmatch(r"[\w.]+", label):
        raise InputError(f'{text!r} must be a duration above 0, such as "7 d".')
    return Horizon(label, seconds)


def _read_signals(table: Table, model: Model | None) -> list[Signal]:
    dimensions = {**model.sensors, **model.inputs} if model else {}
    if "fatigue" in table:
        dimensions.setdefault("pressure", "pressure")
    listed = table.table("signals")
    listed.allow("time", *dimensions)
    if not model and "pressure" not in listed:
        return [STUDY_PRESSURE]
    if "flow" in dimensions and "rated_flow" not in table and "unit" not in listed.table("flow"):
        dimensions["flow"] = None  # it only shows whether the pump runs, so any unit will do
    return [read_signal(listed, key, dimensions[key]) for key in dimensions if key in listed]


def _read_horizons(table: Table) -> tuple[Horizon, ...]:
    texts = table.texts("horizons", ("1 h", "1 d", "7 d"))
    with table.blame("horizons"):
        return tuple(dict.fromkeys(parse_horizon(text) for text in texts))


def _read_risk(table: Table) -> float:
    risk = table.quantity("accepted_risk", "ratio", "5 %")
    if not 1e-9 <= risk < 1:
        table.fail("accepted_risk", 'must be a probability, such as 0.05 or "5 %".')
    return risk
