"""What flows through the monitor: samples and maintenance in, forecasts and events out.

Times are integer nanoseconds since 1970 UTC, or since the start for a log of elapsed time.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Times: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
State: TypeAlias = dict[str, Any]
"""Saved state: named numbers, strings, lists and tables. Numbers may be NaN or infinite."""
Status: TypeAlias = Literal["learning", "stable", "degrading", "failed"]
Cell: TypeAlias = str | float | None

SECOND = 1_000_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
YEAR = 365 * DAY
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST, LATEST = -25_567 * DAY, 84_006 * DAY
"""Times lie between the years 1900 and 2200: nanoseconds overflow in 2262."""
YEAR_2000 = 10_957 * DAY
"""An earlier time counts from the start of a log, or is that of a clock that lost its setting."""


@dataclass(frozen=True, slots=True)
class Samples:
    """A block of one asset's readings, in strictly rising time.

    `values` has a row per time and a column per signal of the asset, in the order of its
    `signals`. Values are SI, and NaN where a signal did not report.
    """

    time: Times
    values: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Samples":
        return Samples(self.time[rows], self.values[rows])


def join_samples(blocks: Sequence[Samples]) -> Samples:
    return Samples(
        np.concatenate([block.time for block in blocks]),
        np.concatenate([block.values for block in blocks]),
    )


class Maintenance(msgspec.Struct, frozen=True):
    """Work done on an asset. An inspection gives the crack's depth in metres, or finds none.

    A past `life` is `excluded` from what the asset learns, or `included` again, in the same way.
    """

    time: int
    action: Literal["cleaned", "inspected", "excluded", "included"]
    depth: float | None = None
    depth_sd: float | None = None
    length: float | None = None
    """The crack's full length along the surface, where the inspection gave one."""
    note: str = ""
    life: int | None = None
    """When the life began that is excluded or included."""


class Forecast(msgspec.Struct, frozen=True):
    """One failure mode of one asset at one time.

    Health is in `health_unit` and durations are seconds: NaN where unknown, infinite where never
    reached. `p_fail` is keyed by the horizon's label, such as `7d`. `maintain_in_s` is the time
    left until the probability of failure reaches the asset's accepted risk.
    """

    time: int
    asset: str
    mode: str
    status: Status
    health: float
    health_sd: float
    health_unit: str
    rul_p05_s: float
    rul_p50_s: float
    rul_p95_s: float
    p_fail: dict[str, float]
    maintain_in_s: float = math.nan
    flags: tuple[str, ...] = ()
    """Reasons for caution, such as `sensor-frozen` or `conditions-outside-history`."""
    more: dict[str, float | str] = {}
    """Further columns of this mode, such as `drift` or `damage`."""
    estimates: dict[str, float] = {}
    """What the filter expects each signal to read, in SI. Not a column."""
    held_since: int | None = None
    """Since when it has taken in no readings, where a flag says that it sets them aside."""

    def row(self, *, elapsed: bool = False) -> dict[str, Cell]:
        """The columns of `replay` and `export`. Numbers may be NaN or infinite."""
        due = self.time + self.maintain_in_s * SECOND
        return {
            "time": time_cell(self.time, elapsed),
            "asset": self.asset,
            "mode": self.mode,
            "status": self.status,
            "health": self.health,
            "health_sd": self.health_sd,
            "health_unit": self.health_unit,
            "rul_p05_s": self.rul_p05_s,
            "rul_p50_s": self.rul_p50_s,
            "rul_p95_s": self.rul_p95_s,
            **{f"p_fail_{label}": value for label, value in self.p_fail.items()},
            "maintain_by": time_cell(int(due // SECOND) * SECOND, elapsed)
            if due < LATEST
            else None,
            "flags": " ".join(self.flags),
            **self.more,
            "held_since": None if self.held_since is None else time_cell(self.held_since, elapsed),
        }

    def finite_row(self, *, elapsed: bool = False) -> dict[str, Cell]:
        """`row` for JSON and InfluxDB: None for what they cannot hold, and `rul_note` says why."""
        row = {
            name: None if isinstance(cell, float) and not math.isfinite(cell) else cell
            for name, cell in self.row(elapsed=elapsed).items()
        }
        if not math.isfinite(self.rul_p95_s):
            row["rul_note"] = "unknown" if math.isnan(self.rul_p95_s) else "never reached"
        return row


FORECAST_COLUMNS = Forecast.__struct_fields__[: Forecast.__struct_fields__.index("p_fail")]
"""Those that start every forecast's row."""
PLACED_COLUMNS = (
    *("maintain_by", "flags", "drift", "diffusion", "damage", "cycles", "c_scatter", "governs"),
    "miner_sum",
)
"""With those and `p_fail_*`, the columns that a program may read by their place. Others follow."""


def urgency(forecast: Forecast) -> tuple[bool, float]:
    """Sorts the nearest to failure first."""
    soonest = math.inf if math.isnan(forecast.rul_p05_s) else forecast.rul_p05_s
    return forecast.status != "failed", 0.0 if "past-limit" in forecast.flags else soonest


class Event(msgspec.Struct, frozen=True):
    """What happened: an `alert`, an `acknowledgement`, a `fault`, `maintenance`, a `gap`, or a
    choice on a past `life`.

    What lasts is `firing` and then `resolved`; what happens at once has the state `noted`.
    """

    time: int
    asset: str
    kind: str
    name: str
    state: str
    message: str
    severity: str = "info"
    subject: str = ""
    """The signal or failure mode that it is about, if any."""
    happened: int | None = None
    """When a cleaning took place. It can be noticed only later, at `time`."""

    @property
    def id(self) -> str:
        """The same whenever this event is sent or replayed again."""
        key = (self.time, self.asset, self.kind, self.name, self.state, self.subject)
        return hashlib.sha256(msgspec.json.encode(key)).hexdigest()[:20]

    def row(self, *, elapsed: bool = False) -> dict[str, Cell]:
        """The columns of `replay --events`, and the JSON that a webhook gets."""
        cells = {
            **msgspec.structs.asdict(self),
            "time": time_cell(self.time, elapsed),
            "id": self.id,
            "happened": None if self.happened is None else time_cell(self.happened, elapsed),
        }
        return {name: cells[name] for name in EVENT_COLUMNS}


EVENT_COLUMNS = (
    *("time", "asset", "kind", "name", "state", "message", "severity", "subject", "id"),
    "happened",
)


class LifeRecord(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One life of an asset, from a cleaning or the first reading to the next cleaning."""

    asset: str
    start: int
    end: int | None
    """None while it lasts."""
    failed_at: int | None
    running_s: float
    """For how long it ran in all."""
    health_at_start: float
    health_at_end: float
    health_unit: str

    @property
    def outcome(self) -> str:
        if self.failed_at is not None:
            return "failed"
        return "running" if self.end is None else "cleaned early"

    def row(self, *, elapsed: bool = False) -> dict[str, Cell]:
        """The columns of `replay --lives`."""
        cells = {**msgspec.structs.asdict(self), "outcome": self.outcome}
        for name in ("start", "end", "failed_at"):
            cells[name] = None if cells[name] is None else time_cell(cells[name], elapsed)
        return {name: cells[name] for name in LIFE_COLUMNS}


LIFE_COLUMNS = (
    *("asset", "start", "end", "outcome", "failed_at", "running_s"),
    *("health_at_start", "health_at_end", "health_unit"),
)


@dataclass(slots=True)
class Output:
    """What an asset produced, each list in time order."""

    forecasts: list[Forecast] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    lives: list[LifeRecord] = field(default_factory=list, repr=False)
    """Those that ended."""

    def extend(self, other: "Output") -> None:
        self.forecasts += other.forecasts
        self.events += other.events
        self.lives += other.lives


class Outlook(msgspec.Struct, frozen=True):
    """The future of one failure mode as curves over `ahead_s`, counted from `time`.

    `low`, `median` and `high` are the 5, 50 and 95 % quantiles of health, in `health_unit`. The
    curves are empty where there is no forecast.
    """

    time: int
    mode: str
    health_unit: str
    limit: float
    ahead_s: list[float] = []
    p_fail: list[float] = []
    low: list[float] = []
    median: list[float] = []
    high: list[float] = []
    cycle_ranges_pa: list[float] = []
    """For fatigue, the edges of the histogram of pressure ranges."""
    cycle_counts: list[float] = []
    assumptions: tuple[str, ...] = ()


def iso_time(time: int) -> str:
    """ISO 8601 in UTC, with as many decimals as it takes.

    >>> iso_time(1_500_000_000)
    '1970-01-01T00:00:01.5Z'
    """
    seconds, nanoseconds = divmod(time, SECOND)
    whole = f"{_iso_hour(seconds // 3600)}{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return f"{whole}.{nanoseconds:09d}".rstrip("0") + "Z" if nanoseconds else whole + "Z"


@lru_cache(1024)
def _iso_hour(hours: int) -> str:
    return (EPOCH + timedelta(hours=hours)).isoformat()[:14]


def time_cell(time: int, elapsed: bool) -> str | float:
    """A time as outputs show it: seconds for a log of elapsed time, else ISO 8601."""
    return time / SECOND if elapsed else iso_time(time)


def say_time(time: int, *, seconds: bool = False) -> str:
    """A time in UTC as people read it.

    >>> say_time(90 * SECOND), say_time(90 * SECOND, seconds=True)
    ('1970-01-01 00:01', '1970-01-01 00:01:30')
    """
    return iso_time(time)[: 19 if seconds else 16].replace("T", " ")


def say_health(forecast: Forecast) -> str:
    """With its unit, or empty where it is not known."""
    known = math.isfinite(forecast.health)
    return f"{forecast.health:.4g} {forecast.health_unit}".rstrip() if known else ""
