"""`borewatch backup`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.common import PlantFile


def command(
    plant_file: PlantFile,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the copy.")],
) -> None:
    """Copy the store as of one instant. Works beside a running monitor."""
    from monitor.config.plant import load_plant
    from monitor.store import Reader

    path = load_plant(plant_file).store.path
    with Reader(path) as store:
        store.back_up(folder)
    print(f"Copied the store to {folder}. To restore it, put that folder in place of {path}.")
