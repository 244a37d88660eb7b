"""From parsed JSON to maintenance."""

from typing import Any

from monitor.errors import InputError, suggest
from monitor.records import Maintenance
from monitor.sources.messages import UnusableError, Work, excerpt
from monitor.sources.notes import salvage_note
from monitor.sources.points.sample_time import TimeField
from monitor.units import parse_quantity

_WORK_KEYS = ("time", "action", "depth", "depth_sd", "length", "note")


def read_work(asset: str, time_field: TimeField, document: Any, arrival: int) -> Work:
    if type(document) is not dict or document.get("action") not in ("cleaned", "inspected"):
        raise UnusableError("malformed", 'it needs "action": "cleaned" or "inspected".')
    # A misspelt depth would otherwise read as an inspection that found no crack.
    if document["action"] == "inspected" and (strange := document.keys() - _WORK_KEYS):
        key = min(strange)[:60]
        raise UnusableError("malformed", f"{key!r} is not known. {suggest(key, _WORK_KEYS)}")
    depth, depth_sd = _length(document, "depth"), _length(document, "depth_sd")
    length = _length(document, "length") if document["action"] == "inspected" else None
    if length and depth is None:
        raise UnusableError("malformed", 'a crack with a "length" needs its "depth" too.')
    time = time_field.read(document, arrival)
    note = salvage_note(document.get("note"))
    return Work(asset, Maintenance(time, document["action"], depth, depth_sd, length, note))


def _length(document: dict[str, Any], key: str) -> float | None:
    text = document.get(key)
    if text is None:
        return None
    try:
        metres = parse_quantity(text[:80], "length")[0] if isinstance(text, str) else 0.0
    except InputError:
        metres = 0.0
    if metres <= 0:
        raise UnusableError("bad value", f'{key} is {excerpt(text)}, not a length like "0.4 mm".')
    return metres
