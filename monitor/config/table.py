"""One table of the plant file, read key by key with errors that name the key and the cure."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar, overload

from monitor.errors import InputError, suggest
from monitor.records import SECOND
from monitor.units import Unit, parse_quantity, parse_unit

T = TypeVar("T")
_LONGEST_S = 100 * 365.25 * 86400
_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


class Table:
    """A reader returns its default for a key that is absent; with none, the key is required."""

    def __init__(self, data: Mapping[str, Any], file: Path, name: str = "") -> None:
        self.data, self.file, self.name = data, file, name
        self._parent: Table | None = None
        self._allowed: Collection[str] = ()
        self.other_keys: tuple[str, ...] = ()
        """Those that a second reader takes from this table, which `allow` lets pass."""

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def fail(self, key: str, message: str) -> NoReturn:
        raise InputError(f"{self.file}: {self._path(key)}: {message}")

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Name the file and `key` in any `InputError` raised inside."""
        try:
            yield
        except InputError as error:
            self.fail(key, str(error))

    def allow(self, *keys: str, hint: str = "") -> None:
        """Refuse any other key. Call it first, so that a misspelt key is not called missing."""
        keys += self.other_keys
        self._allowed, parent = keys, self._parent
        for key in self.data:
            if key in keys:
                continue
            cure = f"{suggest(key, keys)} {hint}".rstrip()
            # In TOML, a line added at the end belongs to the last heading.
            if parent and parent.name and key in parent._allowed:
                cure = f"It belongs directly under [{parent.name}]: move it up there."
            self.fail(key, f"unknown key. {cure}")

    def table(self, key: str) -> "Table":
        """A table inside this one, empty where it is absent."""
        inner = Table(self._get(key, dict, {}), self.file, self._path(key))
        inner._parent = self
        return inner

    def tables(self, key: str) -> list["Table"]:
        """The tables of `[[key]]`."""
        items = self.data.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            self.fail(key, f"must be written [[{key}]], with two pairs of brackets.")
        return [
            Table(item, self.file, f"{self._path(key)}[{n}]") for n, item in enumerate(items, 1)
        ]

    def text(self, key: str, default: str | None = None) -> str:
        return self._get(key, str, default)

    def optional_text(self, key: str) -> str | None:
        return self.text(key) if key in self else None

    def texts(self, key: str, default: tuple[str, ...] = ()) -> tuple[str, ...]:
        """A list of strings, or a single one."""
        value = self.data.get(key, list(default))
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
            self.fail(key, "must be a list of text in quotes.")
        return tuple(items)

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in choices:
            self.fail(key, f"{value!r} is not known. {suggest(value, choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        return self._get(key, bool, default)

    def number(self, key: str, default: float | None = None, *, positive: bool = False) -> float:
        value = self._get(key, object, default)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
            self.fail(key, f"must be a plain, finite number with no quotes, not {value!r}.")
        if positive and value <= 0:
            self.fail(key, f"must be above 0, not {value}.")
        return float(value)

    def count(self, key: str, default: int | None = None) -> int:
        """A whole number above 0."""
        value = self.number(key, default, positive=True)
        if value != math.floor(value) or value > 2**53:
            self.fail(key, f"must be a whole number, not {value}.")
        return int(value)

    def unit(self, key: str, dimension: str | None, default: str | None = None) -> Unit:
        text = self.text(key, default)
        with self.blame(key):
            return parse_unit(text, dimension)

    def measure(
        self, key: str, dimension: str | None, default: str | None = None
    ) -> tuple[float, Unit]:
        """A quantity of any sign in SI, and the unit that it was written in."""
        value = self._get(key, object, default)
        with self.blame(key):
            return parse_quantity(str(value), dimension)

    def quantity(
        self, key: str, dimension: str | None, default: str | None = None, *, zero: bool = False
    ) -> float:
        """A positive quantity in SI, or one that may also be `zero`."""
        value, _ = self.measure(key, dimension, default)
        if value < 0 or (value < 1e-30 and not zero):
            self.fail(key, f"must be {'0 or more' if zero else 'above 0'}, not {self.data[key]!r}.")
        return value

    def duration(self, key: str, default: str | None = None, *, zero: bool = False) -> int:
        """A duration in nanoseconds."""
        seconds = self.quantity(key, "time", default, zero=zero)
        if seconds > _LONGEST_S or 0 < seconds < 1e-6:
            self.fail(key, "must lie between a microsecond and 100 years.")
        return round(seconds * SECOND)

    def path(self, key: str, default: str | None = None) -> Path:
        """A path, taken from the plant file's folder where it is relative."""
        text = self.text(key, default)
        if not text or "\0" in text:
            self.fail(key, f"{text!r} is not a path.")
        return self.file.parent / (Path.home() / text[2:] if text.startswith("~/") else text)

    @overload
    def _get(self, key: str, kind: type[object], default: None) -> Any: ...
    @overload
    def _get(self, key: str, kind: type[T], default: T | None) -> T: ...
    def _get(self, key: str, kind: type[Any], default: Any) -> Any:
        if key not in self.data:
            if default is None:
                self.fail(key, "is missing. Add it.")
            return default
        if not isinstance(self.data[key], kind):
            self.fail(key, f"must be {_KINDS[kind]}, not {self.data[key]!r}.")
        return self.data[key]

    def _path(self, key: str) -> str:
        shown = key if key.isprintable() else repr(key)
        return ".".join(filter(None, (self.name, shown)))
