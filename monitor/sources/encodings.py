"""Readings that come as text: numbers in quotes, switches, and hex."""

import re

from monitor.config.signals import Hex

TRUTH = {"true": "1", "on": "1", "false": "0", "off": "0"}
HEX_CURE = 'If it is hex, give the signal encoding = "hex", and else encoding = "decimal".'
HEX_BYTES = r"(?:0[xX])?(?:[0-9a-fA-F]{2} ?){2,32}"
_HEX = re.compile(r"(?:0[xX])?([0-9a-fA-F]{1,64})")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")


def from_hex(text: str, layout: Hex) -> int | None:
    """The number in hex text, or None where it is no hex or lacks the bits.

    >>> from_hex("0129", Hex()), from_hex("FFFC", Hex(signed=True, bits=(2, 15)))
    (297, -1)
    """
    if not (match := _HEX.fullmatch(text.replace(" ", ""))):
        return None
    length = 4 * len(match[1])
    low, high = layout.bits or (0, length - 1)
    if high >= length:
        return None
    size = high - low + 1
    number = int(match[1], 16) >> low & (1 << size) - 1
    return number - (1 << size) if layout.signed and number >> size - 1 else number


def plain_number(text: str, decimal: str | None) -> str:
    """Text as `float` takes it. A comma that could group thousands is left, and so refused.

    >>> [plain_number(text, None) for text in ("ON", "1,5", "1.234,5", "1,234.5", "1,234")]
    ['1', '1.5', '1234.5', '1234.5', '1,234']
    """
    if "," not in text or (decimal is None and _GROUPED.fullmatch(text)):
        return TRUTH.get(text.lower(), text)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) and decimal != ",":
        return text.replace(",", "")
    if re.fullmatch(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+", text):
        return text.replace(".", "").replace(",", ".")
    return text
