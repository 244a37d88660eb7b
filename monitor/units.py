"""Quantities as people write them, and their SI values."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from monitor.errors import InputError, suggest

if TYPE_CHECKING:
    from monitor.records import Floats

_Values = TypeVar("_Values", float, "Floats")
GRAVITY = 9.80665
_INCH, _FOOT, _DAY, _PSI = 0.0254, 0.3048, 86400.0, 6894.757293168361

# Loading pint takes longer than a small replay, so it is asked only about units not listed here.
# The first unit of each dimension is the SI one.
COMMON: dict[str, dict[str, float]] = {
    "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": _DAY, "year": 365.25 * _DAY},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "ft": _FOOT},
    "area": {"m^2": 1, "cm^2": 1e-4, "mm^2": 1e-6, "in^2": _INCH**2, "ft^2": _FOOT**2},
    "flow": {
        "m^3/s": 1,
        "m^3/h": 1 / 3600,
        "l/s": 1e-3,
        "l/min": 1e-3 / 60,
        "ml/min": 1e-6 / 60,
    },
    "pressure": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "mbar": 1e2, "psi": _PSI},
    "density": {"kg/m^3": 1},
    "ratio": {"": 1, "%": 1e-2},
}

_SPELLINGS = {
    "psig": "psi",
    "psia": "psi",
    "psid": "psi",
    "barg": "bar",
    "bara": "bar",
    "gpm": "gallon/min",
    "lpm": "l/min",
    "y": "year",
    "w": "week",
    "mo": "month",
    "hrs": "h",
    "mil": "thou",
    "mils": "thou",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Names joined by * and /, with small powers: pint would evaluate any arithmetic it is given.
_TERM = r"(?:[^\W\d]|[°%])[\w°]*(?:\^-?\d(?:\.\d)?)?"
_UNIT = re.compile(rf"(?:1|{_TERM})(?:\s*[*/ ]\s*\(?{_TERM}\)?){{0,5}}")


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit as the user wrote it: `si = value × factor + offset`."""

    text: str
    dimension: str
    factor: float = 1.0
    offset: float = 0.0

    def to_si(self, value: _Values) -> _Values:
        return value * self.factor + self.offset

    def from_si(self, value: _Values) -> _Values:
        return (value - self.offset) / self.factor


def parse_unit(text: str, dimension: str | None = None) -> Unit:
    """The unit that `text` names, which must measure `dimension` where one is given.

    >>> parse_unit("m³/h").dimension
    'flow'
    """
    text = text.strip()
    unit = _look_up(text)
    usual = COMMON.get(dimension or "", {})
    if unit is None:
        known = usual or [name for units in COMMON.values() for name in units]
        raise InputError(f"{text!r} is not a unit. {suggest(text, filter(None, known))}")
    if dimension is not None and unit.dimension != dimension:
        cure = f"Use one such as {', '.join(filter(None, usual))}." if usual else ""
        cause = f"{text!r} measures {unit.dimension}" if text else "the unit is missing"
        raise InputError(f"{cause}, and a unit of {dimension} is needed. {cure}".strip())
    return unit


def parse_quantity(text: str, dimension: str | None = None) -> tuple[float, Unit]:
    """The SI value of a number with a unit, and that unit.

    >>> parse_quantity("2 bar", "pressure")[0]
    200000.0
    """
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if not match:
        example = next(filter(None, COMMON.get(dimension or "", {})), "m")
        raise InputError(f'{text!r} is not a number with a unit, such as "2 {example}".')
    if re.match(r",\d", match[2]):
        raise InputError(f"{text!r} has a comma. Use a decimal point, and no thousands separator.")
    unit = parse_unit(match[2], dimension)
    value = unit.to_si(float(match[1]))
    if not abs(value) < 1e30:
        raise InputError(f"{text!r} is too large.")
    return value, unit


def si_unit(dimension: str) -> Unit:
    """The SI unit of one of the `COMMON` dimensions."""
    return Unit(next(iter(COMMON[dimension])), dimension)


def say_duration(seconds: float) -> str:
    """A duration as people say it.

    >>> say_duration(5400), say_duration(3 * 86400), say_duration(math.inf)
    ('90 min', '3 d', 'never')
    """
    if math.isnan(seconds):
        return "unknown"
    if math.isinf(seconds):
        return "never"
    for name, size in (("years", 365.25 * _DAY), ("d", _DAY), ("h", 3600), ("min", 60)):
        if abs(seconds) >= 2 * size:
            return f"{_two_digits(seconds / size)} {name}"
    return f"{_two_digits(seconds)} s"


def say_percent(share: float) -> str:
    """A share in whole percent.

    >>> say_percent(0.123)
    '12 %'
    """
    return f"{100 * share:.0f} %"


def _two_digits(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 9.95 else f"{number:.2g}"


@cache
def _look_up(text: str) -> Unit | None:
    name = text.replace("²", "^2").replace("³", "^3").replace("**", "^").replace("·", "*")
    name = re.sub(r"\b([cmd]?m|in|ft)([23])\b", r"\1^\2", _SPELLINGS.get(name.lower(), name))
    for dimension, units in COMMON.items():
        if name in units:
            return Unit(text, dimension, float(units[name]))
    if len(name) > 60 or not _UNIT.fullmatch(name):
        return None
    registry = _registry()
    try:
        zero, one = (registry.Quantity(n, name).to_base_units() for n in (0.0, 1.0))
    except Exception:  # pint raises many unrelated types for text that it cannot parse
        return None
    dimension = next(
        (kind for kind in COMMON if one.check(registry.Unit(si_unit(kind).text))),
        re.sub(r"[\[\]]", "", str(one.dimensionality)),
    )
    factor = one.magnitude - zero.magnitude
    return Unit(text, dimension, factor, zero.magnitude) if 0 < factor < 1e30 else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
