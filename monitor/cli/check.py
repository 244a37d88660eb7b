"""`borewatch check`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.common import (
    AssetOption,
    JsonOption,
    PlantFile,
    positive_option,
    print_json,
    print_table,
)
from monitor.errors import BorewatchError, InputError

if TYPE_CHECKING:
    from monitor.config.assets import AssetSpec
    from monitor.config.plant import Plant
    from monitor.config.signals import Signal
    from monitor.sources.logs import Log

Rows = list[dict[str, Any]]
_MOST_ROWS = 40
_LISTENS_S = 10.0


def command(
    plant_file: PlantFile,
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="[LOG]...", help="Logs to try it on.")
    ] = None,
    asset: AssetOption = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a test alert to each [[notify]].")
    ] = False,
    live: Annotated[
        bool, typer.Option("--live", help="Listen to the broker, and show how payloads are read.")
    ] = False,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="How long --live listens: 10s.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a plant file, and say how a log or live payloads would be read."""
    from monitor.config.plant import load_plant

    if duration and not live:
        raise InputError("--for says how long --live listens. Add --live.")
    seconds = positive_option("--for", duration, "time") or _LISTENS_S
    plant = load_plant(plant_file)
    specs = [plant.asset(asset)] if asset else plant.assets.values()
    tables = {"assets": [_asset_row(spec) for spec in specs]}
    if rules := [row for spec in specs for row in _operating_rows(spec)]:
        tables["operation"] = rules
    tables["alerts"] = _alert_rows(plant)
    warnings = [p for spec in specs if spec.wear and (p := spec.wear.history_problem)]
    for warning in dict.fromkeys(warnings):
        typer.echo(f"warning: {warning}", err=True)
    if logs:
        from monitor.sources.logs import read_logs

        with read_logs(logs, plant, asset) as log:
            tables |= _log_tables(log)
            warnings += log.tally.warnings
    if live:
        from monitor.cli.check_live import live_tables

        heard, doubts = live_tables(plant, specs, seconds)
        tables |= heard
        warnings += doubts
    if notify:
        tables["notify"] = _send_tests(plant)
    if as_json:
        print_json({**tables, "warnings": list(dict.fromkeys(warnings))})
    else:
        print(f"{plant_file} is valid.\n")
        for title, rows in tables.items():
            _show(title, rows)
    if failed := [row["to"] for row in tables.get("notify", []) if row["result"] != "sent"]:
        raise BorewatchError(f"the test alert did not reach {', '.join(failed)}.")


def _asset_row(spec: "AssetSpec") -> dict[str, Any]:
    from monitor.records import SECOND
    from monitor.units import say_duration

    limits = {}
    if wear := spec.wear:
        limits[wear.model.name] = wear.unit, wear.limit
    if fatigue := spec.fatigue:
        limits["fatigue"] = fatigue.unit, fatigue.limits.depth
    return {
        "asset": spec.id,
        "model": ", ".join(limits),
        "fails_at": ", ".join(
            f"{unit.from_si(x):g} {unit.text}".strip() for unit, x in limits.values()
        ),
        "signals": ", ".join(_origin(signal) for signal in spec.signals),
        "forecast_every": say_duration(spec.forecast_every / SECOND),
        "horizons": ", ".join(horizon.label for horizon in spec.horizons),
    }


def _origin(signal: "Signal") -> str:
    where = " and ".join(f"{name} is {' or '.join(labels)}" for name, labels in signal.where)
    return f"{signal.name} from {signal.source}" + (f" where {where}" if where else "")


def _operating_rows(spec: "AssetSpec") -> Rows:
    """What is worked out from the readings before a model sees them."""
    from monitor.config.derived import RUNNING_WHEN
    from monitor.units import say_duration

    rules = []
    for derived in spec.derived:
        signal, formula = derived.signal, derived.formula.text
        if signal.name == RUNNING_WHEN:
            rules.append((RUNNING_WHEN, formula))
        else:
            unit = f", in {signal.unit.text}" if signal.unit.text else ""
            rules.append(("formula", f"{signal.name} = {formula}{unit}"))
    for entry in spec.wear.compensate if spec.wear else ():
        reference = f"{entry.unit.from_si(entry.reference):g} {entry.unit.text}".strip()
        effect = f"that of {entry.law}" if entry.law else "learned"
        rules.append(("compensate", f"{entry.name} to {reference}; its effect is {effect}"))
    if spec.wear and spec.wear.peaks_over:
        rules.append(("peaks_over", say_duration(spec.wear.peaks_over)))
    return [{"asset": spec.id, "key": key, "rule": rule} for key, rule in rules]


def _alert_rows(plant: "Plant") -> Rows:
    return [
        {"name": rule.name, "when": rule.when, "severity": rule.severity} for rule in plant.alerts
    ]


def _log_tables(log: "Log") -> dict[str, Rows]:
    from monitor.records import time_cell
    from monitor.sources.logs.ranges import signal_ranges

    signals = [
        {
            "asset": found.asset,
            "signal": found.signal.name,
            "from": found.signal.source,
            "readings": found.count,
            "first": time_cell(found.first, log.elapsed),
            "last": time_cell(found.last, log.elapsed),
            "lowest": found.signal.unit.from_si(found.low),
            "highest": found.signal.unit.from_si(found.high),
            "unit": found.signal.unit.text,
        }
        for found in signal_ranges(log)
    ]
    skipped = [
        {"count": count, "reason": reason, "example": log.tally.examples.get(reason)}
        for reason, count in log.skipped.most_common()
    ]
    return {"logs": log.files, "signals": signals, "skipped": skipped}


def _send_tests(plant: "Plant") -> Rows:
    from monitor.sinks.routing import send_test_alerts

    if not plant.notify:
        raise InputError(f"{plant.file} has no [[notify]] to send a test alert to. Add one.")
    return [{"to": name, "result": problem or "sent"} for name, problem in send_test_alerts(plant)]


def _show(title: str, rows: Rows) -> None:
    if title == "logs":
        for facts in rows[:_MOST_ROWS]:
            print("".join(f"{name + ':':<9}{fact}\n" for name, fact in facts.items()))
    elif rows:
        cells = ([_cell(cell) for cell in row.values()] for row in rows[:_MOST_ROWS])
        print_table(list(rows[0]), cells, title.capitalize())
    elif title == "skipped":
        print("Nothing is skipped.")
    if len(rows) > _MOST_ROWS:
        print(f"... and {len(rows) - _MOST_ROWS:,} more, which --json lists.\n")


def _cell(value: object) -> object:
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else value
