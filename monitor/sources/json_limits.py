"""JSON from senders that nobody vouches for, parsed within limits."""

import json
from typing import Any

import msgspec
import numpy as np

from monitor.sources.messages import UnusableError, excerpt

MAX_DEPTH = 32
MAX_CONTAINERS = 500_000
"""Objects and arrays in one payload. Each costs far more memory than its two bytes."""

_decode = msgspec.json.Decoder().decode
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1


def parse_json(payload: bytes) -> Any:
    containers = payload.count(b"{") + payload.count(b"[")
    if containers > MAX_CONTAINERS:
        raise UnusableError(
            "too large", f"it holds over {MAX_CONTAINERS:,} objects and arrays. Split it."
        )
    if containers > MAX_DEPTH and _depth(payload) > MAX_DEPTH:
        raise UnusableError("too deep", f"it is nested deeper than {MAX_DEPTH} levels.")
    try:
        return _decode(payload)
    except (ValueError, RecursionError):
        return _parse_leniently(payload)


def _parse_leniently(payload: bytes) -> Any:
    """Gateways also send NaN, a byte-order mark, or the NUL that ends a C string."""
    try:
        return json.loads(payload.decode("utf-8-sig", "replace").rstrip("\0"))
    except (ValueError, RecursionError):
        raise UnusableError("malformed", f"it is not JSON: {excerpt(payload)}.") from None


def _depth(payload: bytes) -> int:
    """The deepest nesting outside strings, in linear time and without recursion."""
    unescaped = payload.replace(b"\\\\", b"").replace(b'\\"', b"")
    structure = unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    marks = np.frombuffer(structure, np.uint8)
    in_string = np.logical_xor.accumulate(marks == ord('"'))
    return int(np.cumsum(_DEPTH_CHANGE[marks[~in_string]]).max(initial=0))
