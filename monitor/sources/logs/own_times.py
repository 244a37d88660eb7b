"""Logs with a time column beside each signal, whose rows need not line up."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from monitor.sources.logs.clock import time_form
from monitor.sources.logs.layout import holds_numbers, sounds_like_time
from monitor.sources.logs.names import Column, Finder
from monitor.sources.logs.sheet import Cells, Sheet, Wanted
from monitor.sources.quality import flag_name
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import timed_signal, word


def split_by_time(sheet: Sheet, sources: Collection[str]) -> list[Sheet]:
    """A table for each time column and its signal, or none where the log is not of that kind."""
    columns = sheet.columns
    times = [n for n in range(len(columns)) if _is_time(sheet, n)]
    if len(times) < 2:
        return []
    values = [
        n
        for n, column in enumerate(columns)
        if n not in times and not flag_name(column.word) and holds_numbers(sheet.head[n])
    ]
    pairs = list(zip(times, values, strict=False))
    if len(times) != len(values) or {value - time for time, value in pairs} not in ({1}, {-1}):
        return []
    if len({_role(columns[time], columns[value]) for time, value in pairs}) > 1:
        return []
    starts = [min(pair) for pair in pairs]
    repeated = len({columns[value].name for value in values}) < len(values)
    tables = []
    for (time, value), start, end in zip(pairs, starts, [*starts[1:], len(columns)], strict=True):
        rest = [*range(starts[0]), *range(start + 2, end)]
        signal = _signal(columns[time], columns[value], repeated, sources)
        own_time = columns[time] if columns[value].name else Column("time")
        own_time = own_time if own_time.name else Column("time")
        tables.append(_view(sheet, [time, value, *rest], [own_time, signal]))
    return tables


def _is_time(sheet: Sheet, n: int) -> bool:
    columns = sheet.columns
    beside_unnamed = n + 1 < len(columns) and not columns[n + 1].name
    hinted = sounds_like_time(columns[n]) or not columns[n].name or beside_unnamed
    if not hinted:
        return False
    form = time_form(sheet.head[n])
    return form in ("stamp", "date", "epoch") or (form == "count" and columns[n].word == "time")


def _role(time: Column, value: Column) -> str:
    """What is left of a time's name without its signal's. It is the same for each pair."""
    if not value.name:
        return ""
    own = word(timed_signal(time.stem) or "")
    signal = own if own and value.word.startswith(own) else value.word
    return re.sub(r"\d+$", "", time.word.replace(signal, "", 1) if len(signal) > 1 else time.word)


def _signal(time: Column, value: Column, repeated: bool, sources: Collection[str]) -> Column:
    """The signal's name stands over its values, over its times, or in the row above both."""
    stem = timed_signal(time.stem) or ""
    names = [value.name, stem, time.above, value.above]
    names = [time.name] if not value.name else names[1:] if repeated else names[:2]
    options = [Column(name, value.unit_row or value.remark) for name in names if name]
    sought = (c for c in options if any(Finder([c]).find(source) == 0 for source in sources))
    return next(sought, options[0] if options else value)


def _view(sheet: Sheet, kept: Sequence[int], first: list[Column]) -> Sheet:
    def read(wanted: Wanted, tally: Tally) -> Iterator[Cells]:
        texts, numbers = ([kept[n] for n in some] for some in (wanted.texts, wanted.numbers))
        for cells in sheet.read(Wanted(texts, numbers, wanted.plain), tally):
            yield {n: cells[kept[n]] for n in wanted}

    columns = [*first, *(sheet.columns[n] for n in kept[len(first) :])]
    form = f"{sheet.form}, with a time for each signal"
    return replace(sheet, form=form, columns=columns, head=[sheet.head[n] for n in kept], read=read)
