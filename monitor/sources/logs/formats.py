"""Tells a log's format from its content, and opens those that are not delimited text."""

import io
import itertools
import re
from collections.abc import Collection, Iterator
from typing import IO, Any

import msgspec
import polars as pl

from monitor.errors import InputError, suggest
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.delimited import open_delimited
from monitor.sources.logs.names import Column
from monitor.sources.logs.sheet import HEAD_ROWS, Cells, Sheet, Wanted, find_header
from monitor.sources.tally import NOT_JSON, Tally
from monitor.text import first_bytes, text_blocks

_BLOCK_ROWS = 200_000
_POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_OPENING_COMMENTS = re.compile(rb"\A(\s*(//|#).*\n)+")
_NOT_FINITE = re.compile(rb"(?<=[:,\[ ])(NaN|-?Infinity)(?=\s*[,}\]])")


def open_sheet(file: IO[bytes], names: Collection[str], sheet_name: str | None) -> Sheet:
    """The table in a file. `names` are those that the plant file looks for."""
    start = first_bytes(file, 8)
    if start.startswith(b"PAR1"):
        return _open_parquet(file)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _open_workbook(file, names, sheet_name)
    return _open_json(file, names) if is_json(file) else open_delimited(file, names)


def is_json(file: IO[bytes]) -> bool:
    if first_bytes(file, 4) in (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return False
    text = next(text_blocks(file, (), 4096), b"")
    text = _OPENING_COMMENTS.sub(b"", text)
    return re.match(rb'\s*(```\w*\s*)?(\[\s*)?\{\s*("|$)|\s*\[\s*$', text) is not None


def _open_parquet(file: IO[bytes]) -> Sheet:
    def damaged(error: BaseException) -> InputError:
        return InputError(f"the Parquet file cannot be read: {str(error).splitlines()[0]}.")

    def read(wanted: Wanted, _: Tally) -> Iterator[Cells]:
        chosen = table.select(pl.nth(n).alias(str(n)) for n in wanted)
        try:
            for start in range(0, rows, 2 * _BLOCK_ROWS):
                frame = chosen.slice(start, 2 * _BLOCK_ROWS).collect()
                yield {n: frame[str(n)] for n in wanted}
        except _POLARS_ERRORS as error:
            raise damaged(error) from None

    try:
        table = pl.scan_parquet(file if isinstance(file, io.BufferedReader) else file.read())
        while nested := [n for n, kind in table.collect_schema().items() if kind == pl.Struct]:
            table = table.unnest(nested, separator=".")
        schema = table.collect_schema()
        table = table.drop(n for n, kind in schema.items() if kind.is_nested() or kind == pl.Binary)
        head, rows = table.head(HEAD_ROWS).collect(), table.select(pl.len()).collect().item()
    except _POLARS_ERRORS as error:
        raise damaged(error) from None
    return Sheet("Parquet", [Column(name) for name in head.columns], head.get_columns(), read)


def _open_workbook(file: IO[bytes], names: Collection[str], sheet_name: str | None) -> Sheet:
    """A sheet has at most a million rows, so it is read whole."""
    import fastexcel

    try:
        book = fastexcel.read_excel(file.read())
        if sheet_name is not None and sheet_name not in book.sheet_names:
            raise InputError(f"no sheet is {sheet_name!r}. {suggest(sheet_name, book.sheet_names)}")
        tables, refusals = {}, []
        for title in [sheet_name] if sheet_name else book.sheet_names:
            try:
                tables[title] = _open_worksheet(book, title, names)
            except InputError as refusal:
                refusals.append(refusal)
    except fastexcel.FastExcelError as error:
        raise InputError(f"the workbook cannot be read: {str(error).splitlines()[0]}.") from None
    if not tables:
        raise refusals[0]
    longest = max(len(sheet.head[0]) for sheet in tables.values())
    full = [title for title, sheet in tables.items() if 4 * len(sheet.head[0]) > longest]
    if len(full) > 1:
        doubt = f"several sheets hold tables: {', '.join(full)}"
        raise AmbiguityError(doubt, "sheet", full[0], "or another")
    return tables[full[0] if full else next(iter(tables))]


def _open_worksheet(book: Any, title: str, names: Collection[str]) -> Sheet:
    top = book.load_sheet(title, header_row=None, skip_rows=0, n_rows=HEAD_ROWS, dtypes="string")
    rows = [[(cell or "").strip() for cell in row] for row in top.to_polars().rows()]
    header = find_header(rows, names)
    body = book.load_sheet(title, header_row=None, skip_rows=header.body, schema_sample_rows=None)
    cells = body.to_polars().get_columns()

    def read(wanted: Wanted, _: Tally) -> Iterator[Cells]:
        yield {n: cells[n] for n in wanted}

    return Sheet(f"workbook, sheet {title!r}", header.columns, [c[:HEAD_ROWS] for c in cells], read)


def _open_json(file: IO[bytes], names: Collection[str]) -> Sheet:
    """An object per line, or one array of them. Nested fields get dotted names."""

    def read(wanted: Wanted, tally: Tally) -> Iterator[Cells]:
        records = _json_records(file, names, tally)
        while block := list(itertools.islice(records, _BLOCK_ROWS // 4)):
            yield {n: _json_column(block, keys[n]) for n in wanted}

    # A slow sensor's field may first appear a long way down.
    first = list(itertools.islice(_json_records(file, names, Tally()), _BLOCK_ROWS // 4))
    keys = list(dict.fromkeys(key for record in first for key in record))
    if not keys:
        raise InputError("it starts like JSON, but holds no whole object of readings.")
    head = [_json_column(first[:HEAD_ROWS], key) for key in keys]
    return Sheet("JSON", [Column(key.strip()) for key in keys], head, read)


def _json_records(
    file: IO[bytes], names: Collection[str], tally: Tally
) -> Iterator[dict[str, Any]]:
    for document in json_documents(file, names, tally):
        try:
            yield from map(flatten, document if isinstance(document, list) else [document])
        except (AttributeError, RecursionError):
            tally.skip(NOT_JSON, 1)


def json_documents(file: IO[bytes], names: Collection[str], tally: Tally) -> Iterator[Any]:
    """What each line holds, or what the whole file does."""
    first = next(text_blocks(file, names, 4096), b"").lstrip().split(b"\n")[0]
    blocks = text_blocks(file, names, 1 << 20)
    if first.strip() in (b"[", b"{", b"[{") or (first[:1] == b"[" and b"]" not in first[-3:]):
        documents: Iterator[bytes] = iter([b"".join(blocks)])
    else:
        documents = (line for block in blocks for line in block.split(b"\n") if line.strip())
    for document in documents:
        try:
            yield _decode(document)
        except (msgspec.DecodeError, RecursionError):
            tally.skip(NOT_JSON, 1, document[:60].decode(errors="ignore"))


def _decode(document: bytes) -> Any:
    try:
        return msgspec.json.decode(document)
    except msgspec.DecodeError:  # Python writes NaN, which JSON does not have
        return msgspec.json.decode(_NOT_FINITE.sub(rb'"\1"', document.rstrip(b", ")))


def flatten(record: dict[str, Any]) -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict | list):
            inner = value if isinstance(value, dict) else {str(n): v for n, v in enumerate(value)}
            flat.update({f"{key}.{name}": cell for name, cell in flatten(inner).items()})
        else:
            flat[key] = value
    return flat


def _json_column(records: list[dict[str, Any]], key: str) -> pl.Series:
    cells = (record.get(key) for record in records)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
