"""A table of assets in a CSV file, as spreadsheets save it: a row per asset, a column per key."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from monitor.csv_rows import split_rows, stated_separator, unquoted
from monitor.errors import InputError
from monitor.text import is_binary, read_text

_ID_HEADINGS = ("asset", "id")
_HEADING = re.compile(r"(.*?)\s*(?:\[(.+)\]|\((.+)\))?", re.DOTALL)
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_TRUTH = {"true": True, "false": False}
_TEXT_KEYS = ("from", "topic", "unit", "history", "template", "formula", "running_when")
"""A tag may well be called 007 or TRUE."""


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    """As the spreadsheet counts it."""
    asset: str
    keys: dict[str, Any]
    """What the row's cells say, as an `[assets.ID]` table would. Empty cells say nothing."""


@dataclass(frozen=True, slots=True)
class _Column:
    path: tuple[str, ...]
    unit: str
    is_text: bool


def read_rows(file: Path, blanks: Collection[str]) -> Iterator[Row]:
    """`blanks` are the headings whose cells fill in a template, and so stay as they are written."""
    return _Sheet(file, blanks).rows()


class _Sheet:
    def __init__(self, file: Path, blanks: Collection[str]) -> None:
        self._file, self._blanks, self._number = file, blanks, 0
        text = read_text(file, "the table of assets")
        if is_binary(text):
            raise InputError(f"{file}: it is not text. Save the table of assets as CSV.")
        self._separator, self._text_lines = _find_separator(text.split("\n"))
        # Semicolons are used where the comma is the decimal mark, and there 1.000 is a thousand.
        grouping = "." if self._separator == ";" and re.search(r"\d,\d", text) else ","
        self._grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{grouping}]\d{{3}}")

    def rows(self) -> Iterator[Row]:
        lines = self._lines()
        headings = next(lines, None)
        if headings is None:
            raise InputError(f"{self._file}: it is empty. It needs headings, and a row per asset.")
        id_place, columns = self._read_headings(headings)
        for cells in lines:
            cells += [""] * (len(headings) - len(cells))
            if not cells[id_place]:
                self._fail(f"it names no asset under {headings[id_place]!r}.")
            keys: dict[str, Any] = {}
            for place, cell in enumerate(cells):
                if cell and place in columns:
                    _put(keys, columns[place].path, self._value(cell, columns[place]))
                elif cell and (place >= len(headings) or not headings[place]):
                    self._fail(
                        f"{cell[:60]!r} stands under no heading. Give its column one, or put "
                        f"quotes around a cell that holds {self._separator!r}."
                    )
            yield Row(self._number, cells[id_place], keys)

    def _lines(self) -> Iterator[list[str]]:
        try:
            for cells, _ in split_rows(self._text_lines, self._separator):
                self._number += 1
                if any(cells):
                    yield cells
        except csv.Error as error:
            self._number += 1
            self._fail(f"it is not valid CSV ({error}). Look for a quote that is not closed.")

    def _read_headings(self, headings: list[str]) -> tuple[int, dict[int, _Column]]:
        """The place of the ids, and the other columns. One that starts with # is for notes."""
        lowered = [heading.lower() for heading in headings]
        id_place = next((lowered.index(name) for name in _ID_HEADINGS if name in lowered), None)
        if id_place is None:
            self._fail("the first row needs the heading 'asset' above the assets' ids.")
        columns: dict[int, _Column] = {}
        for place, heading in enumerate(headings):
            if heading and place != id_place and not heading.startswith("#"):
                column = self._read_heading(heading)
                for other_place, other in columns.items():
                    if all(a == b for a, b in zip(column.path, other.path, strict=False)):
                        self._fail(f"{headings[other_place]!r} and {heading!r} set the same key.")
                columns[place] = column
        return id_place, columns

    def _read_heading(self, heading: str) -> _Column:
        if heading in self._blanks:
            return _Column((heading,), "", is_text=True)
        key, square, round_ = _HEADING.fullmatch(heading).groups()  # type: ignore[union-attr]
        path = tuple(part.strip() for part in key.split("."))
        return _Column(path, square or round_ or "", path[-1] in _TEXT_KEYS)

    def _value(self, cell: str, column: _Column) -> Any:
        if column.is_text:
            return cell
        if column.path == ("horizons",):
            items = re.split(r"\s*(?:;|,\s|(?<!\d),)\s*", cell)
            return [str(self._quantity(item, column)) for item in items if item]
        return _TRUTH.get(cell.lower(), self._quantity(cell, column))

    def _quantity(self, cell: str, column: _Column) -> str | float:
        """A number, with its own unit or else its column's. Anything else stays text."""
        if not (match := _NUMBER.fullmatch(cell)):
            return cell
        digits, unit = match[1], match[2] or column.unit
        try:
            number = float(digits.replace(",", "."))
        except ValueError:
            number = None
        if number is None or self._grouped.fullmatch(digits):
            self._fail(
                f"{'.'.join(column.path)}: {cell!r} can be read in more than one way. "
                "Leave out a thousands separator, or add a 0 after the decimals."
            )
        return f"{digits.replace(',', '.')} {unit}" if unit else number

    def _fail(self, message: str) -> NoReturn:
        raise InputError(f"{self._file}: row {self._number}: {message}")


def _find_separator(lines: list[str]) -> tuple[str, list[str]]:
    """The separator, and the lines without the one that may state it.

    The headings decide, since a cell may hold a list.
    """
    if stated := stated_separator(lines[0]):
        return stated, lines[1:]
    headings = unquoted(next(filter(str.strip, lines), ""))
    return max(",;\t|", key=headings.count), lines


def _put(keys: dict[str, Any], path: tuple[str, ...], value: Any) -> None:
    for key in path[:-1]:
        keys = keys.setdefault(key, {})
    keys[path[-1]] = value
