"""Cells to numbers: decimal commas, grouped thousands, and text where a number should be."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from monitor.config.signals import Hex
from monitor.errors import InputError
from monitor.records import Floats
from monitor.sources.doubts import AmbiguityError
from monitor.sources.encodings import HEX_BYTES, HEX_CURE, TRUTH, from_hex
from monitor.sources.logs.names import stated_unit
from monitor.sources.logs.sheet import Sheet, as_text
from monitor.sources.tally import NOT_NUMBERS, Tally
from monitor.units import Unit

_OTHER = {".": ",", ",": "."}
_WITH_UNIT = r"^([-+]?[\d.,' ]*\d) ?([^\d\s.,:'’eE+-].{0,11})$"


class Numbers:
    """Reads the numbers of one file. `mark` is its decimal mark, once something has shown it."""

    def __init__(self, sheet: Sheet, stated: str | None, columns: Iterable[int]) -> None:
        self._stated = stated
        self._separator = sheet.separator
        texts = [sheet.head[n] for n in columns if sheet.head[n].dtype == pl.String]
        self.mark = stated or (_shown_mark(as_text(pl.concat(texts))) if texts else None)

    @property
    def plain(self) -> bool:
        """Whether a reader that knows only the decimal point gets them right."""
        return self.mark != ","

    def read(self, cells: pl.Series, tally: Tally, unit: Unit | None = None) -> Floats:
        """NaN for a cell that is empty, or holds no finite number. It may state its unit."""
        if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
            numbers = cells.cast(pl.Float64)
        else:
            cells = as_text(cells)
            numbers = self.parse(cells, unit)
        values = numbers.to_numpy()
        usable = np.abs(values) < 1e30
        if unusable := len(values) - np.count_nonzero(usable) - cells.null_count():
            example = cells.filter(~usable).drop_nulls()[0]
            tally.skip(NOT_NUMBERS, int(unusable), example)
            return np.where(usable, values, np.nan)
        return values

    def parse(self, text: pl.Series, unit: Unit | None = None) -> pl.Series:
        """Trimmed text as numbers, with null for what is none."""
        if self.plain and not text.str.contains(",", literal=True).any():
            numbers = text.cast(pl.Float64, strict=False)
        elif not self.plain and not text.str.contains(".", literal=True).any():
            numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        else:
            return self._parse_dressed(text, unit)
        left = (numbers.is_null() & text.is_not_null()).arg_true()
        return (
            numbers.scatter(left, self._parse_dressed(text[left], unit)) if len(left) else numbers
        )

    def _parse_dressed(self, text: pl.Series, unit: Unit | None) -> pl.Series:
        text = text.str.normalize("NFKC").str.replace("−", "-").str.strip_chars("=\"' ")
        suffixes = text.str.extract(_WITH_UNIT, 2)
        if unit is None or suffixes.null_count() == len(text):
            return self._parse_grouped(text)
        written = suffixes.drop_nulls().unique().head(20).to_list()
        factors = suffixes.replace_strict(
            written, [_factor(one, unit) for one in written], default=None, return_dtype=pl.Float64
        )
        bare = self._parse_grouped(text.str.replace(_WITH_UNIT, "$1"))
        return bare.zip_with(suffixes.is_null(), bare * factors)

    def _parse_grouped(self, text: pl.Series) -> pl.Series:
        mark = self._mark_of(text)
        group = f"[{_OTHER[mark]} '’]"
        grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{mark}]\d*)?$")
        text = text.str.replace_all(group, "").zip_with(grouped.fill_null(False), text)
        # What cannot group thousands is a decimal mark, even in a column that mixes the two.
        text = text.str.replace(",", ".", literal=True).str.to_lowercase().replace(TRUTH)
        return text.cast(pl.Float64, strict=False)

    def _mark_of(self, text: pl.Series) -> str:
        shown = self._stated or _shown_mark(text) or self.mark
        self.mark = self.mark or shown
        doubtful = text.filter(text.str.contains(r"^[-+]?\d+,\d{3}$"))
        if shown is None and len(doubtful):
            if self._separator != ";":  # semicolons are used where the comma is taken
                doubt = f"the comma in {doubtful[0]!r} could be a decimal mark or group thousands"
                raise AmbiguityError(doubt, "decimal", ".", 'or ","')
            shown = self.mark = ","
        return shown or "."


def read_hex(cells: pl.Series, layout: Hex, tally: Tally) -> Floats:
    text = as_text(cells)
    written = text.drop_nulls().unique().to_list()
    numbers = [None if (n := from_hex(one, layout)) is None else float(n) for one in written]
    values = text.replace_strict(written, numbers, default=None, return_dtype=pl.Float64)
    unread = text.filter(values.is_null()).drop_nulls()
    tally.skip(NOT_NUMBERS, len(unread), next(iter(unread), None))
    return values.to_numpy()


def refuse_hex(cells: pl.Series) -> None:
    """Read as decimals, the cells of a hex column that have no letter would be wrong."""
    if cells.dtype != pl.String:
        return
    text = as_text(cells).drop_nulls()
    lettered = text.filter(text.str.contains(f"^{HEX_BYTES}$") & text.str.contains("[a-dfA-DF]"))
    if lettered.n_unique() > 1 and 10 * len(lettered) > len(text):
        raise InputError(f"readings such as {lettered[0]!r} look like hex. {HEX_CURE}")


def unit_in_cells(head: pl.Series) -> str:
    """The unit that most of a column's cells end in, as a dashboard exports them."""
    suffixes = as_text(head).drop_nulls().str.extract(_WITH_UNIT, 2)
    if 2 * suffixes.null_count() >= len(suffixes):
        return ""
    usual: str = suffixes.drop_nulls().mode().sort()[0]
    return usual if stated_unit(usual) else ""


def _factor(suffix: str, unit: Unit) -> float | None:
    """From a cell's own unit to its column's, where that is a plain multiple."""
    own = unit if suffix == unit.text else stated_unit(suffix)
    if own is None or (own.dimension, own.offset) != (unit.dimension, unit.offset):
        return None
    return own.factor / unit.factor


def _shown_mark(text: pl.Series) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    votes = {}
    for mark, other in _OTHER.items():
        m, o = re.escape(mark), re.escape(other)
        decimal = text.str.contains(rf"^[-+]?[\d {o}]*{m}\d+([eE][-+]?\d+)?( \S+)?$")
        grouping = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}{m}\d{{3}}( \S+)?$")
        grouped_by_other = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({o}\d{{3}}){{2,}}$")
        votes[mark] = int(((decimal & ~grouping) | grouped_by_other).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
