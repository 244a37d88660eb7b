"""The model that an asset's columns suggest, with stand-ins for what no log can tell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.errors import InputError, blame, suggest
from monitor.sources.draft.series import Series
from monitor.sources.logs.names import Finder
from monitor.units import GRAVITY, Unit, parse_quantity, parse_unit

_DROP = r"diff|delta|drop|loss|\bdp\b|\bpd(i|t|it)\b"
_ACROSS_MEMBRANE = r"\btmp\b|trans ?membran"
_PERMEATE = r"permeat|filtrat"
_INLET = r"\bup|\bin(let)?\b|before|feed|\bvor|\bein|amont"
_OUTLET = r"\bdown|\bout(let)?\b|after|\bnach|\baus|aval"
_WEARS = r"wall|thick|crack|wear|vib|value|dicke|capacity|efficien|permeab|foul|\brel\b"
OTHER_ORDER = 30
"""A pressure so many times another is not at the other end of the same line."""
_MOST_AT_TWO_TANKS = 12  # sensors: among more, two levels are just two of a plant's tanks
_LIMIT = "UNKNOWN: set your own limit, for every forecast rests on it"


@dataclass(frozen=True)
class Wishes:
    """What the user has said on the command line."""

    signals: Sequence[str] = ()
    fails_at: str | None = None

    @property
    def limit(self) -> tuple[float, Unit] | None:
        """In SI."""
        with blame("--fails-at"):
            return None if self.fails_at is None else parse_quantity(self.fails_at)

    def unit_of(self, dimension: str | None) -> str:
        """That of the limit, if it is of this dimension. With None, any will do."""
        limit = self.limit
        return limit[1].text if limit and dimension in (None, limit[1].dimension) else ""


@dataclass(frozen=True)
class Sensor:
    series: Series
    unit: str
    unit_guessed: bool = False

    def in_si(self, value: float) -> float:
        return parse_unit(self.unit).to_si(value)


@dataclass(frozen=True)
class Choice:
    model: str
    why: str
    constants: dict[str, tuple[str | float, str]]
    """Each key's value, and a remark."""
    sensors: dict[str, Sensor] = field(default_factory=dict)
    is_membrane: bool = False


def choose_model(all_series: Sequence[Series], wishes: Wishes) -> Choice:
    sensed = [s for s in all_series if s.is_sensor] or list(all_series)
    live = [series for series in sensed if series.moves]
    if named := [_named(name, all_series) for name in wishes.signals]:
        return _as_wished(named, sensed, wishes)
    levels, pressures = _measuring(live, "length"), _measuring(live, "pressure")
    flows, limit = _measuring(sensed, "flow"), wishes.limit
    dimension = limit[1].dimension if limit and limit[1].text else None
    choice = None
    is_small = len(live) <= _MOST_AT_TWO_TANKS and not _is_membrane(sensed)
    if is_small and dimension in (None, "area", "ratio"):
        choice = _two_tank([s for s in levels if s.sounds_like("length")], flows, wishes)
    if not choice and dimension in (None, "pressure") and (ends := _ends(live, pressures, sensed)):
        choice = _pipe(*ends, sensed, wishes)
    fitting = [s for s in live if s.column.unit and s.column.unit.dimension == dimension]
    worn = [s for s in live if s.has(_WEARS)]
    others = sorted(live, key=lambda s: (s.is_state, s.measures("temperature")))
    likeliest = [*(s for s in worn if s in fitting), *fitting, *worn, *pressures, *levels, *others]
    return choice or _indicator([*likeliest, *sensed][0], wishes)


def _named(name: str, all_series: Sequence[Series]) -> Series:
    found = Finder(series.column for series in all_series).find(name)
    if found is None:
        nearest = suggest(name, (series.column.name for series in all_series))
        raise InputError(f"--signal: no column or tag of numbers is {name!r}. {nearest}")
    return all_series[found]


def _as_wished(named: Sequence[Series], sensed: Sequence[Series], wishes: Wishes) -> Choice:
    if len(named) > 2:
        raise InputError("give --signal once, or twice for the pressures before and after.")
    if len(named) == 2:
        ends = {"pressure_in": named[0], "pressure_out": named[1]}
        return _pipe("two pressures", ends, sensed, wishes)
    [series], limit = named, wishes.limit
    may_be_drop = series.measures("pressure") or series.column.unit is None
    if limit and limit[1].text:
        in_si = (series.column.unit or limit[1]).to_si(series.early)
        is_drop = may_be_drop and limit[1].dimension == "pressure" and limit[0] > max(in_si, 0)
    else:
        usual = _ends(sensed, _measuring(sensed, "pressure"), sensed)
        is_drop = may_be_drop and (
            series.has(_DROP) or list(usual[1].values() if usual else ()) == [series]
        )
    if is_drop:
        return _pipe("a pressure that rises", {"pressure_drop": series}, sensed, wishes)
    return _indicator(series, wishes)


def _two_tank(levels: Sequence[Series], flows: Sequence[Series], wishes: Wishes) -> Choice | None:
    if len(levels) != 2 or not flows:
        return None
    upper, lower = sorted(levels, key=lambda s: (not s.has(r"\bup|ober"), s.column.word))
    sensors = {
        "level_1": sensor(upper, "m"),
        "level_2": sensor(lower, "m"),
        "inflow": sensor(flows[0], "m^3/s"),
    }
    level_1, level_2, inflow = (s.in_si(s.series.early) for s in sensors.values())
    if min(level_1, level_2, inflow) <= 0:
        return None
    pipe, outlet = (inflow / math.sqrt(2 * GRAVITY * level) for level in (level_1, level_2))
    tank = inflow * 10 * upper.span_s / upper.count / (2 * level_1)  # it settles in ten samples
    steady = "GUESS: from the first readings, if they were steady"
    constants: dict[str, tuple[str | float, str]] = {
        "tank_area": (quantity(tank, 2, "m^2"), "UNKNOWN: `borewatch calibrate` fits it"),
        "pipe_area": (quantity(pipe, 3, "m^2"), f"{steady} and the pipe clean"),
        "outlet_area": (quantity(outlet, 3, "m^2"), steady),
        "fails_at": (wishes.fails_at, "") if wishes.fails_at else ("80 %", _LIMIT),
    }
    return Choice("two-tank", "two levels and a flow", constants, sensors)


def _ends(
    live: Sequence[Series], pressures: Sequence[Series], sensed: Sequence[Series]
) -> tuple[str, dict[str, Series]] | None:
    """Why a pipe is thought of, and the pressures that show its drop."""
    unitless = [s for s in live if s.column.unit is None and not s.sounds_like("temperature")]
    if _is_membrane(sensed):
        across = [s for s in (*pressures, *unitless) if s.has(_ACROSS_MEMBRANE)]
        if across:
            return "the pressure across a membrane", {"pressure_drop": across[0]}
        feeds = [s for s in pressures if s.has(_INLET) and not s.has(_PERMEATE)]
        behind = [s for s in pressures if s.has(_PERMEATE)]
        if feeds and behind:
            return "a membrane", {"pressure_in": feeds[0], "pressure_out": behind[0]}
        if feeds and any(s.has(_PERMEATE) and s.measures("flow") for s in sensed):
            return "a membrane, whose feed pressure drives the permeate", {
                "pressure_drop": feeds[0]
            }
    if drops := [s for s in pressures if s.has(_DROP) or s.has(_ACROSS_MEMBRANE)]:
        return "a pressure drop", {"pressure_drop": drops[0]}
    inlets, outlets = ([s for s in pressures if s.has(end)] for end in (_INLET, _OUTLET))
    if not pressures:  # a filter's two ends need not say what they measure
        at_filter = [s for s in unitless if s.has("filter|strainer") and not s.sounds_like("flow")]
        inlets, outlets = ([s for s in at_filter if s.has(end)] for end in (_INLET, _OUTLET))
    if inlets and outlets and inlets[0] is not outlets[0]:
        return "two pressures", {"pressure_in": inlets[0], "pressure_out": outlets[0]}
    usual = sorted(pressures, key=typical_si)
    stated = [s for s in usual if s.column.unit]
    is_tiny = len(stated) > 1 and 0 < OTHER_ORDER * typical_si(stated[0]) < typical_si(stated[1])
    if is_tiny and (stated[0].column.unit != stated[1].column.unit or stated[0].has(r"dp\b")):
        return "a pressure so small that it is a drop", {"pressure_drop": stated[0]}
    if len(usual) == 2 and not any(s.has(r"\b(min|max)\b") for s in usual):
        return "two pressures", {"pressure_in": usual[1], "pressure_out": usual[0]}
    if len(usual) == 1 and usual[0].has(r"dp\b"):
        return "a pressure drop", {"pressure_drop": usual[0]}
    return None


def _pipe(why: str, ends: dict[str, Series], sensed: Sequence[Series], wishes: Wishes) -> Choice:
    highest = max(series.high for series in ends.values())
    likely = "bar" if highest < 16 else "Pa" if highest > (150, 1500)[len(ends) - 1] else "kPa"
    sensors = {name: sensor(s, wishes.unit_of("pressure") or likely) for name, s in ends.items()}
    first, *behind = sensors.values()
    unit = parse_unit(first.unit)
    drop = first.series.values - sum(
        (s.series.at(first.series.time) * s.in_si(1.0) / unit.factor for s in behind), 0.0
    )
    late = np.median(drop[-(len(drop) // 10 + 1) :])
    limit = 2 * float(max(abs(np.quantile(drop, 0.75)), abs(late))) or abs(first.series.high) or 1
    is_membrane = _is_membrane(sensed)
    flows = _measuring(sensed, "flow")
    if is_membrane:
        flows = [s for s in flows if s.has(_PERMEATE)] + [s for s in sensed if s.has(r"\bflux\b")]
    if flows:
        # A unit that is no flow, such as a flux's, is left out: the flow then only shows stops.
        usable = flows[0].column.unit is None or flows[0].measures("flow")
        sensors["flow"] = sensor(flows[0], "") if usable else Sensor(flows[0], "")
    constants = {"fails_at": _limit(wishes, quantity(limit, 2, first.unit), first.unit)}
    return Choice("pipe", why, constants, sensors, is_membrane)


def _indicator(series: Series, wishes: Wishes) -> Choice:
    value = sensor(series, wishes.unit_of(None))
    rises, reach = series.late >= series.early, series.high - series.low or abs(series.high) or 1
    limit = series.high + reach / 2 if rises else series.low - reach / 2
    if limit <= 0 < series.low:
        limit = series.late / 2
    digits = 2 + max(0, math.ceil(math.log10(abs(limit) / reach))) if limit else 1
    constants = {"fails_at": _limit(wishes, quantity(limit, digits, value.unit), value.unit)}
    if stated := wishes.limit:
        rises = stated[0] > (value.in_si(series.early) if stated[1].text else series.early)
    remark = "" if stated else "GUESS: as it does in the log"
    constants["direction"] = ("rises" if rises else "falls", remark)
    why = "any one quantity that moves towards a limit"
    guessed = value.unit_guessed or not (value.unit or stated)
    return Choice("indicator", why, constants, {"value": Sensor(series, value.unit, guessed)})


def _limit(wishes: Wishes, stand_in: str, unit: str) -> tuple[str | float, str]:
    """A plain number is in the signal's unit."""
    if wishes.fails_at is None:
        return stand_in, _LIMIT
    return wishes.fails_at if wishes.unit_of(None) else f"{wishes.fails_at} {unit}".strip(), ""


def _is_membrane(sensed: Sequence[Series]) -> bool:
    return any(series.has(r"permea|filtrate|membran|\bflux\b") for series in sensed)


def _measuring(all_series: Sequence[Series], dimension: str) -> list[Series]:
    return [series for series in all_series if series.measures(dimension)]


def typical_si(series: Series) -> float:
    usual = float(np.median(series.values))
    return series.column.unit.to_si(usual) if series.column.unit else usual


def sensor(series: Series, likely_unit: str) -> Sensor:
    stated = series.column.unit
    return Sensor(series, stated.text) if stated else Sensor(series, likely_unit, bool(likely_unit))


def quantity(number: float, digits: int, unit: str) -> str:
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:.12g} {unit}".strip()
