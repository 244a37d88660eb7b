"""The present on an asset's own clock, by which work and acknowledgements are dated."""

import time

from monitor.errors import InputError
from monitor.records import DAY, SECOND, YEAR_2000, iso_time
from monitor.runtime.clock_guard import CLOCK_SKEW
from monitor.store import AssetStatus

_MILLISECOND = SECOND // 1000


def keeps_another_date(status: AssetStatus) -> bool:
    """As a simulation does, or a gateway with a wrong date. It might never reach our own time."""
    if status.heard is None or status.newest is None:
        return False
    return not -DAY < status.newest - status.heard < CLOCK_SKEW


def asset_now(status: AssetStatus) -> int:
    """Our own time, or just after the last sample of an asset that keeps another date."""
    if keeps_another_date(status):
        return (status.newest or 0) + _MILLISECOND
    return time.time_ns() // _MILLISECOND * _MILLISECOND


def check_time_of_work(when: int, status: AssetStatus) -> None:
    """A day's grace allows for a time that is given in the wrong zone."""
    newest = status.newest or 0
    if when > max(time.time_ns(), newest) + DAY:
        raise InputError(f"{iso_time(when)} lies ahead. Record work once it is done.")
    if when < YEAR_2000 <= newest:
        raise InputError(f"{iso_time(when)} is far from the time of the asset's samples.")
