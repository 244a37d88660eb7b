"""`borewatch life`"""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import AssetOption, JsonOption, PlantFile, print_json, print_table
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.analysis.study import Row, Study

TextTable = tuple[list[str], list[list[str]], str]
"""Columns, rows and a title."""
_ROWS_APART = 10


def command(
    plant_file: PlantFile,
    asset: AssetOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tables and charts as one HTML file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Study fatigue life under a stated load, with no sensors."""
    from monitor.analysis.study import study
    from monitor.cli.batch import refuse_overwriting
    from monitor.config.plant import load_plant

    refuse_overwriting([plant_file], [report])
    plant = load_plant(plant_file)
    specs = [plant.asset(asset)] if asset else plant.assets.values()
    studies = [study(spec, spec.fatigue) for spec in specs if spec.fatigue]
    if not studies:
        raise InputError(
            f"{plant_file}: there is no [assets.{asset or 'ID'}.fatigue] to study. Add one, with "
            "radius, wall, initial_crack, paris and load."
        )
    for result in studies:
        if not result.load_is_stated:
            logging.getLogger(__name__).warning("%s", result.assumptions[0])
    if report:
        _write_report(report, plant_file, studies)
    if as_json:
        print_json(studies)
        return
    for result in studies:
        print(_title(result), *(f"  {k}: {v}" for k, v in _facts(result).items()), "", sep="\n")
        for table in _tables(result):
            print_table(*table)
        print("Assumed", *(f"  - {sentence}" for sentence in result.assumptions), "", sep="\n")


def _write_report(path: Path, plant_file: Path, studies: list["Study"]) -> None:
    from monitor.sinks.files import open_whole
    from monitor.web.life_charts import life_charts
    from monitor.web.report import ReportTable, Section, render_report

    sections = [
        Section(
            _title(s),
            s.assumptions,
            _facts(s),
            life_charts(s),
            [ReportTable(*t) for t in _tables(s)],
        )
        for s in studies
    ]
    with open_whole(path) as file:
        file.write(render_report("Fatigue life", sections, subtitle=plant_file.name))


def _title(study: "Study") -> str:
    return study.asset if study.load_is_stated else f"{study.asset}, under an example load"


def _facts(study: "Study") -> dict[str, str]:
    by_risk = {row["p_fail"]: row for row in study.quantiles}
    limits = (
        f"{name} {depth:.4g} {study.depth_unit}{' (governs)' * (name == study.governs)}"
        for name, depth in study.limits.items()
    )
    return {
        "Life at the stated values": _life(study.laws["paris"]),
        "95 % sure to last": _life(by_risk[0.05]),
        "Limits": ", ".join(limits),
        "Highest pressure": f"{_mpa(study.highest_pressure_pa)}"
        + (f", against {_mpa(study.outside_pressure_pa)}" if study.outside_pressure_pa else ""),
        "Highest stress": f"{_mpa(study.hoop_stress_pa)} hoop, {_mpa(study.axial_stress_pa)} axial",
    }


def _tables(study: "Study") -> Iterator[TextTable]:
    risk = ["probability of failure", "β"]
    yield ["life", *risk], [[_life(row), *_risk(row)] for row in study.quantiles], "Distribution"
    if study.horizons:
        rows = [[label, *_risk(row)] for label, row in study.horizons.items()]
        yield ["within", *risk], rows, "Horizons"
    yield ["law", "life"], [[law, _life(row)] for law, row in study.laws.items()], "Damage laws"
    if study.history:
        keys = ("damage", "pr", "dok", "chf", "mchf")
        rows = [
            [_life(row), f"{row['depth']:.4g}", *_risk(row), *(f"{row[key]:z.3f}" for key in keys)]
            for row in study.history[::_ROWS_APART]
        ]
        columns = ["age", f"depth ({study.depth_unit})", *risk, "damage"]
        yield [*columns, "Pr", "DOK", "Chf", "MChf"], rows, "Damage over time"
    rows = [
        [_mpa(row["peak_pa"]), *(_count(row[k]) for k in ("cycles", "cycles_p05", "cycles_p95"))]
        for row in study.by_range
    ]
    yield ["from 0 to", "cycles at the stated values", "5 %", "95 %"], rows, "Other loads"


def _life(row: "Row") -> str:
    from monitor.units import say_duration

    if row["cycles"] == math.inf:
        return "no end"
    time = f" ({say_duration(row['time_s'])})" if row["time_s"] > 0 else ""
    return f"{_count(row['cycles'])} cycles{time}"


def _risk(row: "Row") -> list[str]:
    if row["beta"] == math.inf:
        return ["under 1e-11", "over 6.7"]
    return [f"{row['p_fail']:.3g}", f"{row['beta']:z.2f}" if row["beta"] > -7 else "under −6.7"]


def _count(cycles: float) -> str:
    return (
        "no end" if cycles == math.inf else f"{cycles:,.0f}" if cycles < 1e12 else f"{cycles:.3g}"
    )


def _mpa(pascals: float) -> str:
    return f"{pascals / 1e6:.4g} MPa"
