"""`borewatch replay`"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from monitor.cli.batch import SchedulerOption, WorkersOption, progress_bar, refuse_overwriting
from monitor.cli.common import AssetOption, MaintenanceOption, PlantFile
from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from monitor.config.plant import Plant
    from monitor.runtime.replay import Replay, Step
    from monitor.sources.logs import Log

    Taker = Callable[[Step], None]


class Source(StrEnum):
    STORE = "store"
    INFLUXDB = "influxdb"


def _file(description: str) -> object:
    return typer.Option(metavar="FILE", help=description)


def _moment(description: str) -> object:
    return typer.Option(metavar="TIME", help=f'{description}: a date, or "30 d" for so long ago.')


def command(
    plant_file: PlantFile,
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="LOG...", help="Recorded logs; - is standard input."),
    ] = None,
    asset: AssetOption = None,
    out: Annotated[
        Path | None, _file("Forecasts, as .csv, .jsonl or .parquet; else printed.")
    ] = None,
    events: Annotated[Path | None, _file("Alerts, faults and cleanings.")] = None,
    report: Annotated[Path | None, _file("Charts and events as one HTML file.")] = None,
    lives: Annotated[Path | None, _file("Each life: its start, its end and how it ended.")] = None,
    maintenance: MaintenanceOption = None,
    source: Annotated[
        Source | None, typer.Option("--from", help="Replay stored readings in place of logs.")
    ] = None,
    since: Annotated[str | None, _moment("Start here")] = None,
    until: Annotated[str | None, _moment("Stop before this")] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Write the results to the store and InfluxDB too.")
    ] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run recorded logs through the monitor."""
    from monitor.cli.summary import Summary
    from monitor.config.plant import load_plant
    from monitor.records import EVENT_COLUMNS, FORECAST_COLUMNS, LIFE_COLUMNS
    from monitor.runtime.replay import Replay, add_maintenance
    from monitor.runtime.workers import Workers
    from monitor.sinks.files import open_rows, open_whole

    if bool(logs) == bool(source):
        raise InputError("name one or more logs, or else --from store or --from influxdb.")
    plant = load_plant(plant_file)
    refuse_overwriting([plant_file, *(logs or ()), maintenance], [out, events, report, lives])
    start, end = _time_option("--since", since, plant), _time_option("--until", until, plant)
    summary = Summary()
    with ExitStack() as stack:
        # Whatever can be refused is opened first, so that no work is done in vain.
        forecast_rows = stack.enter_context(open_rows(out, FORECAST_COLUMNS))
        event_rows = stack.enter_context(open_rows(events, EVENT_COLUMNS)) if events else None
        life_rows = stack.enter_context(open_rows(lives, LIFE_COLUMNS)) if lives else None
        report_file = stack.enter_context(open_whole(report)) if report else None
        pool = stack.enter_context(Workers(workers, scheduler))
        log = stack.enter_context(_read(plant, logs or [], source, asset, start, end))
        if maintenance:
            add_maintenance(log, maintenance, plant)

        replay = Replay(log, plant.alerts, pool)
        stack.enter_context(replay.sparing_compilation())
        takers: list[Taker] = [summary.add]
        if save:
            takers.append(stack.enter_context(_saving(plant, log, replay, summary.notes)))
        if report_file:
            names = [path.name for path in logs] if logs else [str(source)]
            takers.append(stack.enter_context(_reporting(report_file, log, replay, names)))
        with progress_bar("replaying", len(log)) as show:
            for step in replay:
                forecast_rows.write_forecasts(step.output.forecasts, elapsed=log.elapsed)
                if event_rows:
                    event_rows.write_events(step.output.events, elapsed=log.elapsed)
                if life_rows:
                    life_rows.write(life.row(elapsed=log.elapsed) for life in step.output.lives)
                for take in takers:
                    take(step)
                show(summary.rows)
        if life_rows:
            lasting = (
                x for asset in replay.assets().values() for x in asset.lives() if x.end is None
            )
            life_rows.write(life.row(elapsed=log.elapsed) for life in lasting)
    with replay.sparing_compilation():  # the summary may ask for a last forecast
        typer.echo("\n".join(summary.lines(log, replay.assets())), err=True)


@contextmanager
def _saving(plant: "Plant", log: "Log", replay: "Replay", notes: list[str]) -> "Iterator[Taker]":
    from monitor.runtime.saving import open_saver

    with open_saver(plant, elapsed=log.elapsed) as saver:
        yield saver.add
        notes += saver.finish(map(replay.watch, log.names))


@contextmanager
def _reporting(
    file: IO[bytes], log: "Log", replay: "Replay", names: list[str]
) -> "Iterator[Taker]":
    from monitor.web.replay_report import ReplayReport

    report = ReplayReport(log)
    yield report.add
    file.write(report.render(replay, names))


def _read(
    plant: "Plant",
    logs: list[Path],
    source: Source | None,
    asset: str | None,
    since: int | None,
    until: int | None,
) -> "Log":
    from monitor.sources.logs import read_logs

    if since is not None and until is not None and since >= until:
        raise InputError("--since must be earlier than --until.")
    size = sum(path.stat().st_size for path in logs if path.is_file())
    with progress_bar("reading", size or None) as show:
        if source is None:
            return read_logs(logs, plant, asset, since=since, until=until, progress=show)
        from monitor.sources.stored import readings_in_influxdb, readings_in_store

        read = readings_in_store if source is Source.STORE else readings_in_influxdb
        return read(plant, asset, since=since, until=until)


def _time_option(option: str, text: str | None, plant: "Plant") -> int | None:
    from monitor.records import EARLIEST, SECOND
    from monitor.sources.times import parse_time
    from monitor.units import parse_quantity

    if text is None:
        return None
    with blame(option):
        if ago := re.fullmatch(r"-?([\d.]+ ?[a-zA-Z]+)( ago)?", text.strip()):
            return max(EARLIEST, time.time_ns() - round(parse_quantity(ago[1], "time")[0] * SECOND))
        return parse_time(text, options=plant.log)
