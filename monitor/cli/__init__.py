"""The `borewatch` command. Each subcommand is the function `command` in a file of its name.

Those files import heavy packages inside the function, so that `--help` answers at once.
"""

import atexit
import gc
import importlib
import logging
import os
import sys

import typer

from monitor.errors import BorewatchError

COMMANDS = (
    *("demo", "init", "check", "calibrate", "replay", "fit", "backtest", "life"),
    *("run", "status", "plan", "record", "export", "rejected", "backup"),
    *("simulate", "bridge", "worker"),
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="When will this line need cleaning or repair, and how sure is that?",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"{__name__}.{name}").command)
    return app


def main() -> None:
    # Importing numba and polars makes so many objects that collecting them, at the start and at the
    # end, takes a third of a small replay; and no matrix here is large enough to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for package in ("monitor", "simulators"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        build_app()()
    except BorewatchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
