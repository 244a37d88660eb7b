"""What the commands that work through recorded logs share: where they run, and a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from monitor.errors import InputError

WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", min=1, help="Processes to use. By default, every core if it pays."
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="URL", help="Run on the Dask cluster at tcp://HOST:8786."),
]


def refuse_overwriting(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """A slip of the hand must not cost the only copy of a log."""
    taken = {path.resolve() for path in inputs if path and path.exists()}
    for path in outputs:
        if path is None or path.is_char_device():
            continue
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice and would be overwritten. Use another name.")
        taken.add(path.resolve())


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done so far. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
