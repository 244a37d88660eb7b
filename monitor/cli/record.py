"""`borewatch record`."""

import logging
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from monitor.cli.common import PlantFile, positive_option
from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from monitor.config.plant import Plant
    from monitor.store import AssetStatus

logger = logging.getLogger(__name__)


class Action(StrEnum):
    CLEANED = "cleaned"
    INSPECTED = "inspected"
    EXCLUDED = "excluded"
    INCLUDED = "included"


def command(
    plant_file: PlantFile,
    asset: Annotated[str, typer.Argument(metavar="ASSET", help="The asset's id.")],
    action: Annotated[
        Action,
        typer.Argument(
            metavar="cleaned|inspected|excluded|included",
            help="What was done, to the asset or to a past --life.",
        ),
    ],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When. By default, now.")] = None,
    depth: Annotated[
        str | None, typer.Option(metavar="LENGTH", help='The crack found, such as "0.4 mm".')
    ] = None,
    depth_sd: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The standard deviation of that depth.")
    ] = None,
    none: Annotated[bool, typer.Option("--none", help="The inspection found no crack.")] = False,
    length: Annotated[
        str | None,
        typer.Option("--length", metavar="LENGTH", help="The crack's full length at the surface."),
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Shown with the event.")] = "",
    life: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="A time in the life to exclude from learning, or include."
        ),
    ] = None,
) -> None:
    """Tell the monitor about maintenance, whether it is running or not."""
    from monitor.config.plant import load_plant
    from monitor.records import Maintenance, iso_time
    from monitor.runtime.intake import misfit
    from monitor.sources.notes import read_note
    from monitor.store import submit_maintenance

    plant = load_plant(plant_file)
    _check_findings(action, depth, depth_sd, none)
    if length is not None and depth is None:
        raise InputError("--length belongs to `inspected`, and needs --depth.")
    spec = plant.asset(asset)
    depth_m = positive_option("--depth", depth, "length")
    depth_sd_m = positive_option("--depth-sd", depth_sd, "length")
    length_m = positive_option("--length", length, "length")
    with blame("--note"):
        note = read_note(note)
    if action in (Action.EXCLUDED, Action.INCLUDED):
        if life is None or at is not None:
            raise InputError(f"`{action}` needs --life, a time in that life, and no --at.")
        _choose(plant, asset, action, life, note)
        return
    if life is not None:
        raise InputError("--life belongs to `excluded` and `included`.")
    done: Literal["cleaned", "inspected"] = "cleaned" if action is Action.CLEANED else "inspected"
    work = Maintenance(_when(plant, asset, at), done, depth_m, depth_sd_m, length_m, note)
    if objection := misfit(spec, work):
        raise InputError(objection)
    is_new = submit_maintenance(plant.store.path, asset, work)
    outcome = "Recorded" if is_new else "Already recorded"
    print(f"{outcome}: {asset} {action} at {iso_time(work.time)}.")
    if is_new:
        logger.info("The monitor applies it as the asset's samples reach that time.")


def _choose(plant: "Plant", asset: str, action: Action, life: str, note: str) -> None:
    from monitor.records import iso_time
    from monitor.runtime.life_choice import choose_life
    from monitor.sources.times import parse_time

    with blame("--life"):
        during = parse_time(life, plant.assets[asset].time.unit, plant.log)
    start, is_new = choose_life(plant, asset, during, excluded=action is Action.EXCLUDED, note=note)
    outcome = "Recorded" if is_new else "Already so"
    print(f"{outcome}: the life of {asset} from {iso_time(start)} is {action}.")


def _check_findings(action: Action, depth: str | None, depth_sd: str | None, none: bool) -> None:
    if action is not Action.INSPECTED and (depth or depth_sd or none):
        raise InputError("--depth, --depth-sd and --none belong to `inspected`.")
    if action is Action.INSPECTED and (depth is not None) == none:
        raise InputError('Say what the inspection found: either --depth "0.4 mm", or --none.')
    if depth_sd is not None and depth is None:
        raise InputError("--depth-sd needs --depth.")


def _when(plant: "Plant", asset: str, at: str | None) -> int:
    from monitor.runtime.asset_time import asset_now, check_time_of_work, keeps_another_date
    from monitor.sources.times import parse_time

    status = _status(plant, asset)
    if at is not None:
        with blame("--at"):
            given = parse_time(at, plant.assets[asset].time.unit, plant.log)
            check_time_of_work(given, status)
        return given
    if keeps_another_date(status):
        logger.warning(
            "%s keeps another date, so 'now' is just after its last sample. See --at.", asset
        )
    return asset_now(status)


def _status(plant: "Plant", asset: str) -> "AssetStatus":
    from monitor.store import AssetStatus, Reader

    try:
        with Reader(plant.store.path) as store:
            return store.fleet([asset])[0]
    except InputError:  # there is no store yet
        return AssetStatus(asset)
