"""`borewatch backtest`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.batch import SchedulerOption, WorkersOption, refuse_overwriting
from monitor.cli.common import (
    AssetOption,
    ByOption,
    JsonOption,
    LogFiles,
    MaintenanceOption,
    PlantFile,
    print_json,
    print_table,
)


def command(
    plant_file: PlantFile,
    logs: LogFiles,
    asset: AssetOption = None,
    by: ByOption = None,
    maintenance: MaintenanceOption = None,
    folds: Annotated[
        int, typer.Option(metavar="N", min=2, help="Folds for cross-validating a history.")
    ] = 4,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a report with charts.")
    ] = None,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Score forecasts and alerts against what really happened."""
    from monitor.analysis.backtest import backtest
    from monitor.analysis.past_lives import read_lives
    from monitor.config.plant import load_plant
    from monitor.runtime.workers import Workers
    from monitor.sinks.files import open_whole
    from monitor.web.backtest_report import backtest_json, backtest_sections
    from monitor.web.report import render_report

    plant = load_plant(plant_file)
    refuse_overwriting([plant_file, *logs, maintenance], [report])
    with ExitStack() as stack:
        page = stack.enter_context(open_whole(report)) if report else None
        pool = stack.enter_context(Workers(workers, scheduler))
        lives = read_lives(plant, logs, asset, by, pool, maintenance)
        trials = backtest(lives, plant.alerts, folds, pool)
        sections = backtest_sections(len(lives), trials)
        if page:
            page.write(render_report("Backtest", sections, subtitle=plant_file.name))
    if as_json:
        print_json(backtest_json(len(lives), trials))
        return
    for section in sections:
        print("\n".join([section.title, *section.text, ""]))
        for table in section.tables:
            print_table(table.columns, table.rows, table.title)
