"""A table of cells under a header, whatever kind of file holds it."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import polars as pl

from monitor.errors import InputError
from monitor.sources.logs.names import Column
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import TIME_NAMES, VALUE_NAMES, fold

HEAD_ROWS = 2000
COMMENT = re.compile("#(?!###)")  # a row of them is a spreadsheet's column that was too narrow
Cells: TypeAlias = dict[int, pl.Series]
"""Some rows of the wanted columns. A column is text wherever it is not cleanly numeric."""

_VALUE = re.compile(
    r"""[='"\s$]*[-+−(]?[.,]?\d[\d\s.,:/'+TZeE)"%-]*(\s\S{1,6})?"""  # numbers and numeric times
    r"|.*\d:\d\d.*|\d+\W+\w{3,9}\W+\d+|\w{3,9}\W+\d+\W+\d{4}|(?i:nan)"
)


class EmptyLogError(InputError):
    """A file with at most a header, as a logger leaves for a day when nothing ran."""


@dataclass(frozen=True)
class Wanted:
    """Columns by position."""

    texts: Collection[int]
    numbers: Collection[int] = ()
    plain: bool = False
    """The numbers have a decimal point, so the file's own reader may convert them."""

    def __iter__(self) -> Iterator[int]:
        return iter(sorted({*self.texts, *self.numbers}))


@dataclass(frozen=True)
class Sheet:
    form: str
    """The kind of file, in words."""
    columns: list[Column]
    head: list[pl.Series]
    """The first rows of each column, to recognise it by."""
    read: Callable[[Wanted, Tally], Iterator[Cells]]
    """Every row, a block at a time."""
    separator: str = ""


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    body: int
    """The first row below the names and units."""


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> Header:
    """Find the names among titles, comments and units: words above columns of numbers."""
    filled = [row for row in rows if any(row) and not COMMENT.match(row[0])]
    if not any(map(any, rows)):
        raise EmptyLogError("the log is empty.")
    last = filled[-max(1, min(40, len(filled) // 2)) :]
    counts = Counter(n for row in last for n, cell in enumerate(row) if _is_value(cell))
    numeric = {n for n, count in counts.items() if 4 * count > len(last)}
    if not numeric:
        error = EmptyLogError if len(filled) < 5 else InputError
        raise error("the log has no rows of times and numbers.")
    known = {*TIME_NAMES, *VALUE_NAMES, *map(fold, names)}
    scores = [_header_score(row, numeric, known) for row in rows[:300]]
    if max(scores) <= 0:
        raise InputError("the log has no header. Add a first line that names the columns.")
    at = scores.index(max(scores))
    body = at + 1
    while body < min(at + 4, len(rows)) and not any(map(_is_value, rows[body])):
        body += 1
    units = next((row for row in rows[at + 1 : body] if any(row)), [])
    labels = [re.sub(r"^#\s*(?=\w)", "", " ".join(cell.split())) for cell in rows[at]]
    padded = [*units, *[""] * len(labels)]
    above = [*(rows[at - 1] if at else ()), *[""] * len(labels)]
    return Header([Column(*cells) for cells in zip(labels, padded, above, strict=False)], body)


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[pl.Series]:
    """Rows of text as columns, with null for what is empty or missing."""
    return [
        pl.Series([row[n] or None if n < len(row) else None for row in rows], dtype=pl.String)
        for n in range(width)
    ]


def as_text(cells: pl.Series) -> pl.Series:
    """Cells as trimmed text, with null for an empty one."""
    return cells.cast(pl.String).str.strip_chars().replace("", None)


def _is_value(cell: str) -> bool:
    return len(cell) < 80 and _VALUE.fullmatch(cell) is not None


def _header_score(row: Sequence[str], numeric: Collection[int], known: Collection[str]) -> float:
    cells = [row[n] for n in numeric if n < len(row) and row[n]]
    words = {cell for cell in cells if not _is_value(cell)}
    hits = sum(fold(word) in known or Column(word).word in known for word in words)
    return len(words) + 2 * hits - 0.9 * sum(map(_is_value, cells)) * (not hits)
