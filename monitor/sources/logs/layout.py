"""Which column of a log is the time, the asset, the tag, the value or a quality flag."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import polars as pl

from monitor.config.logs import LogOptions, QualityField, TimeColumn
from monitor.errors import InputError, suggest
from monitor.sources import vocabulary as names
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.clock import not_a_time, time_form
from monitor.sources.logs.names import Column, Finder
from monitor.sources.logs.numbers import unit_in_cells
from monitor.sources.logs.sheet import Sheet, Wanted, as_text
from monitor.sources.quality import FlagName, flag_name
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import fold

_SOUNDS_LIKE_TIME = re.compile(r"time|zeit|date|epoch|elapsed|stamp")
_UNLIKELY = len(names.TIME_NAMES) + 1
_STATE_INTERVAL = 'state its interval: signals.time = { every = "1 s" }'


class NoTimeError(InputError):
    """Nothing in the log could be its time."""


@dataclass(frozen=True)
class Sought:
    """What the plant file looks for in a log."""

    sources: Collection[str] = ()
    times: Sequence[TimeColumn] = ()
    assets: Collection[str] = ()
    options: LogOptions = LogOptions()  # noqa: RUF009  (it is frozen)
    labels: Collection[str] = ()
    """The columns that a `where` or `--by` names."""
    qualities: Collection[QualityField | None] = (None,)
    """What the signals state of their quality, with None for those that state nothing."""

    @property
    def names(self) -> list[str]:
        return [*self.sources, *(t.source for t in self.times if t.source), *self.assets]


@dataclass(frozen=True)
class Layout:
    """Columns by position."""

    time: tuple[int, ...]
    """One column, a date and a time of day, or none where the plant file states the interval."""
    part: tuple[int, int] | None
    """A column with parts of a second, and the nanoseconds in one."""
    asset: int | None
    tag: int | None
    value: int | None
    """With `tag`, for a log of one row per reading."""
    unit: int | None
    qualities: tuple[tuple[int, FlagName], ...]
    labels: dict[str, int]
    signals: frozenset[int]

    @property
    def taken(self) -> set[int | None]:
        """The columns that say something of the readings, and hold none."""
        flags = (n for n, _ in self.qualities)
        part = self.part and self.part[0]
        return {*self.time, part, self.asset, self.tag, self.unit, *flags, *self.labels.values()}


def find_layout(sheet: Sheet, sought: Sought) -> Layout:
    finder, options = Finder(sheet.columns), sought.options
    signals = {n for source in sought.sources if (n := finder.find(source)) is not None}
    labels = {name: n for name in sought.labels if (n := finder.find(name)) is not None}
    time = _time_columns(sheet, finder, sought, signals)
    _refuse_own_times(sheet, signals)
    part = _find_part(sheet, finder, sought, {*time, *signals}) if time else None
    asset = _find_asset(sheet, finder, options.asset, labels.values())
    taken = {*time, part and part[0], asset, *labels.values()}
    stated = [finder.find(name) if name else None for name in (options.tag, options.value)]
    tag, value = _find_tags(sheet, sought.sources, signals, taken, *stated)
    beside = "" if value is None else sheet.columns[value].word
    words = {column.word for column in sheet.columns}
    words |= {"", *(word.removesuffix("value") for word in words)}
    flags = ((n, flag_name(c.word, beside)) for n, c in enumerate(sheet.columns))
    return Layout(
        time=time,
        part=part,
        asset=asset,
        tag=tag,
        value=value,
        unit=None if tag is None else _named(sheet.columns, names.UNIT_NAMES),
        qualities=tuple(
            (n, flag) for n, flag in flags if flag and flag.subject in words and n not in signals
        ),
        labels=labels,
        signals=frozenset(signals),
    )


def sounds_like_time(column: Column) -> bool:
    return _rank(column) < _UNLIKELY or names.timed_signal(column.stem) is not None


def holds_numbers(head: pl.Series) -> bool:
    """Whether a fair share of a column's filled cells are numbers."""
    if head.dtype != pl.String:
        return head.dtype.is_numeric() and head.null_count() < len(head)
    if 4 * head.cast(pl.Float64, strict=False).is_finite().sum() > len(head):
        return True
    text = as_text(head).drop_nulls()
    return bool(unit_in_cells(head)) or 4 * int(
        text.str.contains(r"^[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?$").sum()
    ) > len(text)


def _named(columns: Sequence[Column], usual: Sequence[str]) -> int | None:
    words = [column.word for column in columns]
    return next((words.index(word) for word in usual if word in words), None)


def _find_asset(
    sheet: Sheet, finder: Finder, stated: str | None, labels: Collection[int]
) -> int | None:
    """A column that is empty throughout names no asset, nor does one that a `where` reads."""
    if stated and (column := finder.find(stated)) is not None:
        return column
    column = _named(sheet.columns, names.ASSET_NAMES)
    if column is None or column in labels:
        return None
    blocks = (cells[column] for cells in sheet.read(Wanted([column]), Tally(quiet=True)))
    filled = (as_text(cells).is_not_null().any() for cells in chain([sheet.head[column]], blocks))
    return column if any(filled) else None


def _find_part(
    sheet: Sheet, finder: Finder, sought: Sought, taken: Collection[int]
) -> tuple[int, int] | None:
    for stated in (time.milliseconds for time in sought.times if time.milliseconds):
        if (column := finder.find(stated)) is None:
            nearest = suggest(stated, [column.name for column in sheet.columns])
            raise InputError(f"no column is {stated!r}, for signals.time.milliseconds. {nearest}")
        return column, 10**6
    for n, found in enumerate(sheet.columns):
        if n not in taken and (tick := names.part_of_second(names.word(found.name))):
            counts = as_text(sheet.head[n]).cast(pl.Float64, strict=False).drop_nulls()
            if len(counts) and counts.is_between(0, 1e9 / tick, "left").all():
                return n, tick
    return None


def _time_columns(
    sheet: Sheet, finder: Finder, sought: Sought, signals: Collection[int]
) -> tuple[int, ...]:
    """A stated interval serves only where the log has no dates."""
    stated = _stated_time(finder, dict.fromkeys(time.source or "" for time in sought.times))
    if stated is not None or not any(time.every for time in sought.times):
        return _find_time(sheet, stated, signals)
    try:
        time = _find_time(sheet, None, signals)
    except InputError:
        return ()
    first = sheet.head[time[0]]
    is_dated = time_form(first) in ("stamp", "date", "epoch")
    return time if is_dated and (len(time) == 2 or first.n_unique() > 1) else ()


def _stated_time(finder: Finder, time_sources: Collection[str]) -> int | None:
    found = next((n for source in time_sources if (n := finder.find(source)) is not None), None)
    if found is None and time_sources and "" not in time_sources:
        source = next(iter(time_sources))
        choices = [column.name for column in finder.columns]
        raise InputError(f"no column is {source!r}, for signals.time. {suggest(source, choices)}")
    return found


def _find_time(sheet: Sheet, stated: int | None, signals: Collection[int]) -> tuple[int, ...]:
    free = (n for n in range(len(sheet.columns)) if n not in signals)
    order = sorted(free, key=lambda n: _rank(sheet.columns[n]))
    forms = {n: time_form(sheet.head[n]) for n in (order if stated is None else [stated, *order])}
    first = {form: n for n, form in reversed(forms.items())}
    if "date" in first and "clock" in first:
        pair = (first["date"], first["clock"])
        if stated in pair or (stated is None and "stamp" not in first):
            return pair
    return (_guess_time(sheet, forms) if stated is None else stated,)


def _rank(column: Column) -> int:
    """Lowest for the likeliest name of a time."""
    if column.word in names.TIME_NAMES:
        return names.TIME_NAMES.index(column.word)
    return _UNLIKELY - bool(_SOUNDS_LIKE_TIME.search(column.word))


def _guess_time(sheet: Sheet, forms: Mapping[int, str | None]) -> int:
    """Dates come before elapsed time, unless they stand still, as that of a test's start does."""
    named = [n for n in forms if _rank(sheet.columns[n]) < _UNLIKELY]
    dated = [n for n in forms if forms[n] in ("stamp", "date")]
    dated += [n for n in forms if forms[n] == "epoch" and (n in named or n == 0)]
    moving = [n for n in forms if n in dated and sheet.head[n].drop_nulls().n_unique() > 1]
    counted = [n for n in named if forms[n] in ("count", "clock") and _is_named_clock(sheet, n)]
    if named_moving := [n for n in moving if n in named]:
        # A column of whole days gives way to a finer one, unless it is itself called the time.
        return min(
            named_moving,
            key=lambda n: sheet.columns[n].word.startswith("dat") and forms[n] == "date",
        )
    if len(moving) > 1 and 0 not in moving:
        likely = sheet.columns[moving[0]].name
        raise AmbiguityError("several columns hold dates", "time.from", likely, "or another column")
    choices = (
        *sorted(moving),
        *counted,
        *dated,
        *(n for n in forms if n == 0 and forms[n] == "clock"),
    )
    # A timer must not stand in for a column that is called the time, and cannot be read.
    unread = [n for n in named if forms[n] is None and _holds_other_text(sheet, n)]
    if unread and choices and _rank(sheet.columns[choices[0]]) == _UNLIKELY - 1 and not dated:
        raise not_a_time(sheet.columns[unread[0]], sheet.head[unread[0]])
    if not choices:
        raise _no_time(sheet, list(forms))
    return choices[0]


def _holds_other_text(sheet: Sheet, n: int) -> bool:
    is_plainly_time = sheet.columns[n].word in ("time", "timestamp", "datetime")
    return is_plainly_time and sheet.head[n].null_count() < len(sheet.head[n])


def _refuse_own_times(sheet: Sheet, signals: Collection[int]) -> None:
    """Some historians put a column of times before each signal, and the rows need not line up."""
    before = [n - 1 for n in sorted(signals) if n and n - 1 not in signals]
    times = [n for n in before if time_form(sheet.head[n]) in ("stamp", "epoch")]
    named = [n for n in times if _rank(sheet.columns[n]) < _UNLIKELY]
    if len(named) == len(signals) and any(
        not sheet.head[n].equals(sheet.head[named[0]]) for n in named
    ):
        raise InputError(
            "each signal has a time column of its own, and they differ. Export one time column for "
            "all, one row per reading, or one file per signal."
        )


def _is_named_clock(sheet: Sheet, n: int) -> bool:
    """Under a name such as `T` or `response time`, numbers must also run like a clock."""
    word = sheet.columns[n].word
    if "timer" in word:  # it starts again with each cycle, unless it times the whole log
        return as_text(sheet.head[n]).cast(pl.Float64, strict=False).drop_nulls().is_sorted()
    return (word in names.TIME_NAMES and word not in ("t", "data")) or _one_way(sheet.head[n])


def _one_way(head: pl.Series) -> bool:
    text = as_text(head).str.replace(",", ".").str.replace_all(":", "")
    steps = text.cast(pl.Float64, strict=False).drop_nulls().diff().drop_nulls()
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return 8 * min(rises, falls) < max(rises, falls)


def _is_even(head: pl.Series) -> bool:
    """Whether most steps are alike, as those of a clock are and those of a reading are not."""
    numbers = as_text(head).str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls()
    steps = numbers.diff().drop_nulls()
    usual = float(steps.median() or 0)  # type: ignore[arg-type]
    return usual > 0 and 2 * ((steps - usual).abs() < 0.02 * usual).sum() > len(steps)


def _no_time(sheet: Sheet, candidates: Sequence[int]) -> InputError:
    for n in candidates:
        if sheet.columns[n].word in names.TIME_NAMES and not holds_numbers(sheet.head[n]):
            return not_a_time(sheet.columns[n], sheet.head[n])
    steady = [n for n in candidates if sheet.columns[n].name and _one_way(sheet.head[n])]
    counting = [n for n in steady if re.search("cycle|step|count", sheet.columns[n].word)]
    steady = counting or [n for n in steady if _is_even(sheet.head[n])]
    if not steady:
        return NoTimeError(
            f"no column is the time. Name it with signals.time, or {_STATE_INTERVAL}."
        )
    likely = sheet.columns[steady[0]].name
    otherwise = f"or another column. If it has no time, {_STATE_INTERVAL}"
    return AmbiguityError("no column is plainly the time", "time.from", likely, otherwise)


def _find_tags(
    sheet: Sheet,
    sources: Collection[str],
    signals: Collection[int],
    taken: Collection[int | None],
    tag: int | None,
    value: int | None,
) -> tuple[int | None, int | None]:
    """The tag and value columns of a log that has one row per reading, unless they are stated."""
    if tag is not None and value is not None:
        return tag, value
    free = [n for n in range(len(sheet.columns)) if n not in taken]
    value = _named(sheet.columns, names.VALUE_NAMES) if value is None else value
    if set(signals) - {value}:
        return None, None
    if value is None:
        unnamed = (n for n in free if n != tag and not _is_label(sheet.columns[n]))
        numeric = list(islice((n for n in unnamed if holds_numbers(sheet.head[n])), 2))
        value = numeric[0] if len(numeric) == 1 else None
    if value is None or tag is not None:
        return (None, None) if value is None else (tag, value)
    looked_for = set(map(fold, sources))
    usual = [n for name in (*names.TAG_NAMES, "id") for n in free if sheet.columns[n].word == name]
    for n in (*usual, *free):
        if n != value and looked_for & set(map(fold, as_text(sheet.head[n]).drop_nulls().unique())):
            return n, value
    filled = (n for n in usual if n != value and sheet.head[n].null_count() < len(sheet.head[n]))
    tag = next((n for n in filled if sources or sheet.columns[n].word != "id"), None)
    return (None, None) if tag is None or signals else (tag, value)


def _is_label(column: Column) -> bool:
    return column.word in names.TAG_NAMES or bool(flag_name(column.word))
