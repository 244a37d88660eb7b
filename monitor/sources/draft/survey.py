"""What a log holds, found with no plant file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import polars as pl

from monitor.config.logs import TimeColumn, read_log_options
from monitor.config.table import Table
from monitor.errors import InputError, blame
from monitor.records import SECOND
from monitor.sources.doubts import AmbiguityError
from monitor.sources.logs.layout import holds_numbers
from monitor.sources.logs.logfile import LogFile, Sought, display_name
from monitor.sources.logs.names import Column, stated_unit
from monitor.sources.logs.numbers import unit_in_cells
from monitor.sources.logs.sheet import Cells, as_text
from monitor.sources.logs.streams import open_bytes
from monitor.sources.tally import Tally
from monitor.units import parse_unit


@dataclass(frozen=True)
class Series:
    """One column or tag, in the log's own unit."""

    column: Column
    count: int
    span_s: float
    low: float
    high: float
    early: float
    late: float
    """With `early`, the typical reading at each end of the log."""


@dataclass
class Survey:
    name: str
    facts: dict[str, str] = field(default_factory=dict)
    """How the log is read, in words."""
    guesses: dict[str, AmbiguityError] = field(default_factory=dict)
    """What had to be guessed to read it, by the key that settles it."""
    assets: dict[str, list[Series]] = field(default_factory=dict)
    """By the cells of the asset column. With no such column there is one, with no name."""


def survey_log(path: Path) -> Survey:
    survey = Survey(display_name(Path(path.name)))
    with blame(display_name(path)), open_bytes(path) as (_, content):
        while not survey.assets:
            try:
                _read(content, survey)
            except AmbiguityError as question:
                if question.key in survey.guesses:
                    raise
                survey.guesses[question.key] = question
    return survey


def _read(content: IO[bytes], survey: Survey) -> None:
    file = LogFile(content, _sought(survey), Tally())
    if assumed := file.clock.assumption:
        survey.guesses[assumed.key] = assumed
    parts = [part for readings in _readings(file) if len(part := _summarise(readings))]
    if not parts:
        raise InputError("no column holds readings: only times, text or nothing at all.")
    whole = pl.concat(parts).group_by("asset", "name", maintain_order=True)
    for row in whole.agg(
        pl.col("unit").first(),
        pl.col("count").sum(),
        (pl.col("last").max() - pl.col("first").min()) / SECOND,
        pl.col("low").min(),
        pl.col("high").max(),
        pl.col("early").sort_by("first").first(),
        pl.col("late").sort_by("last").last(),
    ).rows():
        asset, name, unit, *figures = row
        survey.assets.setdefault(asset, []).append(Series(Column(name, unit), *figures))
    survey.facts = file.describe()


def _sought(survey: Survey) -> Sought:
    guessed = {key: question.likely for key, question in survey.guesses.items()}
    source, unit = guessed.pop("time.from", None), guessed.pop("time.unit", None)
    time = TimeColumn(source, parse_unit(unit) if unit else None)
    return Sought(times=[time], options=read_log_options(Table(guessed, Path())))


def _readings(file: LogFile) -> Iterator[pl.DataFrame]:
    """Blocks of `asset`, `name`, `unit`, `time` and `value`."""
    layout, sheet = file.layout, file.sheet
    taken = {*layout.time, layout.asset, *(flag.column for flag in layout.qualities)}
    names = [column.name for column in sheet.columns]
    numeric = [
        n
        for n, head in enumerate(sheet.head)
        if n not in taken and names[n] and names.count(names[n]) == 1 and holds_numbers(head)
    ]
    if layout.value is not None:
        numeric = [layout.value]
    units = {n: sheet.columns[n].unit_row or unit_in_cells(sheet.head[n]) for n in numeric}
    for time, cells in file.blocks(numeric):
        for n in numeric:
            values = file.readings(cells, n, stated_unit(units[n]))
            yield pl.DataFrame({"time": time, "value": values}).with_columns(
                asset=_label(cells, layout.asset, ""),
                name=_label(cells, layout.tag, names[n]),
                unit=_label(cells, layout.unit, units[n]),
            )


def _label(cells: Cells, column: int | None, otherwise: str) -> pl.Series | pl.Expr:
    return pl.lit(otherwise) if column is None else as_text(cells[column]).fill_null("")


def _summarise(readings: pl.DataFrame) -> pl.DataFrame:
    value, ends = pl.col("value"), pl.len() // 10 + 1
    usable = readings.filter(value.is_not_nan(), pl.col("name") != "")
    return usable.group_by("asset", "name", maintain_order=True).agg(
        pl.col("unit").first(),
        count=pl.len().cast(pl.Int64),
        first=pl.col("time").min(),
        last=pl.col("time").max(),
        low=value.min(),
        high=value.max(),
        early=value.sort_by("time").head(ends).median(),
        late=value.sort_by("time").tail(ends).median(),
    )
