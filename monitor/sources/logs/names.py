"""Column names: when two are the same, the unit that they state, and the role that they suggest."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from monitor.errors import InputError
from monitor.sources.vocabulary import ASSET_NAMES, TIME_NAMES, fold, word
from monitor.units import Unit, parse_unit

__all__ = ["ASSET_NAMES", "TIME_NAMES", "Column", "Finder", "fold", "stated_unit"]

# As headers spell them. In `ml/m` the m is a minute: nobody logs a volume per metre.
_SPELLINGS = {
    "deg c": "degC",
    "deg f": "degF",
    "ft": "ft",
    "volts": "V",
    "ml/m": "ml/min",
    "l/m": "l/min",
    "m3h": "m^3/h",
    "m3s": "m^3/s",
    "sec": "s",
    "secs": "s",
    "hr": "h",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "d",
    "years": "year",
    "meters": "m",
    "metres": "m",
    "inches": "in",
    "kpa": "kPa",
    "k pa": "kPa",
    "m bar": "mbar",
    "pa": "Pa",
    "psi": "psi",
    "bar": "bar",
    "mbar": "mbar",
    "pct": "%",
}
_SUFFIXES = (
    "s|ms|us|ns|sec|min|h|hr|d|hours|days|m|cm|mm|ft|[kMh]?Pa|m?bar|psi[gad]?|gpm|lpm|m3h|m3s"
)
_STATED = (
    re.compile(r"(.+?), ([^,(]+?)(?: \(.*\))?"),  # Abs Pres, kPa (serial number)
    re.compile(r"(.+?)\s*[(\[{]([^()\[\]]*)[)\]}]"),  # level (m)
    re.compile(r"(.+?) (?:/|in) (\S+)"),  # level / m
    re.compile(rf"(.+?)[_ ]({_SUFFIXES})", re.IGNORECASE),  # level_m
)


@dataclass(frozen=True)
class Column:
    name: str
    unit_row: str = ""
    """What a row of units says of it."""
    above: str = ""
    """What stands over its name."""

    @cached_property
    def _parts(self) -> tuple[str, str]:
        match = next(filter(None, (form.fullmatch(self.name) for form in _STATED)), None)
        return (match[1], match[2]) if match else (self.name, "")

    @property
    def stem(self) -> str:
        """The name without its unit."""
        return self._parts[0]

    @property
    def remark(self) -> str:
        """What stands where a unit would: a unit, a time zone or anything else."""
        return self.unit_row.strip("()[] ") or self._parts[1]

    @cached_property
    def word(self) -> str:
        """The stem's letters and digits, to compare with the lists of usual names."""
        return word(self.stem)

    @cached_property
    def unit(self) -> Unit | None:
        """The unit that the header states, if it does."""
        return stated_unit(self.remark or (self.word if self.word in _SPELLINGS else ""))


def stated_unit(text: str) -> Unit | None:
    """The unit that a log means by `text`, or None."""
    try:
        return parse_unit(_SPELLINGS.get(text.casefold(), text)) if text else None
    except InputError:
        return None


class Finder:
    """Finds the column or tag that a `from` means: exactly, in any case, or without its unit."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self.columns = list(columns)
        self._levels: tuple[dict[str, list[int]], ...] = ({}, {}, {})
        for number, column in enumerate(self.columns):
            if not column.name:
                continue
            keys = (column.name, fold(column.name), fold(column.stem))
            for level, key in zip(self._levels, keys, strict=True):
                level.setdefault(key, []).append(number)

    def find(self, name: str) -> int | None:
        for level, key in zip(self._levels, (name, fold(name), fold(name)), strict=True):
            if len(found := level.get(key, [])) > 1:
                both = " and ".join(f"{n + 1} ({self.columns[n].name!r})" for n in found[:2])
                raise InputError(
                    f"{name!r} could be columns {both}. Give the full name of one in `from`, or "
                    "rename the other."
                )
            if found:
                return found[0]
        return None
