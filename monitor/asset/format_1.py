"""The fields of an asset's state in format 1. Users have such states, so they never change."""

from typing import Any

import msgspec

from monitor.compiled import fields
from monitor.errors import StateError
from monitor.records import State


class _Strict(msgspec.Struct, forbid_unknown_fields=True):
    pass


_VERDICT = "cause column size "
_CHECKS = {
    "signals": "readings last changes change step quantum reversals usual run longest dropped bad "
    "seen missed interval usually_missed skim leeway left_out",
    "shifts": "readings time level slope last last_behind last_inflow step_inflow swing unrest "
    "quantum miss variance calm held early late",
    "balance": "inflow_lost q h1 h2 pressure_behind fresh_1 fresh_2 row_time rows poured time "
    "stored stored_1 out interval settling steps supplied accounted passed speed slow_gap "
    "gap_variance quick_gap quick_variance usual learned ratio ratio_at calm_supplied calm_area "
    "calm_share share doubt doubted_gap vetting",
    "flow": "last_command usual_command last_behind drop steady steady_drop scatter spell longest "
    "away total earlier unsettled low",
    "sudden": "direction time interval last_inflow inflow_before reading jump count total blocks "
    "last before pace best worst moving beyond peak",
    "misfit": "last correlation skip",
}


class Checks(_Strict):
    wiring: list[tuple[str, float, float]]
    """Each signal's name, gain and bias."""
    checks: dict[str, dict[str, list[float]]]
    """Each field has a number for every thing that its check watches."""

    def __post_init__(self) -> None:
        for name, check in self.checks.items():
            if name not in _CHECKS:
                raise StateError(f"the field {name!r} is unknown")
            fields(check, *(_VERDICT + _CHECKS[name]).split())


class Race(_Strict):
    count: int
    quiet: float
    smoothed: list[float]
    error: list[float]
    reading_variance: float
    interval: float
    process_noise: float = msgspec.field(name="wander")


class Signals(_Strict):
    """Each list has the model's sensors, and then its inputs."""

    count: list[float]
    variance: list[float]
    last: list[float]
    change: list[float]
    quiet: list[float]
    usual: list[float]
    read_at: list[float]
    strikes: list[float]


class Filter(_Strict):
    time: int
    x: list[float]
    P: list[list[float]]
    u: list[float]
    u_variance: list[float]
    u_floor: list[float]
    readings: float
    outliers: float
    unread_s: float
    reacquired_at: float
    signals: Signals
    mismatch: float = msgspec.field(name="slack")
    race: Race = msgspec.field(name="agility")


class Health(_Strict):
    filter: Filter
    faults: Checks
    trusted: list[float] | None
    past_limit: int


class Life(_Strict):
    """Ages are seconds of running, or -1 for what has not happened."""

    began: int
    age: float
    readings: float
    first: list[float]
    recent: float
    """Health a little while ago, which follows no burst and no fall that is still in doubt."""
    apart: float
    step_at: float
    failed_at: float
    failed_time: int
    reached_at: float
    reached_time: int
    last: tuple[float, float]
    repeats: float
    quantum: float
    information: float
    previous: float
    opened_at: float
    used: int
    blocks: list[tuple[float, float, float, float, float]]
    """The last holds sums in place of means. They end where the life failed."""


class Tracker(_Strict):
    time: int
    running: bool
    idle: float
    direction: float
    clean: float
    span: float
    relieved: bool
    """Health has jumped back, by a cleaning or a stop, and the second life has what came since."""
    best: float
    anchor: float
    settled: float
    improved: float
    lives: list[Life]
    conditions: tuple[list[float], list[float], list[float]]

    def __post_init__(self) -> None:
        if len(self.lives) != 1 + self.relieved:
            raise StateError(f"it has {len(self.lives)} lives in progress")


class Mode(_Strict):
    setup: dict[str, str | float]
    health: Health
    previous_s: float
    """The length of the life before, if that one degraded."""
    grace_s: float
    """Above 0 from a recorded cleaning until the readings show it."""
    lives: Tracker


class Modes(_Strict):
    clogging: Mode | None = None
    indicator: Mode | None = None
    fatigue: dict[str, Any] | None = None


class Saved(_Strict):
    version: int
    last_time: int | None
    held: dict[str, float]
    screen: Checks
    faults: list[tuple[str, str]]
    modes: Modes


def read(state: State) -> Saved:
    return msgspec.convert(state, Saved)
