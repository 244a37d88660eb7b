"""Leaving a past life out of what an asset learns, and taking it back."""

from monitor.config.plant import Plant
from monitor.errors import InputError
from monitor.records import Maintenance, iso_time
from monitor.runtime.asset_time import asset_now
from monitor.runtime.stored_watch import stored_watch
from monitor.store import Reader
from monitor.store.submissions import submit_choice


def choose_life(
    plant: Plant, asset: str, during: int, *, excluded: bool, note: str = ""
) -> tuple[int, bool]:
    """Leave the monitor a choice on the life that was under way at the time `during`.

    Gives that life's start, and whether the choice changes anything.
    """
    wear = plant.asset(asset).wear
    if not (wear and wear.learn):
        raise InputError(f"{asset} does not learn from its lives, so none can be left out.")
    with Reader(plant.store.path) as store:
        # In this order, the state holds at least these choices.
        applied = {work.time for _, work in store.maintenance(asset) if work.life is not None}
        mode = stored_watch(plant, store, asset).asset.degradation
        [status] = store.fleet([asset])
    assert mode
    ended = [life for life in mode.lives() if life.end is not None]
    start = next((x.start for x in ended if x.start <= during < (x.end or 0)), None)
    if start is None:
        latest = f" The latest began at {iso_time(ended[-1].start)}." if ended else ""
        raise InputError(f"{asset} remembers no finished life at {iso_time(during)}.{latest}")
    if all(life.began != start for life in mode.prior.lives):
        raise InputError(f"the life from {iso_time(start)} was too short to learn from anyway.")
    held = (start in mode.prior.excluded) == excluded
    work = Maintenance(
        asset_now(status), "excluded" if excluded else "included", note=note, life=start
    )
    return start, submit_choice(plant.store.path, asset, work, held=held, applied=applied)
