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
    PlantFile,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from monitor.degradation.history import History


def command(
    plant_file: PlantFile,
    logs: LogFiles,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The history to write, as JSON.")],
    asset: AssetOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Learn a history from past lives, one or more per log."""
    from monitor.config.history_file import encode_history
    from monitor.config.plant import load_plant
    from monitor.runtime.past_lives import learn_from, read_lives
    from monitor.runtime.workers import Workers
    from monitor.sinks.files import open_whole
    from monitor.units import say_duration

    plant = load_plant(plant_file)
    refuse_overwriting([plant_file, *logs], [out])
    with open_whole(out) as file, Workers(workers, scheduler) as pool:
        lives = read_lives(plant, logs, asset, by, pool)
        history, first = learn_from(lives), lives[0]
        file.write(
            encode_history(history, first.wear.model.name, first.wear.limit, first.spec.conditions)
        )
    rows = [
        (one.name, one.life.reached_at or one.life.age, one.life.reached_at is not None)
        for one in lives
    ]
    if as_json:
        listed = [dict(zip(("life", "length_s", "failed"), row, strict=True)) for row in rows]
        print_json({"lives": listed, "usual_life_s": history.kinds[0].usual_life_s})
    else:
        print_table(
            ("life", "ran for", "ended"),
            [
                (name, say_duration(s), "failed" if f else "short of the limit")
                for name, s, f in rows
            ],
        )
        print("\n".join(_findings(history)))
    typer.echo(f'Wrote {out}. Name it in the asset\'s section: history = "{out.name}"', err=True)


def _findings(history: "History") -> list[str]:
    import math

    import numpy as np

    from monitor.units import say_duration, say_percent

    whole = history.kinds[0]
    lines = [
        f"{history.failed} failed and {history.censored} ended short of the limit. A usual life "
        f"lasts {say_duration(whole.usual_life_s)}, give or take {say_percent(whole.spread)}."
    ]
    for condition, seen in zip(
        whole.conditions, zip(*whole.conditions_seen, strict=True), strict=True
    ):
        if condition.scale:
            low, high = condition.standardise(np.array([min(seen), max(seen)]))
            factor = math.exp(condition.effect * (high - low))
            lines.append(
                f"From the lowest {condition.name} to the highest, life is × {factor:.2f}."
            )
        else:
            lines.append(f"These lives cannot show the effect of {condition.name}.")
    if len(history.kinds) > 1:
        lengths = sorted(kind.usual_life_s for kind in history.kinds[1:])
        lines.append(f"They fall into kinds that last {', '.join(map(say_duration, lengths))}.")
    if not history.failed:
        lines.append("No life reached the limit, so how a life ends is extrapolated and not known.")
    return lines
