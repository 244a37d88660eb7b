"""Arguments and printing that the commands share."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from rich.table import Table

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
LogFiles = Annotated[list[Path], typer.Argument(metavar="LOG...", help="Recorded logs.")]
AssetOption = Annotated[
    str | None, typer.Option("--asset", metavar="ID", help="The asset, where there are several.")
]
ByOption = Annotated[
    str | None,
    typer.Option("--by", metavar="COLUMN", help="A column that tells a log's units apart."),
]
MaintenanceOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of cleanings and inspections: time, action, asset."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of a table.")]


def print_json(value: object) -> None:
    """Print JSON, with null for NaN and infinity."""
    import msgspec

    print(msgspec.json.format(msgspec.json.encode(value).decode(), indent=2))


def text_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = ""
) -> "Table":
    """A table whose cells stay text: brackets in a user's name are not markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, title=Text(title) if title else None, title_justify="left")
    for column in columns:
        table.add_column(Text(column), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    return table


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    from rich.console import Console

    Console(width=None if sys.stdout.isatty() else 200).print(text_table(columns, rows, title))


def positive_option(option: str, text: str | None, dimension: str) -> float | None:
    """The SI value of an option such as `--for 30s`, if it was given."""
    from monitor.units import parse_quantity

    if text is None:
        return None
    with blame(option):
        value, _ = parse_quantity(text, dimension)
    if value <= 0:
        raise InputError(f"{option} must be above 0.")
    return value
