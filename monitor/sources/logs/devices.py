"""Notices a log in which one signal comes from several devices at once."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.sources.logs.clock import time_form
from monitor.sources.logs.layout import holds_numbers
from monitor.sources.logs.names import Column
from monitor.sources.logs.sheet import Sheet, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.points.senders import several_devices
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import LOOSE_TAG_NAMES, TAG_NAMES, names_device, word

_MOST_UNNAMED = 4  # columns of text that are watched although their names suggest no device
_MOST_GROUPS = 200_000
_LONGEST_STEP = 1.5  # usual steps: a longer one is a gap, in which the device did not report
_APART = 3  # usual changes from one reading to the next, by which two devices' means differ
_FEWEST_READINGS = 10  # of a device, from which its usual change is known
_KEYS = ("run", "asset", "signal")


def surely_device(name: str) -> bool:
    return names_device(word(name)) or word(name) in set(TAG_NAMES) - LOOSE_TAG_NAMES


def is_device_id(column: Column) -> bool:
    """Whether its numbers name devices. Those under a bare `sensor` are readings."""
    return surely_device(column.name) and column.word.endswith(
        ("id", "no", "nr", "number", "serial")
    )


def device_columns(sheet: Sheet, taken: Collection[int | None]) -> list[int]:
    """The columns that could tell devices apart: text, and whole numbers that are called ids."""
    named: list[int] = []
    others: list[int] = []
    for n, column in enumerate(sheet.columns):
        head = sheet.head[n]
        if n in taken or not column.name or head.dtype.is_float():
            continue
        if surely_device(column.name):
            if is_device_id(column) or not holds_numbers(head):
                named.append(n)
        elif len(others) < _MOST_UNNAMED and _is_words(head):
            others.append(n)
    return named + others


def _is_words(head: pl.Series) -> bool:
    if head.dtype.is_numeric() or head.dtype.is_temporal() or head.dtype == pl.Boolean:
        return False
    first = as_text(head.head(50)).drop_nulls()
    return bool(len(first)) and not holds_numbers(first) and time_form(first) is None


class Census:
    """Devices that follow each other, or take turns in service, are one signal. Those that report
    over the same time are not, whether or not their times coincide."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pl.DataFrame]] = {}

    def add(self, rows: Rows, labels: Mapping[str, pl.Series], run: str = "") -> None:
        """`labels` are the cells of each device column for these rows."""
        for column, cells in labels.items():
            parts = self._parts.setdefault(column, [])
            if sum(map(len, parts)) > _MOST_GROUPS:
                continue
            frame = pl.DataFrame({"asset": rows.series, "time": rows.time, "label": as_text(cells)})
            for signal, values in enumerate(rows.values.T):
                own = frame.with_columns(value=values).filter(~np.isnan(values)).drop_nulls()
                summary = _summary(own if own["time"].is_sorted() else own.sort("time"))
                parts.append(summary.with_columns(run=pl.lit(run), signal=pl.lit(signal)))

    def shared(self) -> list[tuple[str, int, int, list[str], bool]]:
        """Each column that splits a signal: with the asset, the signal, the devices, and whether
        their readings lie clearly apart. Columns that are named as devices come first."""
        found = [(name, *row) for name, parts in self._parts.items() if (row := _at_once(parts))]
        return sorted(found, key=lambda row: not surely_device(row[0]))

    def judge(self, sources: Sequence[Sequence[str]], tally: Tally) -> None:
        """`sources` are the names of each asset's signals."""
        for column, asset, signal, labels, apart in self.shared():
            names = ", ".join(repr(name[:60]) for name in labels[:5]) + ", ..." * (len(labels) > 5)
            doubt = several_devices(sources[asset][signal], column, labels[0], names)
            if surely_device(column):
                raise InputError(doubt)
            if apart:
                tally.warn(f"it seems that {doubt}")
                return


def _summary(readings: pl.DataFrame) -> pl.DataFrame:
    step = pl.col("time").diff()
    usual = step.filter(step > 0).median()
    return readings.group_by("asset", "label", maintain_order=True).agg(
        first=pl.col("time").min(),
        last=pl.col("time").max(),
        count=pl.len().cast(pl.Int64),
        total=pl.col("value").sum(),
        change=pl.col("value").diff().abs().median(),
        covered=step.cast(pl.Float64).clip(upper_bound=_LONGEST_STEP * usual).sum(),
    )


def _at_once(parts: list[pl.DataFrame]) -> tuple[int, int, list[str], bool] | None:
    devices = pl.concat(parts).group_by(*_KEYS, "label", maintain_order=True)
    each = devices.agg(
        pl.min("first"),
        pl.max("last"),
        pl.sum("covered"),
        pl.median("change"),
        pl.sum("count"),
        mean=pl.sum("total") / pl.sum("count"),
    )
    covered, mean = pl.col("covered"), pl.col("mean")
    signals = each.group_by(*_KEYS, maintain_order=True).agg(
        "label",
        overlap=covered.sum() - (pl.max("last") - pl.min("first")),
        lesser=covered.sum() - covered.max(),
        spread=mean.max() - mean.min(),
        change=pl.median("change"),
        usual_count=pl.median("count"),
    )
    shared = signals.filter(
        pl.col("lesser") > 0, 2 * pl.col("overlap") > pl.col("lesser"), pl.col("spread") > 0
    )
    is_known = pl.col("usual_count") >= _FEWEST_READINGS
    apart = is_known & (pl.col("spread") > _APART * pl.col("change"))
    return next(iter(shared.select("asset", "signal", "label", apart).rows()), None)
