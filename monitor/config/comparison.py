"""The one comparison in an alert's `when`, such as `rul_p05 < 3 d`."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import get_args

from monitor.config.assets import Horizon, parse_horizon
from monitor.diagnosis.causes import NAMES as FAULTS
from monitor.errors import InputError, suggest
from monitor.records import Event, Status
from monitor.units import Unit, parse_quantity

DURATIONS = ("rul_p05", "rul_p50", "rul_p95", "maintain_in")
_QUANTITIES = (*DURATIONS, "p_fail", "health", "status", "fault")
_STATUSES = (*get_args(Status), "stale")
_FORM = re.compile(r"(\w+) ?(?:\(([^()]*)\))? ?(?:(<=|>=|==|!=|<|>|=) ?(.+))?")


@dataclass(frozen=True, slots=True)
class Threshold:
    """A number of the forecast against a value in SI."""

    quantity: str
    operator: str
    value: float
    unit: Unit
    horizon: Horizon | None = None

    @property
    def below(self) -> bool:
        """Whether low values are the ones that fire."""
        return self.operator.startswith("<")

    @property
    def is_duration(self) -> bool:
        return self.quantity in DURATIONS and self.unit.dimension == "time"

    @property
    def is_share(self) -> bool:
        """Whether a duration is given as a share of the whole life, past and remaining."""
        return self.quantity in DURATIONS and self.unit.dimension == "ratio"


@dataclass(frozen=True, slots=True)
class StatusIs:
    status: str


@dataclass(frozen=True, slots=True)
class HasFault:
    pattern: str | None = None

    def matches(self, event: Event) -> bool:
        """With no pattern, all faults but those of severity `info`, which may be no fault."""
        if event.kind != "fault":
            return False
        return event.severity != "info" if self.pattern is None else _fits(event.name, self.pattern)


@dataclass(frozen=True, slots=True)
class IsSilent:
    """`status == stale`, which events tell of, since silence writes no forecast."""

    def matches(self, event: Event) -> bool:
        return (event.kind, event.name) == ("gap", "silence")


Comparison = Threshold | StatusIs | HasFault | IsSilent


def parse_comparison(text: str) -> Comparison:
    """The comparison that `text` states.

    >>> parse_comparison("p_fail(7 d) > 5 %").value
    0.05
    """
    match = _FORM.fullmatch(" ".join(text.replace("≤", "<=").replace("≥", ">=").split()))
    if not match or re.search(r"[<>=&|]| (and|or) ", match[4] or ""):
        raise InputError(
            f'{text!r} is not one comparison, such as "rul_p05 < 3 d", "p_fail(7 d) > 0.05" or '
            '"status == failed". Write a rule for each.'
        )
    quantity, horizon, operator, value = match.groups()
    if quantity not in _QUANTITIES:
        meant = re.sub("p5$", "p05", quantity)  # rul_p95 is as near, and means the opposite
        raise InputError(f"{quantity!r} is not known. {suggest(meant, _QUANTITIES)}")
    if (quantity == "p_fail") != (horizon is not None):
        raise InputError('p_fail, and nothing else, takes a horizon, as in "p_fail(7 d) > 0.05".')
    if quantity in ("status", "fault"):
        return _parse_named(quantity, operator, value)
    if operator not in ("<", "<=", ">", ">="):
        raise InputError(f"compare {quantity} with a value by <, <=, > or >=.")
    span = None if horizon is None else parse_horizon(horizon)
    return Threshold(quantity, operator, *_parse_value(quantity, value), span)


def _parse_named(quantity: str, operator: str | None, value: str) -> Comparison:
    if quantity == "fault" and operator is None:
        return HasFault()
    if operator not in ("==", "="):
        raise InputError(f"compare {quantity} with a name by ==.")
    name = value.strip("'\"")
    if quantity == "fault":
        if not any(_fits(cause, name) for cause in FAULTS):
            raise InputError(f"{name!r} matches no fault. {suggest(name, FAULTS)}")
        return HasFault(name)
    if name not in _STATUSES:
        raise InputError(f"{name!r} is not a status. {suggest(name, _STATUSES)}")
    return IsSilent() if name == "stale" else StatusIs(name)


def _fits(fault: str, pattern: str) -> bool:
    """A rule on leaks also wants to hear of `leak-or-pump-loss`."""
    return any(fnmatchcase(name, pattern) for name in (fault, *fault.split("-or-")))


def _parse_value(quantity: str, text: str) -> tuple[float, Unit]:
    if quantity == "health":
        return parse_quantity(text)
    is_ratio = quantity == "p_fail" or text.endswith("%")
    value, unit = parse_quantity(text, "ratio" if is_ratio else "time")
    if is_ratio and not 0 <= value <= 1:
        raise InputError(f"{text!r} must lie between 0 and 1, or between 0 % and 100 %.")
    if value < 0:
        raise InputError(f"{text!r} must not be negative.")
    return value, unit
