"""How a simulated plant is run, and the keys of `[assets.ID.simulation]` that say so.

Values are SI, and durations are seconds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.config.compensation import Compensation
from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.config.wear import WearSpec
from monitor.records import SECOND
from monitor.units import Unit

HOUR_S, DAY_S = 3600.0, 86400.0
KEYS = (
    *("flow_swing", "compensate", "ripple", "backwash"),
    *("shifts", "outages", "stopped", "inputs", "deadband"),
)
STOPPED = ("noise", "zeros", "no rows")
_SWING_KEYS = ("daily", "weekly", "yearly", "wander")
_USUAL_SWING_K = 3.0
_USUAL_EFFECT_PER_K = -0.024  # that of water's viscosity near 20 °C


@dataclass(frozen=True)
class Swing:
    """The amplitudes of three waves, and the standard deviation of a wander that lasts days."""

    daily: float = 0.0
    weekly: float = 0.0
    yearly: float = 0.0
    wander: float = 0.0


@dataclass(frozen=True)
class Influence:
    """A measured quantity x that multiplies the reading, and leaves health as it is.

    factor = exp(effect × (x − reference)) × (μ(x) / μ(reference))^viscosity,  μ that of water
    """

    reference: float
    swing: Swing = Swing()
    effect: float = 0.0
    viscosity: float = 0.0
    mean: float | None = None
    """By default the reference."""
    noise: float = 0.0


@dataclass(frozen=True)
class Shifts:
    """It runs from `start` to `end` after midnight, on the first `days` from each Monday."""

    start: float = 6 * HOUR_S
    end: float = 22 * HOUR_S
    days: int = 5

    @property
    def length(self) -> float:
        """An end before the start is on the next day."""
        return (self.end - self.start) % DAY_S or DAY_S


@dataclass(frozen=True)
class Outages:
    """Stops at random times: the mean time between them, and their mean length."""

    every: float
    length: float


@dataclass(frozen=True)
class Backwash:
    """Each one takes `depth` off the reading, which climbs back to health by the next."""

    every: float = 8 * HOUR_S
    depth: float = 0.4


@dataclass(frozen=True)
class Operation:
    """What a working plant does to its readings, besides wear."""

    flow: Swing = Swing()
    """In shares of the usual flow."""
    influences: Mapping[str, Influence] = field(default_factory=dict)
    """By the name of the signal that measures each."""
    ripple: float = 0.0
    """The amplitude of a daily wave whose cause is not measured, as a share of the reading."""
    backwash: Backwash | None = None
    shifts: Shifts | None = None
    outages: Outages | None = None
    stopped: str = "noise"
    """What a stop looks like: `noise` about zero, exact `zeros`, or `no rows`."""
    states: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Further signals, with what each reads while running and while stopped."""
    deadband: Mapping[str, float] = field(default_factory=dict)
    """By signal: a historian repeats its last reading until the sensor has moved this far."""
    zero: float = 0.0
    """What an indicator reads while stopped."""


def read_operation(
    table: Table, wear: WearSpec | None, signals: Sequence[Signal]
) -> Operation | None:
    """None for a plant that runs steadily."""
    by_name = {signal.name: signal for signal in signals}
    _refuse_unserved(table, wear)
    own = {"pressure", *wear.model.sensors, *wear.model.inputs} if wear else {"pressure"}
    further = {name: signal for name, signal in by_name.items() if name not in own}
    compensated = [one for one in wear.compensate if one.name in further] if wear else []
    influences, states, deadband = map(table.table, ("compensate", "inputs", "deadband"))
    influences.allow(*(one.name for one in compensated))
    states.allow(*(name for name in further if name not in {one.name for one in compensated}))
    deadband.allow(*by_name)
    if not compensated and not any(key in table for key in KEYS):
        return None
    flow = table.table("flow_swing")
    flow.allow(*_SWING_KEYS)
    return Operation(
        flow=Swing(*(_read_fraction(flow, key, 0.0) for key in _SWING_KEYS)),
        influences={
            one.name: _read_influence(
                influences.table(one.name), one, _viscosity_power(table, wear)
            )
            for one in compensated
        },
        ripple=_read_fraction(table, "ripple", 0.0),
        backwash=_read_backwash(table.table("backwash"), wear) if "backwash" in table else None,
        shifts=_read_shifts(table.table("shifts")) if "shifts" in table else None,
        outages=_read_outages(table.table("outages")) if "outages" in table else None,
        stopped=table.choice("stopped", STOPPED, STOPPED[0]),
        states={name: _read_state(states.table(name), further[name].unit) for name in states},
        deadband={name: _read_size(deadband, name, by_name[name].unit) for name in deadband},
        zero=by_name["value"].unit.offset if "value" in by_name else 0.0,
    )


def true_flow_exponent(table: Table, wear: WearSpec | None) -> float:
    stated = wear.constants.get("flow_exponent", 2.0) if wear else 2.0
    exponent = table.number("flow_exponent", stated, positive=True)
    if exponent > 3:
        table.fail("flow_exponent", "is 2 for a turbulent line and 1 for a filter cake.")
    return exponent


def _refuse_unserved(table: Table, wear: WearSpec | None) -> None:
    served = {
        "flow_exponent": ("pipe",),
        "flow_swing": ("pipe", "two-tank"),
        **dict.fromkeys(("ripple", "backwash"), ("pipe", "indicator")),
        **dict.fromkeys(("shifts", "outages"), ("pipe", "indicator", "two-tank")),
    }
    for key, models in served.items():
        if key in table and (wear is None or wear.model.name not in models):
            table.fail(key, f"needs the {' or '.join(models)} model. Remove it.")
    if "stopped" in table and "shifts" not in table and "outages" not in table:
        table.fail("stopped", "goes with shifts or outages. Add one, or remove it.")


def _viscosity_power(table: Table, wear: WearSpec | None) -> float:
    """By dimensions, Δp ∝ qⁿ μ^(2−n)."""
    return 2 - true_flow_exponent(table, wear) if wear and wear.model.name == "pipe" else 1.0


def _read_influence(table: Table, entry: Compensation, viscosity: float) -> Influence:
    """By default it swings enough to mislead a monitor that ignores it."""
    table.allow(*_SWING_KEYS, "mean", "effect")
    unit = entry.unit
    if unit.dimension == "temperature":
        usual, effect = _USUAL_SWING_K, _USUAL_EFFECT_PER_K
    else:  # a load, to which the reading is about proportional
        size = abs(entry.reference) or unit.factor
        usual, effect = 0.1 * size, 1 / size
    swing = Swing(*(_read_size(table, key, unit) if key in table else 0.0 for key in _SWING_KEYS))
    if not any(key in table for key in _SWING_KEYS):
        swing = Swing(daily=usual, wander=usual / 2)
    by_law = entry.law is not None and "effect" not in table
    if "effect" in table:
        effect = table.measure("effect", "ratio")[0] / unit.factor
    return Influence(
        reference=entry.reference,
        swing=swing,
        effect=0.0 if by_law else effect,
        viscosity=viscosity if by_law else 0.0,
        mean=table.measure("mean", unit.dimension)[0] if "mean" in table else None,
        noise=usual / 30,
    )


def _read_fraction(table: Table, key: str, default: float) -> float:
    share = table.quantity(key, "ratio", str(default), zero=True)
    if share >= 1:
        table.fail(key, 'must be below 100 %, such as 0.2 or "20 %".')
    return share


def _read_size(table: Table, key: str, unit: Unit) -> float:
    """A difference between two readings, so that "3 degC" is 3 K."""
    value, given = table.measure(key, unit.dimension)
    if value < given.offset:
        table.fail(key, "must be 0 or more.")
    return value - given.offset


def _read_backwash(table: Table, wear: WearSpec | None) -> Backwash:
    table.allow("every", "depth")
    usual = (wear.peaks_over if wear else None) or Backwash.every
    every = table.duration("every", f"{usual} s") / SECOND
    return Backwash(every, _read_fraction(table, "depth", Backwash.depth))


def _read_shifts(table: Table) -> Shifts:
    table.allow("from", "until", "days")
    hours = []
    for key, usual in (("from", Shifts.start), ("until", Shifts.end)):
        hours.append(table.duration(key, f"{usual} s", zero=True) / SECOND)
        if hours[-1] > DAY_S:
            table.fail(key, 'is the time since midnight, such as "6 h".')
    if (days := table.count("days", Shifts.days)) > 7:
        table.fail("days", "counts the working days of a week, so it is at most 7.")
    return Shifts(hours[0], hours[1], days)


def _read_outages(table: Table) -> Outages:
    table.allow("every", "for")
    return Outages(table.duration("every") / SECOND, table.duration("for") / SECOND)


def _read_state(table: Table, unit: Unit) -> tuple[float, float]:
    table.allow("running", "stopped")
    stopped = table.measure("stopped", unit.dimension, f"0 {unit.text}")[0]
    return table.measure("running", unit.dimension)[0], stopped
