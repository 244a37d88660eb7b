"""`borewatch init`"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A recorded log.")],
    signals: Annotated[
        list[str] | None,
        typer.Option(
            "--signal",
            metavar="NAME",
            help="The column or tag that shows health. Twice for the pressures before and after.",
        ),
    ] = None,
    fails_at: Annotated[
        str | None, typer.Option("--fails-at", metavar="LIMIT", help='Its limit, such as "2 bar".')
    ] = None,
) -> None:
    """Print a plant file that fits a log, with what the log cannot tell marked."""
    from monitor.sources.draft import Wishes, plant_text, survey_log

    wishes = Wishes(signals or (), fails_at)
    is_limited = wishes.limit is not None  # a limit that is no quantity is refused before reading
    text = plant_text(survey_log(log), wishes)
    sys.stdout.buffer.write(text.encode())  # TOML is UTF-8 on any system
    sys.stdout.flush()
    advice = "Settle the lines marked GUESS and UNKNOWN, fails_at first. "
    if is_limited:
        advice = "Look over the lines marked GUESS or UNKNOWN. " * (
            "GUESS" in text or "UNKNOWN" in text
        )
    typer.echo(f"{advice}`borewatch check PLANT LOG` shows how the log is read.", err=True)
