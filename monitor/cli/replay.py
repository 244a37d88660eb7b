"""`borewatch replay`"""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.batch import SchedulerOption, WorkersOption, progress_bar
from monitor.cli.common import AssetOption, LogFiles, PlantFile
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config.plant import Plant
    from monitor.sources.logs import Log


def command(
    plant_file: PlantFile,
    logs: LogFiles,
    asset: AssetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Forecasts, as .csv, .jsonl or .parquet. By default, printed."
        ),
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Alerts, faults and cleanings.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run recorded logs through the monitor."""
    from monitor.cli.summary import Summary
    from monitor.config.plant import load_plant
    from monitor.runtime.replay import Replay
    from monitor.runtime.spread import Workers
    from monitor.sinks.files import event_columns, forecast_columns, open_rows

    plant = load_plant(plant_file)
    _refuse_overwriting([plant_file, *logs], [out, events])
    summary = Summary()
    with ExitStack() as stack:
        forecast_rows = stack.enter_context(open_rows(out, forecast_columns()))
        event_rows = stack.enter_context(open_rows(events, event_columns())) if events else None
        pool = stack.enter_context(Workers(workers, scheduler))
        log = stack.enter_context(_read(plant, logs, asset))
        with progress_bar("replaying", len(log)) as show:
            for step in Replay(log, plant.alerts, pool):
                forecast_rows.write_forecasts(step.output.forecasts, elapsed=log.elapsed)
                if event_rows:
                    event_rows.write_events(step.output.events, elapsed=log.elapsed)
                summary.add(step)
                show(summary.rows)
    typer.echo("\n".join(summary.lines(log)), err=True)


def _read(plant: "Plant", logs: list[Path], asset: str | None) -> "Log":
    from monitor.sources.logs import read_logs

    size = sum(path.stat().st_size for path in logs if path.is_file())
    with progress_bar("reading", size or None) as show:
        return read_logs(logs, plant, asset, progress=show)


def _refuse_overwriting(inputs: list[Path], outputs: list[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path.exists()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                f"{path} is named twice and would be overwritten. Choose another name."
            )
        taken.add(path.resolve())
