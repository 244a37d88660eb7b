"""What a message from the broker can turn out to hold."""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import msgspec

from monitor.records import Event, Maintenance
from monitor.sources.tally import NOT_NUMBERS

Reason: TypeAlias = Literal[
    "unknown topic",
    "too large",
    "too deep",
    "malformed",
    "bad time",
    "bad value",
    "no reading",
    "no birth",
]


class Reading(msgspec.Struct, gc=False):
    """One asset at one instant: SI values in the order of its signals, NaN for those absent."""

    asset: str
    time: int
    values: list[float]


class Work(msgspec.Struct, frozen=True):
    """Maintenance announced for an asset."""

    asset: str
    maintenance: Maintenance


class Refusal(msgspec.Struct, frozen=True):
    """A message, or a part of one, that cannot be used."""

    reason: Reason
    detail: str
    asset: str = ""
    count: int = 1
    """The values or samples that it stands for."""


class Reply(msgspec.Struct, frozen=True):
    """A message for the gateway, to be published at QoS 0 and not retained."""

    topic: str
    payload: bytes


Item: TypeAlias = Reading | Work | Refusal | Reply | Event


class UnusableError(Exception):
    """Raised while decoding, and turned into a `Refusal` before the decoder returns."""

    def __init__(self, reason: Reason, detail: str, skipped: str = "") -> None:
        """`skipped` is what a log counts it under."""
        self.reason, self.detail, self.skipped = reason, detail, skipped


def summarise(faults: Sequence[UnusableError], asset: str, used: int = 0) -> Refusal:
    """One refusal for all that was wrong with a message, of which `used` readings were taken."""
    detail = faults[0].detail
    if len(faults) > 1:
        detail += f" {len(faults) - 1:,} more values or samples were unusable."
    if used:
        detail += " The rest was used."
    return Refusal(faults[0].reason, detail, asset, len(faults))


def usable_number(raw: Any, source: str) -> float | None:
    """None for a reading that is plainly missing."""
    if raw is None:
        return None
    try:
        number = float(raw)
    except (TypeError, ValueError, OverflowError):
        number = math.inf
    if abs(number) >= 1e30:
        detail = f"{source!r} is {excerpt(raw)}, not a usable number."
        raise UnusableError("bad value", detail, NOT_NUMBERS)
    return None if math.isnan(number) else number


def excerpt(value: object) -> str:
    """Enough of a sender's text to know it by, safe to print."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    return repr(value[:60] if isinstance(value, str | bytes) else value)[:70]
