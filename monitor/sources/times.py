"""Times as people and devices write them, to integer nanoseconds since 1970 UTC."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any

from monitor.config.logs import DATE_ORDERS, LogOptions, fixed_zone
from monitor.errors import InputError
from monitor.records import DAY, EARLIEST, EPOCH, LATEST, SECOND, YEAR_2000
from monitor.sources.doubts import AmbiguityError
from monitor.units import Unit

# Python and polars both run this pattern, so it keeps to the syntax that they share.
STAMP = (
    r"(?i)^(?P<date>.*?[0-9]\.?)"
    r"(?:(?:T|_|,?\s+(?:at\s+|-\s+)?)(?P<hour>[0-9]{1,2})[:.h-](?P<minute>[0-9]{2})"
    r"(?:[:.-](?P<second>[0-9]{2})"
    r"(?:[.,:](?P<fraction>[0-9]{1,9})[0-9]*| (?P<spaced>[0-9]{1,3}))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<zone>(?:UTC|GMT)?\s*[-+][0-9:]{1,5}|[a-z]{1,5})?(?:\s+UTC|\s*[(\[].*[)\]])?)?$"
)
YEAR_LAST = (
    r"^(?:[A-Za-z]{3,9},? +)?([A-Za-z]{3,9} +[0-9]{1,2})"
    r" +([0-9]{1,2}:[0-9:.]+(?: +\S+)?) +([0-9]{4})$"
)
"""As Java and `date` write it: the day, the time with its zone, and then the year."""
COMPACT = r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01]))(?:[T_ -]?(\d\d)(\d\d)(\d\d)?(Z?))?$"
_STAMP, _YEAR_LAST, _COMPACT = map(re.compile, (STAMP, YEAR_LAST, COMPACT))
SHORT_ZONE = re.compile("[A-Z]{3,5}")
_CLOCK_STARTS = (0, 3652 * DAY, YEAR_2000)  # 1970, 1980 and 2000
UNSET_FOR = 31 * DAY
_EPOCHS = (7_305 * DAY, 47_482 * DAY)  # 1990 to 2100: a count that lands there is a date
_NUMBER = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})?")
_ISO = re.compile(r"[0-9]{4}-[0-9-]{5}[T ][0-9:]{8}(\.[0-9]{1,6})?(Z|[-+][0-9:]{5})")
_MICROSECOND = timedelta(microseconds=1)
_DEFAULTS = LogOptions()
# How the months start in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|déc|dic",
)


def parse_time(
    value: str | float, unit: Unit | None = None, options: LogOptions = _DEFAULTS, fold: int = 0
) -> int:
    """The time that text or a number names. A number counts `unit`, or what its size suggests.

    In the hour that autumn repeats, a `fold` of 1 gives the second pass.

    >>> parse_time("1970-01-01T01:00:01.5+01:00"), parse_time(1773468005000)
    (1500000000, 1773468005000000000)
    """
    if isinstance(value, str):
        time = _from_text(value.strip(), unit, options, fold)
    else:
        time = _from_number(value, unit)
    if time is None or not EARLIEST <= time < LATEST:
        raise InputError(
            f"{str(value)[:60]!r} is not a time between 1900 and 2200, such as "
            "2026-03-14T06:00:05Z or a Unix time."
        )
    return time


def split_stamp(text: str) -> re.Match[str] | None:
    """The parts that `STAMP` names."""
    return _STAMP.match(_YEAR_LAST.sub(r"\1 \3 \2", text[:80]))


def is_date(nanoseconds: float) -> bool:
    return _EPOCHS[0] <= nanoseconds < _EPOCHS[1]


def is_unset(time: Any) -> Any:
    """Whether a time, or each of an array, is one that a clock shows before it is set."""
    return sum((start - DAY <= time) & (time < start + UNSET_FOR) for start in _CLOCK_STARTS) > 0


def epoch_tick(number: float) -> int:
    """The nanoseconds in one count of a Unix time of this size: s, ms, µs or ns."""
    return next((tick for tick in (SECOND, 10**6, 10**3) if abs(number) * tick < 1e20), 1)


def parse_date(text: str, order: str | None) -> int | None:
    """Midnight of a date, as if it were UTC, or None where `text` is no date.

    >>> parse_date("2-Jan-70", None) == parse_date("1/2/1970", "month-first") == DAY
    True
    """
    days = date_readings(text)
    if "any" in days or not days:
        return days.get("any")
    return days.get(order or date_order([text]) or "day-first")


def date_order(dates: Collection[str]) -> str | None:
    """The order in which most of `dates` can be read, or None where the order does not matter.

    The year is taken to come last unless the days would then be years, and dots to follow the day.
    """
    readings = {text: days for text in dates if (days := date_readings(text)) and "any" not in days}
    fits = Counter(order for days in readings.values() for order in days)
    best = [order for order in DATE_ORDERS if fits[order] == max(fits.values(), default=-1)]
    if "year-first" in best[1:] and _span(readings, "year-first") < _span(readings, best[0]) / 100:
        doubt = f"the date {next(iter(readings))!r} could have the year first or last"
        raise AmbiguityError(doubt, "date_order", "year-first", f'or "{best[0]}"')
    if best[:2] != ["day-first", "month-first"]:
        return best[0] if best else None
    for text, days in readings.items():
        if "." not in text and days.get("day-first") != days.get("month-first"):
            doubt = f"the date {text!r} could have the day or the month first"
            raise AmbiguityError(doubt, "date_order", "day-first", 'or "month-first"')
    return "day-first"


def date_readings(text: str) -> dict[str, int]:
    """What a date means in each order that it can be read in, or under `any` if its form tells."""
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]{3,}", text.casefold())
    months = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if len(numbers) == 1 and len(numbers[0]) == 8 and not words:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) == 2 and months:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        readings = {"any": (year, str(months[-1]), day)}
    elif len(numbers) != 3 or months or ":" in text:
        return {}
    else:
        a, b, c = numbers
        readings = {"day-first": (c, b, a), "month-first": (c, a, b), "year-first": (a, b, c)}
        if len(a) == 4:
            readings = {"any": (a, b, c)}
    return {order: day for order, parts in readings.items() if (day := _day(*parts)) is not None}


def _span(readings: Mapping[str, Mapping[str, int]], order: str) -> int:
    days = [days[order] for days in readings.values() if order in days]
    return max(days) - min(days)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        midnight = (date(century + int(year), int(month), int(day)) - EPOCH.date()).days * DAY
    except ValueError:
        return None
    return midnight if EARLIEST <= midnight < LATEST else None


def _from_number(number: float, unit: Unit | None) -> int | None:
    if isinstance(number, bool) or not abs(number) < 1e20:
        return None
    tick = round(unit.factor * SECOND) if unit else epoch_tick(number)
    whole = int(number)
    part = (number - whole) * tick
    # A float holds a date only to a fraction of a microsecond: the digits beyond are noise.
    return whole * tick + round(part if abs(whole * tick) < 1e15 else round(part, -3))


def _from_text(text: str, unit: Unit | None, options: LogOptions, fold: int) -> int | None:
    if len(text) > 80:
        return None
    try:
        if _ISO.fullmatch(text):
            return (datetime.fromisoformat(text) - EPOCH) // _MICROSECOND * 1000
        if unit is None and (compact := _COMPACT.match(text)) and compact[4]:
            text = compact.expand(r"\1 \2:\3:\4\5")
        if number := _NUMBER.fullmatch(text):
            return _from_number(float(text) if number.lastindex else int(text), unit)
        return _from_stamp(text, options, fold)
    except ValueError:
        return None


def _from_stamp(text: str, options: LogOptions, fold: int) -> int | None:
    match = split_stamp(text)
    if not match or (midnight := parse_date(match["date"], options.date_order)) is None:
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "pP")
    zone = fixed_zone(match["zone"]) if match["zone"] else options.timezone or UTC
    if zone is None and SHORT_ZONE.fullmatch(match["zone"]):
        zone = options.timezone
    if zone is None:
        return None
    local = EPOCH + timedelta(days=midnight // DAY)
    local = local.replace(hour=hour, minute=minute, second=second, tzinfo=zone, fold=fold)
    fraction = match["fraction"] or match["spaced"] or ""
    return (local - EPOCH) // _MICROSECOND * 1000 + int(fraction.ljust(9, "0"))
