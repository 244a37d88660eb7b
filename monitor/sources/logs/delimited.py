"""CSV and its relatives: any usual separator, with titles and units around the header."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import IO

import polars as pl

from monitor import text
from monitor.csv_rows import SEPARATORS, split_rows, stated_separator, unquoted
from monitor.errors import InputError
from monitor.sources.logs.names import Column
from monitor.sources.logs.sheet import (
    COMMENT,
    HEAD_ROWS,
    Cells,
    Sheet,
    Wanted,
    as_text,
    find_header,
    text_columns,
)
from monitor.sources.tally import Tally


def open_delimited(file: IO[bytes], names: Collection[str]) -> Sheet:
    lines = _first_lines(file, names)
    separator = _find_separator(lines)
    rows, ends = _split(lines, separator)
    header = find_header(rows, names)
    width = len(header.columns)
    body = [row for row in rows[header.body :] if any(row)]
    if 2 * sum(any(row[width:]) for row in body) > len(body):
        raise InputError(
            f"its rows have more fields than the {width} that the header names, as when numbers "
            f"or times hold the {SEPARATORS[separator]} that separate the fields. Export it "
            "with another separator, or name every column."
        )
    reader = _Reader(file, names, separator, header.columns, ends[header.body - 1])
    form = f"text, separated by {SEPARATORS[separator]}"
    return Sheet(form, header.columns, text_columns(body, width), reader.read, separator)


@dataclass(frozen=True)
class _Reader:
    file: IO[bytes]
    names: Collection[str]
    separator: str
    columns: list[Column]
    lines_above: int

    def read(self, wanted: Wanted, tally: Tally) -> Iterator[Cells]:
        to_skip, before = self.lines_above, b""
        for block in text.text_blocks(self.file, self.names, text.BLOCK):
            if to_skip:
                *skipped, block = block.split(b"\n", to_skip)
                to_skip -= len(skipped)
            if to_skip or not block:
                continue
            if not block.endswith(b"\n") and self._cut_short(block, before):
                tally.skip("last line cut short", 1, block.decode())
                continue
            before = block[-50_000:]
            frame = self._parse(block, wanted)
            surplus = frame[str(len(self.columns))]
            if surplus.null_count() < len(frame):
                fits = as_text(surplus).is_null()
                tally.skip("rows with more fields than the header", int((~fits).sum()))
                frame = frame.filter(fits)
            cells = {n: frame[str(n)] for n in wanted}
            self._refuse_other_header(cells, wanted)
            yield cells

    def _parse(self, block: bytes, wanted: Wanted) -> pl.DataFrame:
        """The wanted columns and one beyond the header's, by the fastest way that is right."""
        width, quoted = len(self.columns), b'"' in block
        attempts = [set(wanted.numbers) - set(wanted.texts)] if wanted.plain else []
        for floats in [*attempts, set()] if self.separator != " " else []:
            try:
                frame = pl.read_csv(
                    block,
                    has_header=False,
                    separator=self.separator,
                    quote_char='"' if quoted else None,
                    schema={
                        str(n): pl.Float64 if n in floats else pl.String for n in range(width + 1)
                    },
                    columns=sorted({*wanted, width}),
                    truncate_ragged_lines=True,
                    missing_columns="insert",
                    extra_columns="ignore",
                )
            except pl.exceptions.PolarsError:
                continue
            if not quoted or self._plainly_quoted(block, len(frame)):
                return frame
            break
        rows, _ = _split(block.decode().removesuffix("\n").split("\n"), self.separator)
        return pl.DataFrame(
            {str(n): cells for n, cells in enumerate(text_columns(rows, width + 1))}
        )

    def _plainly_quoted(self, block: bytes, rows: int) -> bool:
        """No quote has swallowed a line, or been missed for the space before it."""
        return rows >= block.count(b"\n") and f'{self.separator} "'.encode() not in block

    def _cut_short(self, line: bytes, before: bytes) -> bool:
        """Whether a last line has fewer fields than all before it, or a shorter last number."""
        earlier, _ = _split(before.decode(errors="ignore").split("\n")[1:-1], self.separator)
        earlier = [row for row in earlier if any(row)]
        last = _split([line.decode()], self.separator)[0][0]
        if not earlier or not any(last):
            return False
        if line.count(b'"') % 2 or len(last) < min(map(len, earlier)):
            return True
        above = [row[-1] for row in earlier if row[-1][-1:].isdigit()]
        return len(above) >= 20 and last[-1][-1:].isdigit() and len(last[-1]) < min(map(len, above))

    def _refuse_other_header(self, cells: Cells, wanted: Wanted) -> None:
        """Files joined end to end are fine, unless their columns differ."""
        for n, column in cells.items():
            if column.dtype == pl.String and n in wanted.numbers:
                others = {other.name for other in self.columns} - {self.columns[n].name, ""}
                found = column.filter(column.is_in([name for name in others if name[0] > "9"]))
                if len(found):
                    raise InputError(
                        f"a second header further down has {found[0]!r} where the first has "
                        f"{self.columns[n].name!r}. Save each table as a file of its own."
                    )


def _first_lines(file: IO[bytes], names: Collection[str]) -> list[str]:
    lines: list[str] = []
    size = 0
    for block in text.text_blocks(file, names, 1 << 17):
        lines += block.decode().removesuffix("\n").split("\n")
        size += len(block)
        if len(lines) >= HEAD_ROWS or (size > 1 << 20 and len(lines) > 50):
            break
    if text.is_binary("".join(lines[:50])):
        raise InputError("it is not text, a workbook or Parquet. Export it as CSV.")
    return lines[:HEAD_ROWS]


def _find_separator(lines: list[str]) -> str:
    if lines and (stated := stated_separator(lines[0])):
        return stated
    filled = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    last = [unquoted(line).strip() for line in filled[len(filled) // 2 :][-40:]]
    usual = (mark for mark in SEPARATORS if 2 * sum(mark in line for line in last) > len(last))
    return next(usual, ",")


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The trimmed fields of each row, and the number of lines up to its end."""
    if separator == " ":
        lines = [line.strip() for line in lines]
    try:
        found = list(split_rows(lines, separator))
    except csv.Error:  # a stray quote must cost its own line at most
        found = [
            (next(split_rows([line[:100_000]], separator, strict=False))[0], end)
            for end, line in enumerate(lines, 1)
        ]
    return [row for row, _ in found], [end for _, end in found]
