"""Which column of a log is the time, the asset, the tag, the value or a quality flag."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from monitor.errors import InputError, suggest
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs import names
from monitor.sources.logs.clock import not_a_time, time_form
from monitor.sources.logs.names import Column, Finder, fold
from monitor.sources.logs.numbers import unit_in_cells
from monitor.sources.logs.quality import Quality, find_quality
from monitor.sources.logs.sheet import Sheet, as_text

_SOUNDS_LIKE_TIME = re.compile(r"time|zeit|date|epoch|elapsed")
_UNLIKELY = len(names.TIME_NAMES) + 1


@dataclass(frozen=True)
class Layout:
    """Columns by position."""

    time: tuple[int, ...]
    """One column, or a date and a time of day."""
    asset: int | None
    tag: int | None
    value: int | None
    """With `tag`, for a log of one row per reading."""
    unit: int | None
    qualities: tuple[Quality, ...]


def find_layout(sheet: Sheet, sources: Collection[str], time_sources: Collection[str]) -> Layout:
    """`sources` and `time_sources` are what the plant file's signals and times are `from`."""
    finder = Finder(sheet.columns)
    signals = {n for source in sources if (n := finder.find(source)) is not None}
    time = _find_time(sheet, _stated_time(finder, time_sources), signals)
    _refuse_own_times(sheet, signals)
    asset = _named(sheet.columns, names.ASSET_NAMES)
    tag, value = _find_tags(sheet, sources, signals, {*time, asset})
    words = {"", *(column.word for column in sheet.columns)}
    flags = (
        find_quality(n, column, sheet.head[n], tag is not None)
        for n, column in enumerate(sheet.columns)
        if n not in signals
    )
    return Layout(
        time=time,
        asset=asset,
        tag=tag,
        value=value,
        unit=None if tag is None else _named(sheet.columns, names.UNIT_NAMES),
        qualities=tuple(flag for flag in flags if flag and flag.signal in words),
    )


def holds_numbers(head: pl.Series) -> bool:
    """Whether a fair share of a column's filled cells are numbers."""
    if head.dtype != pl.String:
        return head.dtype.is_numeric() and head.null_count() < len(head)
    text = as_text(head).drop_nulls()
    return bool(unit_in_cells(head)) or 4 * int(
        text.str.contains(r"^[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?$").sum()
    ) > len(text)


def _named(columns: Sequence[Column], usual: Sequence[str]) -> int | None:
    words = [column.word for column in columns]
    return next((words.index(word) for word in usual if word in words), None)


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
        raise _which_column(sheet, "several columns hold dates", moving[0])
    choices = (
        *sorted(moving),
        *counted,
        *dated,
        *(n for n in forms if n == 0 and forms[n] == "clock"),
    )
    if not choices:
        raise _no_time(sheet, list(forms))
    return choices[0]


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
    return (word in names.TIME_NAMES and word not in ("t", "data")) or _one_way(sheet.head[n])


def _one_way(head: pl.Series) -> bool:
    text = as_text(head).str.replace(",", ".").str.replace_all(":", "")
    steps = text.cast(pl.Float64, strict=False).drop_nulls().diff().drop_nulls()
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return 8 * min(rises, falls) < max(rises, falls)


def _no_time(sheet: Sheet, candidates: Sequence[int]) -> InputError:
    for n in candidates:
        if sheet.columns[n].word in names.TIME_NAMES and not holds_numbers(sheet.head[n]):
            return not_a_time(sheet.columns[n], sheet.head[n])
    steady = [n for n in candidates if sheet.columns[n].name and _one_way(sheet.head[n])]
    if not steady:
        return InputError("no column is the time. Export the log with its times.")
    counting = [n for n in steady if re.search("cycle|step|count", sheet.columns[n].word)]
    return _which_column(sheet, "no column is plainly the time", (counting or steady)[0])


def _which_column(sheet: Sheet, doubt: str, likely: int) -> AmbiguityError:
    return AmbiguityError(doubt, "time.from", sheet.columns[likely].name, "or another column")


def _find_tags(
    sheet: Sheet, sources: Collection[str], signals: Collection[int], taken: Collection[int | None]
) -> tuple[int | None, int | None]:
    """The tag and value columns of a log that has one row per reading."""
    free = [n for n in range(len(sheet.columns)) if n not in taken]
    value = _named(sheet.columns, names.VALUE_NAMES)
    if set(signals) - {value}:
        return None, None
    numeric = [n for n in free if holds_numbers(sheet.head[n])]
    if value is None and len(numeric) == 1:
        value = numeric[0]
    if value is None:
        return None, None
    looked_for = set(map(fold, sources))
    for n in free:
        if n != value and looked_for & set(map(fold, as_text(sheet.head[n]).drop_nulls().unique())):
            return n, value
    tag = _named(sheet.columns, names.TAG_NAMES)
    return (None, None) if tag is None or tag == value or signals else (tag, value)
