"""`borewatch plan`."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.batch import refuse_overwriting
from monitor.cli.common import JsonOption, PlantFile, print_json, print_table
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.analysis.planning.asset_plan import AssetPlan, ShutdownRisk

logger = logging.getLogger(__name__)
_MOST_SHUTDOWNS = 8
_SUFFIXES = (".csv", ".jsonl", ".ndjson", ".parquet", ".ics", "")


def command(
    plant_file: PlantFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="As .csv, .jsonl or .parquet, or a calendar as .ics."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each asset's risk before each shutdown, and its cheapest date."""
    from monitor.analysis.planning import exports
    from monitor.analysis.planning.planner import Planner
    from monitor.config.plant import load_plant
    from monitor.sinks.files import open_rows, open_whole
    from monitor.store import Reader

    plant = load_plant(plant_file)
    refuse_overwriting([plant_file], [out])
    if out and out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{out}: the name must end in .csv, .jsonl, .parquet or .ics.")
    with Reader(plant.store.path) as store:
        plans = Planner(plant, store).plans()
    if not any(plan.shutdowns for plan in plans):
        logger.warning("No shutdown lies ahead. List them under [planning] as shutdowns = [DATE].")
    if out and out.suffix.lower() == ".ics":
        with open_whole(out) as file:
            file.write(exports.plan_calendar(plans, plant.web))
    elif out:
        with open_rows(out, exports.PLAN_COLUMNS) as rows:
            rows.write(exports.plan_rows(plans))
    if as_json:
        print_json([exports.plan_document(plan) for plan in plans])
    elif not out:
        _print_dates(plans)
        _print_risks(plans)


def _print_dates(plans: Sequence["AssetPlan"]) -> None:
    from monitor.records import say_time

    def date(time: int | None) -> str:
        return "" if time is None else say_time(time)

    columns = ("asset", "status", "as of", "maintain by", "last safe shutdown", "cheapest")
    rows = (
        [
            plan.asset,
            plan.status,
            *map(date, (plan.time, plan.maintain_by, plan.last_shutdown, plan.cheapest_date)),
            f"{plan.cost_per_day:,.2f}" if math.isfinite(plan.cost_per_day) else "",
            f"{plan.advice} {plan.cost_note}".rstrip(),
        ]
        for plan in plans
    )
    print_table((*columns, "cost a day", "advice"), rows, "Dates, in UTC")


def _print_risks(plans: Sequence["AssetPlan"]) -> None:
    from monitor.records import say_time

    times = sorted({risk.time for plan in plans for risk in plan.shutdowns})
    shown, rows = times[:_MOST_SHUTDOWNS], []
    for plan in plans:
        cells = {risk.time: _say_risk(risk) for risk in plan.shutdowns}
        rows.append([plan.asset, *(cells.get(time, "past") for time in shown)])
    if shown:
        title = "Chance of reaching the limit before each shutdown"
        print_table(["asset", *map(say_time, shown)], rows, title)
    if later := len(times) - len(shown):
        logger.info("--json and --out also give the later shutdowns (%d).", later)


def _say_risk(risk: "ShutdownRisk") -> str:
    from monitor.alerts.wording import say_chance

    if math.isnan(risk.p_fail):
        return "unknown"
    if risk.p_fail < 1e-5:
        return "unknown" if risk.is_lower_bound else "under 0.001 %"
    return "at least " * (risk.is_lower_bound and risk.p_fail <= 0.99) + say_chance(risk.p_fail)
