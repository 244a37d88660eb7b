"""`borewatch init`"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A recorded log.")],
) -> None:
    """Print a plant file that fits a log, with what the log cannot tell marked."""
    from monitor.sources.draft import plant_text, survey_log

    sys.stdout.buffer.write(plant_text(survey_log(log)).encode())  # TOML is UTF-8 on any system
    sys.stdout.flush()
    typer.echo(
        "Settle the lines marked GUESS and UNKNOWN, fails_at first. "
        "`borewatch check PLANT LOG` then shows how the log is read.",
        err=True,
    )
