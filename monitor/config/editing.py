"""Changes one asset's keys in the text of a plant file, and keeps its comments and layout."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import tomlkit

from monitor.errors import InputError

Keys: TypeAlias = Mapping[str, Any]
"""An asset's keys as in a plant file. Its `signals` are tables of keys."""


def with_keys(text: str, asset: str, keys: Keys) -> str:
    """The whole file."""
    document = tomlkit.parse(text)
    own = _own_keys(document, asset)
    if own is None:
        raise InputError(
            f"--out: {asset} is a row of a fleet's table. Put the printed values in its columns."
        )
    _merge(own, keys)
    return tomlkit.dumps(document)


def as_lines(text: str, asset: str, keys: Keys) -> str:
    """Only the lines that change. A signal's line is whole, so that it can replace the old one."""
    written = (_own_keys(tomlkit.parse(text).unwrap(), asset) or {}).get("signals", {})
    heading = f"assets.{tomlkit.key(asset).as_string()}"
    constants = tomlkit.dumps({key: value for key, value in keys.items() if key != "signals"})
    signals = {name: _inline(written.get(name, {}) | new) for name, new in keys["signals"].items()}
    parts = [f"[{heading}]\n{constants}"] * bool(constants)
    lines = "".join(f"{name} = {table.as_string()}\n" for name, table in signals.items())
    return "\n".join(parts + [f"[{heading}.signals]\n{lines}"] * bool(signals))


def _own_keys(document: Any, asset: str) -> Any:
    listings = (part.get("assets", {}) for part in (document, *document.get("fleet", [])))
    return next((listed[asset] for listed in listings if asset in listed), None)


def _merge(table: Any, keys: Keys) -> None:
    for key, value in keys.items():
        if not isinstance(value, Mapping):
            table[key] = value
        elif key not in table:
            table[key] = _inline(value)
        elif isinstance(table[key], tomlkit.items.InlineTable):
            merged = table[key].unwrap()
            _merge(merged, value)
            table[key] = _inline(merged)
        else:
            _merge(table[key], value)


def _inline(keys: Keys) -> Any:
    """With spaces inside its braces, as people write them."""
    pairs = (
        f"{tomlkit.key(key).as_string()} = "
        + (_inline(value) if isinstance(value, Mapping) else tomlkit.item(value)).as_string()
        for key, value in keys.items()
    )
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")
