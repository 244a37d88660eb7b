"""Which column of a table of maintenance is the time, the asset, the action or a finding."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from monitor.errors import InputError
from monitor.sources.logs.clock import time_form
from monitor.sources.logs.names import ASSET_NAMES, TIME_NAMES, Column, Finder, fold
from monitor.sources.logs.sheet import Sheet, as_text
from monitor.sources.maintenance_words import Action, action_of, answer_of

ACTION_NAMES = ("action", "work", "workdone", "activity", "event", "task", "maintenance", "job")
DEPTH_NAMES = ("depth", "crackdepth")
_DEPTH_SD_NAMES = ("depthsd", "crackdepthsd")
_LENGTH_NAMES = ("cracklength", "length")
_STATUS_NAMES = ("status", "state")
_END = re.compile(r"(date|time)?(end|finish|complet|done)(ed|ion)?(date|time|at|on)?")
_THING = re.compile(
    r"(equipment|machine|tag|well|line|filter|train|unit|log|anlage)(id|no|number|name)?"
)


@dataclass(frozen=True)
class WorkLayout:
    """Columns by position."""

    times: tuple[tuple[int, Action | None], ...]
    """Each with the work that its heading names, if any."""
    asset: int | None
    action: int | None
    ticks: tuple[tuple[int, Action], ...]
    """Columns headed by a kind of work, that say yes or no."""
    status: int | None
    depth: int | None
    depth_sd: int | None
    length: int | None


def find_work_layout(
    sheet: Sheet, assets: Collection[str], time_names: Collection[str], *, elapsed: bool
) -> WorkLayout:
    """`assets` are all the names that a row may be for, and `time_names` those of the logs."""
    cells = [as_text(head).drop_nulls().to_list() for head in sheet.head]
    headed = {n: work for n, c in enumerate(sheet.columns) if (work := action_of(c.stem))}
    ticks = {
        n: work
        for n, work in headed.items()
        if cells[n] and all(answer_of(cell) is not None for cell in cells[n])
    }
    depth, depth_sd = _named(sheet, DEPTH_NAMES), _named(sheet, _DEPTH_SD_NAMES)
    length = None if depth is None else _named(sheet, _LENGTH_NAMES)
    if length is not None and _measures_time(sheet, length):  # how long the job took
        length = None
    free = [n for n in range(len(cells)) if n not in (*ticks, depth, depth_sd, length)]
    times = _find_times(sheet, free, headed, time_names, elapsed)
    free = [n for n in free if n not in dict(times)]
    asset = _find_asset(sheet, {n: cells[n] for n in free}, assets)
    action = _find_action(sheet, {n: cells[n] for n in free if n != asset})
    status = _named(sheet, _STATUS_NAMES)
    return WorkLayout(times, asset, action, tuple(ticks.items()), status, depth, depth_sd, length)


def _named(sheet: Sheet, names: Sequence[str]) -> int | None:
    words = [Column(fold(column.name)).word for column in sheet.columns]
    return next((words.index(name) for name in names if name in words), None)


def _find_times(
    sheet: Sheet, free: list[int], headed: dict[int, Action], stated: Collection[str], elapsed: bool
) -> tuple[tuple[int, Action | None], ...]:
    """Only a column of the logs' own kind of time will do: a table may hold dates and hours."""
    columns, forms = sheet.columns, {n: time_form(sheet.head[n]) for n in free}
    dated = [n for n in free if forms[n] in ("stamp", "date", "epoch")]
    counted = [n for n in free if forms[n] in ("count", "clock")]
    as_in_logs = [Finder(columns).find(name) for name in stated]
    by_name = [n for name in TIME_NAMES for n in free if columns[n].word == name]
    # A spreadsheet's dates may be counts, which the clock tells from elapsed time.
    fitting = counted if elapsed else dated or counted
    if named := [n for n in (*as_in_logs, *by_name) if n is not None and n in fitting]:
        return ((named[0], None),)
    if of_work := tuple((n, headed[n]) for n in fitting if n in headed):
        return of_work
    timely = [n for n in fitting if n in dated or _measures_time(sheet, n)]
    if len(ends := [n for n in timely if _END.fullmatch(columns[n].word)] or timely) == 1:
        return ((ends[0], None),)
    if timely:
        raise InputError(
            f"{columns[timely[0]].name!r} and {columns[timely[1]].name!r} both hold times. "
            "Rename the one at which the work was done to 'time'."
        )
    if elapsed and dated:
        raise other_kind_of_time(elapsed)
    example = "'hours'" if elapsed else "'time', with dates such as 2026-03-14"
    raise InputError(f"no column is plainly the time of the work. Head one {example}.")


def _measures_time(sheet: Sheet, n: int) -> bool:
    unit = sheet.columns[n].unit
    return unit is not None and unit.dimension == "time"


def other_kind_of_time(elapsed: bool) -> InputError:
    if elapsed:
        return InputError(
            "it has dates, and the logs count elapsed time. Give each time as the logs count it, "
            "under a heading such as 'hours'."
        )
    return InputError("it counts elapsed time, and the logs have dates. Give the work its dates.")


def _find_asset(sheet: Sheet, cells: dict[int, list[str]], assets: Collection[str]) -> int | None:
    if (named := _named(sheet, ASSET_NAMES)) is not None:
        return named
    known, words = set(map(fold, assets)), {n: sheet.columns[n].word for n in cells}
    things = [n for n in cells if _THING.fullmatch(words[n])]
    # A number equals an asset's id by chance, unless its heading says what it is.
    for columns, names in ((things, known), (cells, {n for n in known if not n.isdigit()})):
        hits = {n: sum(fold(cell) in names for cell in cells[n]) for n in columns}
        if any(hits.values()):
            return max(hits, key=hits.__getitem__)
    # Rows for several things that nobody knows must not all be given to one asset.
    return next((n for n in things if len(set(cells[n])) > 1), None)


def _find_action(sheet: Sheet, cells: dict[int, list[str]]) -> int | None:
    def share(n: int) -> float:
        return sum(action_of(cell) is not None for cell in cells[n]) / max(len(cells[n]), 1)

    named = [n for n in cells if sheet.columns[n].word in ACTION_NAMES and cells[n]]
    likely = [n for n in named if share(n)] or [n for n in cells if share(n)] or named
    return max(likely, key=share, default=None)
