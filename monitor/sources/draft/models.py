"""The model that an asset's columns suggest, with stand-ins for what no log can tell."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.sources.draft.survey import Series
from monitor.units import GRAVITY, Unit, parse_unit

# Patterns for the words of a name, in lower case with spaces between them.
_SOUNDS_LIKE = {
    "pressure": r"pres|druck|\b(d|delta )?p\b|\bpre\b|\bpd?[it]\b",
    "flow": r"flow|fluss|d[ée]bit|caudal|\bq\b|\bf[it]\b",
    "length": r"level|lvl|stand\b|pegel|niveau|nivel|height|\bh\b|\bl[it]\b",
}
_DROP = r"diff|delta|drop|loss|\bdp\b|\bpd[it]\b"
_INLET = r"\bup|\bin(let)?\b|before|feed|\bvor|\bein|amont"
_OUTLET = r"\bdown|\bout(let)?\b|after|\bnach|\baus|aval"
_WEARS = r"wall|thick|crack|wear|vib|value|dicke"
_NO_SENSOR = (
    r"^$|^(record|index|id|no|nr|row|class|label|state|status|specimen|unit|run)$"
    r"|^(true|batt|u|setpoint)\b"
)
_LIMIT = "UNKNOWN: set your own limit, for every forecast rests on it"


@dataclass(frozen=True)
class Sensor:
    series: Series
    unit: str
    unit_guessed: bool = False


@dataclass(frozen=True)
class Choice:
    model: str
    why: str
    constants: dict[str, tuple[str, str]]
    """Each key's value, and a remark."""
    sensors: dict[str, Sensor]


def choose_model(all_series: Sequence[Series]) -> Choice:
    sensed = [s for s in all_series if not _has(s, _NO_SENSOR)] or list(all_series)
    live = [series for series in sensed if series.low < series.high]
    levels, pressures = _measuring(live, "length"), _measuring(live, "pressure")
    flows = _measuring(sensed, "flow")
    return (
        _two_tank([series for series in levels if _has(series, _SOUNDS_LIKE["length"])], flows)
        or _pipe(pressures, flows)
        or _indicator(
            [*(s for s in live if _has(s, _WEARS)), *pressures, *levels, *live, *sensed][0]
        )
    )


def _two_tank(levels: Sequence[Series], flows: Sequence[Series]) -> Choice | None:
    if len(levels) != 2 or not flows:
        return None
    upper, lower = sorted(levels, key=lambda s: (not _has(s, r"\bup|ober"), s.column.word))
    sensors = {
        "level_1": _sensor(upper, "m"),
        "level_2": _sensor(lower, "m"),
        "inflow": _sensor(flows[0], "m^3/s"),
    }
    level_1, level_2, inflow = (_unit(s).to_si(s.series.early) for s in sensors.values())
    if min(level_1, level_2, inflow) <= 0:
        return None
    pipe, outlet = (inflow / math.sqrt(2 * GRAVITY * level) for level in (level_1, level_2))
    tank = inflow * 10 * upper.span_s / upper.count / (2 * level_1)  # it settles in ten samples
    steady = "GUESS: from the first readings, if they were steady"
    constants = {
        "tank_area": (_quantity(tank, 2, "m^2"), "UNKNOWN: `borewatch calibrate` fits it"),
        "pipe_area": (_quantity(pipe, 3, "m^2"), f"{steady} and the pipe clean"),
        "outlet_area": (_quantity(outlet, 3, "m^2"), steady),
        "fails_at": ("80 %", _LIMIT),
    }
    return Choice("two-tank", "two levels and a flow", constants, sensors)


def _pipe(pressures: Sequence[Series], flows: Sequence[Series]) -> Choice | None:
    drops, inlets, outlets = (
        [s for s in pressures if _has(s, p)] for p in (_DROP, _INLET, _OUTLET)
    )
    if drops:
        chosen = {"pressure_drop": drops[0]}
    elif inlets and outlets and inlets[0] is not outlets[0]:
        chosen = {"pressure_in": inlets[0], "pressure_out": outlets[0]}
    elif len(pressures) == 2 and not any(_has(s, r"\b(min|max)\b") for s in pressures):
        higher, lower = sorted(pressures, key=lambda series: -series.early - series.late)
        chosen = {"pressure_in": higher, "pressure_out": lower}
    else:
        return None
    likely = "Pa" if max(series.high for series in chosen.values()) > 150 else "bar"
    sensors = {name: _sensor(series, likely) for name, series in chosen.items()}
    first, *behind = sensors.values()
    unit = _unit(first)
    early = first.series.early - sum(unit.from_si(_unit(s).to_si(s.series.early)) for s in behind)
    late = first.series.late - sum(unit.from_si(_unit(s).to_si(s.series.late)) for s in behind)
    limit = 2 * max(abs(early), abs(late)) or abs(first.series.high) or 1
    if flows:
        sensors["flow"] = _sensor(flows[0], "")
    why = "a pressure drop" if drops else "two pressures"
    return Choice("pipe", why, {"fails_at": (_quantity(limit, 2, first.unit), _LIMIT)}, sensors)


def _indicator(series: Series) -> Choice:
    unit = series.column.unit.text if series.column.unit else ""
    reach = series.high - series.low or abs(series.high) or 1
    limit = series.high + reach / 2 if series.late >= series.early else series.low - reach / 2
    if limit <= 0 < series.low:
        limit = series.low / 2
    digits = 2 + max(0, math.ceil(math.log10(abs(limit) / reach))) if limit else 1
    constants = {"fails_at": (_quantity(limit, digits, unit), _LIMIT)}
    why = "any one quantity that moves towards a limit"
    return Choice("indicator", why, constants, {"value": Sensor(series, unit, not unit)})


def _quantity(number: float, digits: int, unit: str) -> str:
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:.12g} {unit}".strip()


def _has(series: Series, pattern: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", series.column.stem))
    return re.search(pattern, " ".join(words).casefold()) is not None


def _measuring(all_series: Sequence[Series], dimension: str) -> list[Series]:
    return [
        series
        for series in all_series
        if (
            series.column.unit.dimension == dimension
            if series.column.unit
            else _has(series, _SOUNDS_LIKE[dimension])
        )
    ]


def _sensor(series: Series, likely_unit: str) -> Sensor:
    stated = series.column.unit
    return Sensor(series, stated.text) if stated else Sensor(series, likely_unit, bool(likely_unit))


def _unit(sensor: Sensor) -> Unit:
    return parse_unit(sensor.unit)
