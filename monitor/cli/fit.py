"""`borewatch fit`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from monitor.degradation.experience import Experience
    from monitor.degradation.history import History


def command(
    plant_file: PlantFile,
    logs: LogFiles,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The history to write, as JSON.")],
    asset: AssetOption = None,
    by: ByOption = None,
    maintenance: MaintenanceOption = None,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Learn a history from past lives, one or more per log."""
    from monitor.analysis.past_lives import fit, read_lives
    from monitor.config.history_file import encode_history
    from monitor.config.plant import load_plant
    from monitor.runtime.workers import Workers
    from monitor.sinks.files import open_whole
    from monitor.units import say_duration

    plant = load_plant(plant_file)
    refuse_overwriting([plant_file, *logs, maintenance], [out])
    with open_whole(out) as file, Workers(workers, scheduler) as pool:
        lives = read_lives(plant, logs, asset, by, pool, maintenance)
        (history, experience), first = fit(lives), lives[0]
        file.write(
            encode_history(history, first.wear.model.name, first.wear.limit, first.spec.conditions)
        )
    rows = [
        (one.name, one.life.reached_at or one.life.age, one.life.reached_at is not None)
        for one in lives
    ]
    if as_json:
        listed = [dict(zip(("life", "length_s", "failed"), row, strict=True)) for row in rows]
        print_json({"lives": listed, "usual_life_s": experience.usual_life_s})
    else:
        print_table(
            ("life", "ran for", "ended"),
            [
                (name, say_duration(s), "failed" if f else "short of the limit")
                for name, s, f in rows
            ],
        )
        print("\n".join(_findings(history, experience, first.spec.conditions)))
    typer.echo(f'Wrote {out}. Name it in the asset\'s section: history = "{out.name}"', err=True)


def _findings(history: "History", past: "Experience", conditions: tuple[str, ...]) -> list[str]:
    import numpy as np

    from monitor.units import say_duration

    shortest, longest = map(say_duration, (past.lengths.min(), past.lengths.max()))
    lines = [
        f"{history.failed} failed and {history.censored} ended short of the limit. A usual life "
        f"lasts {say_duration(past.usual_life_s)} of running, and they range from {shortest} to "
        f"{longest}."
    ]
    for name, factor in zip(conditions, past.conditions.factors(), strict=True):
        lines.append(
            f"These lives cannot show the effect of {name}."
            if np.isnan(factor)
            else f"From the lowest {name} to the highest, life is × {factor:.2f}."
        )
    if not history.failed:
        lines.append("No life reached the limit, so how a life ends is extrapolated and not known.")
    return lines
