"""Times with no date, read as elapsed time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.records import DAY, HOUR, SECOND
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.sheet import as_text
from monitor.sources.tally import Tally
from monitor.units import Unit

CLOCK = (
    r"(?i)^(?:1899-12-3[01] |(?P<days>\d+)(?: days?,? |\.))?(?P<first>\d{1,6}):(?P<second>\d\d)"
    r"(?::(?P<third>\d\d))?(?:[.,](?P<fraction>\d{1,9}))?\s*(?:(?P<half>[ap])\.?m\.?)?$"
)


class Stopwatch:
    """A time of day with no date, or `mm:ss.s` as a spreadsheet leaves it: elapsed time."""

    elapsed = True
    date_order = None
    assumption = None

    def __init__(self, head: pl.Series, unit: Unit | None, tally: Tally) -> None:
        text = as_text(head).drop_nulls()
        parts = text.str.extract_groups(CLOCK).struct.unnest()
        short = parts["third"].is_null().all() and parts["half"].is_null().all()
        self.minutes = bool(short and parts["fraction"].is_not_null().any())
        if short and not self.minutes:
            if unit is None:
                doubt = f"the time {text[0]!r} could be hours and minutes, or minutes and seconds"
                raise AmbiguityError(doubt, "time.unit", "h", 'or "min"')
            self.minutes = unit.factor < 3600
        self.period = HOUR if self.minutes else DAY
        self.meaning = f"elapsed time, as {'minutes:seconds' if self.minutes else 'hours:minutes'}"
        self._last: list[int] = []
        lost = "date or hour, as when a spreadsheet has cut them" if self.minutes else "date"
        tally.warn(
            f"times such as {text[0]!r} have no {lost}. They are read as elapsed time, and a pause "
            f"of over {'half an hour' if self.minutes else '12 hours'} cannot be seen."
        )

    def read(self, cells: Sequence[pl.Series], keys: Sequence[pl.Series]) -> pl.Series:
        parts = as_text(cells[0]).str.extract_groups(CLOCK).struct.unnest()
        first, second, third, days = (
            pl.col(name).cast(pl.Int64, strict=False)
            for name in ("first", "second", "third", "days")
        )
        afternoon = pl.col("half").str.to_lowercase() == "p"
        first = pl.coalesce(first % 12 + 12 * afternoon.cast(pl.Int64), first)
        seconds = (first * 60 + second) * (1 if self.minutes else 60) + third.fill_null(0)
        fraction = pl.col("fraction").str.pad_end(9, "0").cast(pl.Int64, strict=False).fill_null(0)
        time = parts.select(seconds * SECOND + days.fill_null(0) * DAY + fraction).to_series()
        known = time.drop_nulls().to_numpy()
        if not len(known) or known.max() >= self.period:
            return time
        unwrapped = np.unwrap(np.array([*self._last, *known]), period=self.period)[-len(known) :]
        if keys and (unwrapped != known).any():
            raise InputError("its times have no date, and start again. Export it with dates.")
        self._last = [unwrapped[-1]]
        return time.scatter(time.is_not_null().arg_true(), unwrapped)
