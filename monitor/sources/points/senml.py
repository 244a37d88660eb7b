"""SenML (RFC 8428), whose records lean on the base fields of earlier ones."""

from typing import Any

_RELATIVE_BELOW = 2**28  # seconds: a smaller time counts from now
_BASES = frozenset(("bn", "bt", "bv"))
_FIELDS = _BASES | {"bu", "bs", "bver", "n", "u", "v", "vs", "vb", "vd", "s", "t", "ut"}


def is_pack(document: Any) -> bool:
    return (
        type(document) is list
        and bool(document)
        and type(first := document[0]) is dict
        and not first.keys().isdisjoint(("n", "bn"))
        and first.keys() <= _FIELDS
    )


def resolved(pack: list[Any], arrival: int | None) -> list[Any]:
    """Each record as an object that stands by itself. A record may go by either of its names."""
    base: dict[str, Any] = {"bn": "", "bt": 0, "bv": 0}
    records = []
    for record in pack:
        if type(record) is dict:
            base |= {key: record[key] for key in _BASES & record.keys()}
            record = record | _whole(record, base, arrival)
        records.append(record)
    return records


def _whole(record: dict[str, Any], base: dict[str, Any], arrival: int | None) -> dict[str, Any]:
    whole: dict[str, Any] = {"name": f"{base['bn']}{record.get('n', '')}"}
    if base["bn"] and record.get("n"):
        whole["device"] = base["bn"]
    if _are_numbers(record.get("v"), base["bv"]):
        whole["v"] = record["v"] + base["bv"]
    time = record.get("t", 0)
    if _are_numbers(time, base["bt"]):
        time += base["bt"]
        if time < _RELATIVE_BELOW:
            time = None if arrival is None else arrival + round(time * 1e9)
    return whole | {"t": time}


def _are_numbers(*values: Any) -> bool:
    return all(type(value) in (int, float) and abs(value) < 1e30 for value in values)
