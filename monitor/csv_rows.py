"""How logs and tables of assets are split into cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
"""In the order in which they are tried. A comma comes late, since it also stands inside numbers."""


def stated_separator(first_line: str) -> str | None:
    """Excel may give it a line of its own.

    >>> stated_separator('"SEP=;"'), stated_separator("time;level")
    (';', None)
    """
    stated = re.match(r'"?sep=([\t;|,])', first_line, re.IGNORECASE)
    return stated[1] if stated else None


def unquoted(line: str) -> str:
    """A line without its quoted cells, so that only true separators are left in it."""
    return re.sub(r'"[^"]*"', "", line)


def split_rows(
    lines: Iterable[str], separator: str, *, strict: bool = True
) -> Iterator[tuple[list[str], int]]:
    """The trimmed cells of each row, and the number of lines up to its end.

    Where `strict`, a stray quote raises `csv.Error`.
    """
    text = io.StringIO("\n".join(lines) + "\n")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    for row in reader:
        yield [cell.strip() for cell in row], reader.line_num
