"""A point's value as a number."""

import re
from typing import Any

from monitor.config.signals import Signal
from monitor.sources.encodings import HEX_BYTES, HEX_CURE, from_hex, plain_number
from monitor.sources.messages import UnusableError, excerpt, usable_number
from monitor.sources.points.walk import ABSENT, Point
from monitor.sources.tally import NOT_NUMBERS, Tally

_HEX_BYTES = re.compile(HEX_BYTES)
_SOUNDS_LIKE_HEX = re.compile(r"hex|pdin|io-?link|process_?data", re.IGNORECASE)


class Values:
    """Reads the values of one signal. Hex such as `0129` or `01E2` would pass for a decimal."""

    def __init__(self, signal: Signal, decimal: str | None, tally: Tally) -> None:
        self._signal, self._decimal, self._tally = signal, decimal, tally
        self._hex_length = 0
        """That of the last text that could only be hex."""

    def number(self, point: Point) -> float | None:
        """None for a reading that is plainly missing."""
        raw, signal = point.raw, self._signal
        if raw is None or raw is ABSENT:
            return None
        if signal.hex:
            raw = from_hex(raw, signal.hex) if type(raw) is str else None
            if raw is None:
                raise self._unusable(point, "not hex text with the bits that the signal names.")
        elif type(raw) is str:
            raw = self._from_text(raw.strip(), point)
        number = usable_number(raw, point.source)
        self._tally.skip(NOT_NUMBERS, number is None, point.raw)
        return number

    def _from_text(self, text: str, point: Point) -> Any:
        if self._signal.decimal or not _HEX_BYTES.fullmatch(text):
            return plain_number(text[:100], self._decimal) if len(text) < 100 else text
        if not text.isdecimal() and (text[0] == "0" or not re.fullmatch(r"\d+[eE]\d", text)):
            self._hex_length = len(text)
        if len(text) == self._hex_length or _SOUNDS_LIKE_HEX.search(str(point.path)):
            raise self._unusable(point, f"which looks like hex. {HEX_CURE}")
        if text[0] == "0":
            self._tally.warn(
                f"{point.source!r} is {excerpt(text)}, and is read as a decimal. {HEX_CURE}",
                about=f"hex {point.source}",
            )
        return text

    def _unusable(self, point: Point, why: str) -> UnusableError:
        detail = f"{point.source!r} is {excerpt(point.raw)}, {why}"
        return UnusableError("bad value", detail, NOT_NUMBERS)
