"""What a message from the broker can turn out to hold."""

from typing import Literal, TypeAlias

import msgspec

from monitor.records import Event, Maintenance

Reason: TypeAlias = Literal[
    "unknown topic",
    "too large",
    "too deep",
    "malformed",
    "bad time",
    "bad value",
    "no reading",
    "unknown alias",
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


class Reply(msgspec.Struct, frozen=True):
    """A message for the gateway, to be published at QoS 0 and not retained."""

    topic: str
    payload: bytes


Item: TypeAlias = Reading | Work | Refusal | Reply | Event


class UnusableError(Exception):
    """Raised while decoding, and turned into a `Refusal` before the decoder returns."""

    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason, self.detail = reason, detail

    def refusal(self, asset: str = "") -> Refusal:
        return Refusal(self.reason, self.detail, asset)


def excerpt(value: object) -> str:
    """Enough of a sender's text to know it by, safe to print."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    return repr(value[:60] if isinstance(value, str | bytes) else value)[:70]
