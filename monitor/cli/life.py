"""`borewatch life`"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import (
    AssetOption,
    JsonOption,
    PlantFile,
    positive_option,
    print_json,
    print_table,
)
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.analysis.study import Study

_MOST_CYCLES = 1e18


def command(
    plant_file: PlantFile,
    asset: AssetOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tables and charts as one HTML file.")
    ] = None,
    as_json: JsonOption = False,
    age: Annotated[
        str | None,
        typer.Option(
            metavar="CYCLES|TIME",
            help='The age of the crack\'s distribution and of FORM, such as 50000 or "5 year". '
            "By default, that of the accepted risk.",
        ),
    ] = None,
) -> None:
    """Study fatigue life under a stated load, with no sensors."""
    from monitor.analysis.study import study
    from monitor.cli.batch import refuse_overwriting
    from monitor.cli.life_tables import facts, tables, title
    from monitor.config.plant import load_plant

    refuse_overwriting([plant_file], [report])
    plant, chosen = load_plant(plant_file), _cycles_or_seconds(age)
    specs = [plant.asset(asset)] if asset else plant.assets.values()
    studies = [study(s, s.fatigue, *chosen) for s in specs if s.fatigue and s.fatigue.has_crack]
    if not studies:
        raise InputError(
            f"{plant_file}: there is no [assets.{asset or 'ID'}.fatigue] with a crack to study. It "
            "needs radius, wall, initial_crack, paris and load."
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
        print(title(result), *(f"  {k}: {v}" for k, v in facts(result).items()), "", sep="\n")
        for table in tables(result):
            print_table(*table)
        print("Assumed", *(f"  - {sentence}" for sentence in result.assumptions), "", sep="\n")


def _cycles_or_seconds(age: str | None) -> tuple[float | None, float | None]:
    if age is None:
        return None, None
    try:
        cycles = float(age.removesuffix("cycles"))
    except ValueError:
        return None, positive_option("--age", age, "time")
    if not 0 <= cycles <= _MOST_CYCLES:
        raise InputError('--age must be a number of cycles, or a time such as "5 year".')
    return cycles, None


def _write_report(path: Path, plant_file: Path, studies: list["Study"]) -> None:
    from monitor.cli.life_tables import facts, tables, title
    from monitor.sinks.files import open_whole
    from monitor.web.life_charts import life_charts
    from monitor.web.report import ReportTable, Section, render_report

    sections = [
        Section(
            title(s), s.assumptions, facts(s), life_charts(s), [ReportTable(*t) for t in tables(s)]
        )
        for s in studies
    ]
    with open_whole(path) as file:
        file.write(render_report("Fatigue life", sections, subtitle=plant_file.name))
