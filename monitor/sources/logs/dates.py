"""A column of written dates to the time on the wall and the zone that each names."""

import re
from collections.abc import Iterable

import polars as pl

from monitor.errors import InputError
from monitor.records import EARLIEST, LATEST, SECOND
from monitor.sources import times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.sheet import as_text

_FIXED_SHAPE = re.compile(r"[\w./-]{8,11}([T ])[\d:]{7,8}(\.\d+)?(Z|[-+][\d:]+|)")
_DATE_FORMATS = {
    None: ("%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d-%b-%y"),
    "day-first": ("%d.%m.%Y", "%d/%m/%Y"),
    "month-first": ("%m/%d/%Y",),
}


class Dates:
    """Reads one file's dates. Any spelling is understood, and the commonest ones quickly."""

    def __init__(self, head: pl.Series, blocks: Iterable[pl.Series], order: str | None) -> None:
        self.order = order
        self._format: tuple[str, str] | None = None
        self._spaced_digits = 0
        """To which a number after the seconds and a space is padded in front."""
        if head.dtype == pl.String:
            # Digits of one width are decimals. Of several widths, they count milliseconds.
            widths = _split(head)["spaced"].drop_nulls().str.len_chars()
            self._spaced_digits = 3 if widths.n_unique() > 1 else 0
            self.order = order or _find_order(head, blocks)
            self._format = self._quick_format(as_text(head).drop_nulls().head(50))

    def read(self, cells: pl.Series) -> tuple[pl.Series, pl.Series | str | None]:
        """Nanoseconds as if the wall clock were UTC, and the zone of each row or of all."""
        if isinstance(cells.dtype, pl.Datetime):
            tick = {"ns": 1, "us": 10**3, "ms": 10**6}[cells.dtype.time_unit]
            return _in_range(cells.to_physical(), tick), "Z" if cells.dtype.time_zone else None
        if self._format is None:
            return self._read_any(cells)
        form, zone = self._format
        wall = _read_as(cells, form)
        if wall.null_count() == cells.null_count():
            return wall, zone or None
        left = wall.is_null().arg_true()
        other_wall, other_zones = self._read_any(cells[left])
        zones = pl.repeat(zone or None, len(cells), dtype=pl.String, eager=True)
        return wall.scatter(left, other_wall), zones.scatter(left, other_zones)

    def _read_any(self, cells: pl.Series) -> tuple[pl.Series, pl.Series]:
        parts = _split(cells)
        # Dates repeat, so each is worked out once.
        written = parts["date"].drop_nulls().unique().to_list()
        self.order = self.order or times.date_order(written)
        days = [times.parse_date(text, self.order) for text in written]
        self._refuse_other_order(parts["date"], written, days)
        midnight = pl.col("date").replace_strict(written, days, default=None, return_dtype=pl.Int64)
        hour, minute, second = (
            pl.col(name).cast(pl.Int64).fill_null(0) for name in ("hour", "minute", "second")
        )
        afternoon = pl.col("half").str.to_lowercase() == "p"
        hour = pl.coalesce(hour % 12 + 12 * afternoon.cast(pl.Int64), hour)
        decimals = pl.coalesce("fraction", pl.col("spaced").str.pad_start(self._spaced_digits, "0"))
        fraction = decimals.str.pad_end(9, "0").cast(pl.Int64).fill_null(0)
        seconds = hour * 3600 + minute * 60 + second
        possible = (seconds <= 86_400) & (minute < 60) & (second <= 60)
        wall = pl.when(possible).then(midnight + seconds * SECOND + fraction)
        return parts.select(wall).to_series(), parts["zone"]

    def _refuse_other_order(
        self, dates: pl.Series, written: list[str], days: list[int | None]
    ) -> None:
        """Were they only skipped, the dates that fit both orders would be misread."""
        pairs = zip(written, days, strict=True)
        unfit = sorted(text for text, day in pairs if day is None and times.date_readings(text))
        if unfit and dates.is_in(unfit).sum() > max(3, len(dates) / 100):
            raise InputError(
                f"its dates are read {self.order}, and {unfit[0]!r} cannot be. Correct [log] "
                "date_order, or export the log with dates such as 2026-03-14."
            )

    def _quick_format(self, sample: pl.Series) -> tuple[str, str] | None:
        """A fixed format that reads most of the sample, and exactly as the general way does."""
        shape = _FIXED_SHAPE.fullmatch(sample[-1]) if len(sample) else None
        if not shape:
            return None
        expected, _ = self._read_any(sample)
        digits = set(sample.str.extract(r":\d\d(\.\d+)").str.len_chars().fill_null(0))
        fraction = {(0,): "", (4,): "%.3f", (7,): "%.6f"}.get(tuple(digits), "%.f")
        for date in _DATE_FORMATS.get(self.order, ()) + _DATE_FORMATS[None]:
            form = f"{date}{shape[1]}%H:%M:%S{fraction}{shape[3]}"
            wall = _read_as(sample, form)
            if 2 * wall.null_count() < len(sample) and (wall == expected).all():
                return form, shape[3]
        return None


def _read_as(cells: pl.Series, form: str) -> pl.Series:
    """In nanoseconds, polars would wrap a far year around into the present."""
    parsed = cells.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    return _in_range(parsed.to_physical(), 1000)


def _in_range(counts: pl.Series, tick: int) -> pl.Series:
    inside = counts.is_between(EARLIEST // tick, LATEST // tick)
    return (counts if inside.all() else counts.set(~inside.fill_null(True), None)) * tick


def _split(cells: pl.Series) -> pl.DataFrame:
    text = cells.str.normalize("NFKC").str.strip_chars("=\"' \t")
    text = text.str.replace(times.YEAR_LAST, "${1} ${3} ${2}")
    return text.str.extract_groups(times.STAMP).struct.unnest()


def _find_order(head: pl.Series, blocks: Iterable[pl.Series]) -> str | None:
    """Day or month first. Where the first rows fit both, any later day past the 12th tells."""
    written = set(_split(head)["date"].drop_nulls().unique())
    blocks = iter(blocks)
    while True:
        try:
            return times.date_order(sorted(written))
        except AmbiguityError:
            if (block := next(blocks, None)) is None:
                raise
            written |= set(_split(block)["date"].drop_nulls().unique())
