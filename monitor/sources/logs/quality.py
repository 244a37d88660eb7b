"""A log's columns of quality flags, and the readings that they spoil."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

from monitor.config.logs import QualityField
from monitor.sources.logs.layout import Layout
from monitor.sources.logs.names import Finder
from monitor.sources.logs.sheet import Cells, Sheet, Wanted, as_text
from monitor.sources.quality import Judge, Kind, Verdict, flag_name
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import VALUE_NAMES

_WITNESSES = 3  # columns of readings, whose moves show which code is the good one
_OPC_GOOD = "192"


@dataclass(frozen=True)
class _Flag:
    column: int
    judge: Judge
    judged: frozenset[int]


class Flags:
    """`readings` are the columns to be judged, and `stated` what the plant file says of quality."""

    def __init__(
        self,
        sheet: Sheet,
        layout: Layout,
        readings: Collection[int],
        stated: Collection[QualityField | None],
        tally: Tally,
    ) -> None:
        usual = list(_usual_flags(sheet, layout, readings, tally))
        self._flags: dict[QualityField | None, list[_Flag]] = {}
        for field in stated:
            self._flags[field] = usual if field is None else []
            if field is None or field.source is None:
                continue
            column = Finder(sheet.columns).find(field.source)
            if column is None:
                tally.warn(f"no column is {field.source!r}, which is named for the quality.")
                self._flags[field] = usual
                continue
            name = flag_name(sheet.columns[column].word)
            judge = Judge(field.source, name.kind if name else Kind.QUALITY, tally, field)
            self._flags[field] = [_Flag(column, judge, frozenset(readings))]
        flags = list(dict.fromkeys(flag for some in self._flags.values() for flag in some))
        self.columns = sorted({flag.column for flag in flags})
        _gather_evidence(sheet, layout, flags)

    def spoiling(
        self, cells: Cells, column: int, stated: QualityField | None, verdict: Verdict
    ) -> Iterator[tuple[pl.Series, pl.Series]]:
        """For each flag of a column, the rows that get this verdict, and the flags as text."""
        for flag in self._flags[stated]:
            if column in flag.judged:
                text = cells[flag.column].cast(pl.String)
                found = text.unique().drop_nulls().sort()
                bad = [one for one in found if flag.judge.verdict(one, foresight=True) is verdict]
                if bad:
                    yield text.is_in(bad).fill_null(False), text


def _usual_flags(
    sheet: Sheet, layout: Layout, readings: Collection[int], tally: Tally
) -> Iterator[_Flag]:
    for column, name in layout.qualities:
        judged = frozenset(n for n in readings if name.judges(sheet.columns[n].word))
        of_value = any(sheet.columns[n].word in VALUE_NAMES for n in judged)
        title, by_tag = sheet.columns[column].name, layout.tag is not None
        yield _Flag(
            column, Judge(title, name.kind, tally, of_value=of_value, by_tag=by_tag), judged
        )


def _gather_evidence(sheet: Sheet, layout: Layout, flags: list[_Flag]) -> None:
    """Codes are judged on the whole file, since it may open with an outage."""
    keys = [n for n in (layout.asset, layout.tag) if n is not None]
    unsettled = []
    for flag in flags:
        first = as_text(sheet.head[flag.column]).drop_nulls()
        if len(first) and (first == _OPC_GOOD).all():
            flag.judge.learn(_OPC_GOOD, len(first), len(first))
        elif flag.judged and (
            not len(first) or any(map(flag.judge.needs_evidence, first.unique()))
        ):
            unsettled.append((flag, sorted(flag.judged)[:_WITNESSES]))
    columns = {n for flag, witnesses in unsettled for n in (flag.column, *witnesses)}
    for cells in sheet.read(Wanted({*columns, *keys}), Tally(quiet=True)) if columns else ():
        frame = pl.DataFrame({str(n): as_text(column) for n, column in cells.items()})
        for flag, witnesses in unsettled:
            moved = pl.any_horizontal(_moves(str(n), list(map(str, keys))) for n in witnesses)
            codes = frame.select(code=str(flag.column), moved=moved).drop_nulls("code")
            counts = codes.group_by("code", maintain_order=True).agg(pl.len(), pl.sum("moved"))
            for code, rows, moves in counts.rows():
                flag.judge.learn(code, rows, moves)


def _moves(name: str, keys: list[str]) -> pl.Expr:
    cell = pl.col(name)
    before = cell.shift().over(keys) if keys else cell.shift()
    return ((cell != before) & cell.str.contains("[1-9]")).fill_null(False)
