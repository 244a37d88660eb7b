"""What a log holds, found with no plant file."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from monitor.config.assets import read_asset
from monitor.config.logs import read_log_options, read_time_column
from monitor.config.table import Table
from monitor.errors import InputError, blame
from monitor.records import Floats, Times
from monitor.sources.doubts import AmbiguityError
from monitor.sources.draft.series import Collector, Series
from monitor.sources.logs import payload_log
from monitor.sources.logs.devices import Census, surely_device
from monitor.sources.logs.formats import is_json, json_documents
from monitor.sources.logs.layout import NoTimeError, Sought
from monitor.sources.logs.logfile import LogFile, display_name, open_tables
from monitor.sources.logs.names import Column, stated_unit
from monitor.sources.logs.numbers import unit_in_cells
from monitor.sources.logs.sheet import Cells, as_text
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.streams import open_bytes
from monitor.sources.tally import Tally

_WITNESSES = 3  # columns, by which devices are told apart
_MOST_PAYLOAD_NAMES = 500


@dataclass
class Survey:
    name: str
    facts: dict[str, str] = field(default_factory=dict)
    """How the log is read, in words."""
    guesses: dict[str, AmbiguityError] = field(default_factory=dict)
    """What had to be guessed to read it, by the key that settles it."""
    assets: dict[str, list[Series]] = field(default_factory=dict)
    """By the cells of the asset column. With no such column there is one, with no name."""
    unread: list[str] = field(default_factory=list)
    """The columns and names that gave no readings, each with the reason."""
    tally: Tally = field(default_factory=Tally)


def survey_log(path: Path) -> Survey:
    survey = Survey(display_name(Path(path.name)))
    with blame(display_name(path)), open_bytes(path) as (_, content):
        while not survey.assets:
            try:
                _read(content, survey)
            except NoTimeError:
                doubt = "the log has no time, so state how far apart its rows are"
                survey.guesses["time.every"] = AmbiguityError(doubt, "time.every", "1 s", "")
            except AmbiguityError as question:
                if question.key in survey.guesses:
                    raise
                survey.guesses[question.key] = question
    return survey


Collectors = dict[tuple[str, str], Collector]
"""By asset and name."""


def _read(content: IO[bytes], survey: Survey) -> None:
    sought, found = _sought(survey), None
    if is_json(content):
        with suppress(InputError):  # as a table it may still be read, or be refused more clearly
            found = _read_payloads(content, sought, survey)
    for (asset, _), collector in (found or _read_tables(content, sought, survey)).items():
        if collector.count:
            survey.assets.setdefault(asset, []).append(collector.series())
    if not survey.assets:
        raise InputError("no column holds readings: only times, text or nothing at all.")


def _sought(survey: Survey) -> Sought:
    guessed = {key: question.likely for key, question in survey.guesses.items()}
    time = {key[5:]: guessed.pop(key) for key in list(guessed) if key.startswith("time.")}
    options = read_log_options(Table(guessed, Path()))
    return Sought(times=[read_time_column(Table(time, Path()))], options=options)


def _read_payloads(content: IO[bytes], sought: Sought, survey: Survey) -> Collectors | None:
    """Each name on offer is made an input of a stand-in asset, and read as a replay would."""
    first, options = payload_log.first_documents(content, ()), sought.options
    if payload_log.is_plain_table(first, options):
        return None
    topics = payload_log.offered_names(first, options)
    names = list(topics)[:_MOST_PAYLOAD_NAMES]
    if not names:
        return None
    inputs = {f"n{n:03}": {"from": name} for n, name in enumerate(names)}
    for keys in inputs.values():
        keys |= {"topic": topics[keys["from"]]} if topics[keys["from"]] else {}
    keys_of_asset = {
        "model": "indicator",
        "fails_at": "1",
        "signals": {"value": inputs.pop("n000")},
    }
    spec = read_asset(Table({"draft": keys_of_asset | {"inputs": inputs}}, Path()), "draft")
    if payload_log.needs_table(first, [spec], options, some_are_text=True):
        return None
    survey.tally = Tally(quiet=True)
    log = payload_log.PayloadLog([spec], options, survey.tally)
    found = {("", name): Collector(Column(name), topics[name]) for name in names}
    for rows in log.rows(json_documents(content, (), survey.tally), len(names)):
        for collector, values in zip(found.values(), rows.values.T, strict=True):
            collector.add(rows.time, values)
    survey.facts = log.describe()
    survey.unread = [f"{name!r} gave no number" for (_, name), c in found.items() if not c.count]
    return found if len(survey.unread) < len(found) else None


def _read_tables(content: IO[bytes], sought: Sought, survey: Survey) -> Collectors:
    found: Collectors = {}
    survey.tally, survey.unread, census = Tally(quiet=True), [], Census()
    for file in open_tables(content, sought, survey.tally):
        if assumed := file.clock.assumption:
            survey.guesses[assumed.key] = assumed
        _collect(file, found, census)
        survey.facts = file.describe()
        survey.unread += _unread(file, {name for (_, name), c in found.items() if c.count})
    for column, _, _, labels, apart in census.shared() if not sought.options.asset else ():
        if surely_device(column) or apart:
            doubt = f"{column!r} tells {len(labels):,} devices apart, so each is an asset"
            raise AmbiguityError(doubt, "asset", column, "")
    return found


def _collect(file: LogFile, found: Collectors, census: Census) -> None:
    columns, head = file.sheet.columns, file.sheet.head
    units = {n: columns[n].unit_row or _unit_in_cells(head[n]) for n in file.numeric}
    numbers: dict[tuple[str, str], int] = {}
    for time, cells in file.blocks():
        groups = list(_groups(file, time, cells))
        witnesses: list[Floats] = []
        for n in file.numeric:
            values = file.readings(cells, n, stated_unit(units[n]))
            witnesses += [values] * (len(witnesses) < _WITNESSES)
            for asset, tag, unit, rows in groups:
                if (key := (asset, tag or columns[n].name)) not in found:
                    found[key] = Collector(Column(key[1], unit or units[n]))
                found[key].add(time[rows], values[rows])
        if file.devices and witnesses and file.layout.asset is None:
            series = np.zeros(len(time), np.int32)
            for asset, tag, _, rows in groups:
                series[rows] = numbers.setdefault((asset, tag), len(numbers))
            labels = {columns[n].name: cells[n] for n in file.devices}
            census.add(Rows(series, time, np.column_stack(witnesses)), labels)


def _unit_in_cells(head: pl.Series) -> str:
    plain = head.dtype != pl.String or not head.cast(pl.Float64, strict=False).has_nulls()
    return "" if plain else unit_in_cells(head)


def _groups(
    file: LogFile, time: Times, cells: Cells
) -> Iterator[tuple[str, str, str, slice | np.ndarray]]:
    """The asset, the tag and the unit of each part of a block, and its rows."""
    layout = file.layout
    roles = {"asset": layout.asset, "tag": layout.tag, "unit": layout.unit}
    if layout.asset is None and layout.tag is None:
        yield "", "", "", slice(None)
        return
    labels = {
        role: pl.lit("") if n is None else as_text(cells[n]).fill_null("")
        for role, n in roles.items()
    }
    frame = pl.DataFrame({"row": np.arange(len(time))}).with_columns(**labels)
    for (asset, tag), part in frame.group_by("asset", "tag", maintain_order=True):
        if tag or layout.tag is None:
            yield str(asset), str(tag), part["unit"][0], part["row"].to_numpy()


def _unread(file: LogFile, read: set[str]) -> Iterator[str]:
    used = {*file.layout.taken, file.layout.value}
    for n, column in enumerate(file.sheet.columns):
        if n in used or column.name in read or not column.name:
            continue
        first = as_text(file.sheet.head[n]).drop_nulls()
        yield f"{column.name!r} " + (f"holds {first[0][:30]!r}" if len(first) else "is empty")
