"""The keys of `wear = "fouling"`: a working plant's lives, one after another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from monitor.config.table import Table
from monitor.records import SECOND

KEYS = ("life_spread", "unsteadiness", "restores", "starts_at", "storms")
"""Besides `acceleration` and `clean_at`, which it shares with `wiener`."""
Span: TypeAlias = float | tuple[float, float]
"""A value, or the ends of a range from which each life draws its own."""


@dataclass(frozen=True)
class Storms:
    """At random times, `every` so long on average, about `adds` of fouling comes within `over`."""

    every: float = 10 * 86400.0
    adds: float = 3 * 86400.0
    over: float = 6 * 3600.0


@dataclass(frozen=True)
class FoulingSpec:
    """Durations are seconds, and wear is a share of the way from clean to the limit."""

    life: float = 30 * 86400.0
    """The median time from clean to the limit, without storms."""
    life_spread: float = 0.2
    """The standard deviation of its logarithm between lives."""
    acceleration: Span = (1.5, 2.5)
    unsteadiness: float = 0.3
    """The standard deviation of the logarithm of the pace within a life."""
    clean_at: Span = (1.0, 1.2)
    restores: Span = 1.0
    """The share of the wear that a cleaning removes."""
    starts_at: float = 0.0
    storms: Storms | None = None


def read_fouling(table: Table) -> FoulingSpec:
    usual = FoulingSpec()
    return FoulingSpec(
        life=table.duration("life", f"{usual.life} s") / SECOND,
        life_spread=_share(0, 1)(table, "life_spread", usual.life_spread),
        acceleration=_read_span(table, "acceleration", usual.acceleration, read_acceleration),
        unsteadiness=_share(0, 1)(table, "unsteadiness", usual.unsteadiness),
        clean_at=_read_span(table, "clean_at", usual.clean_at, _share(0.05, 2)),
        restores=_read_span(table, "restores", usual.restores, _share(0.05, 1)),
        starts_at=_share(0, 1)(table, "starts_at", usual.starts_at),
        storms=_read_storms(table.table("storms")) if "storms" in table else None,
    )


_Reader: TypeAlias = Callable[[Table, str, float], float]


def _share(low: float, high: float) -> _Reader:
    def read(table: Table, key: str, default: float) -> float:
        share = table.measure(key, "ratio", str(default))[0]
        if not low <= share <= high:
            table.fail(key, f'must lie between "{100 * low:g} %" and "{100 * high:g} %".')
        return share

    return read


def read_acceleration(table: Table, key: str, default: float) -> float:
    acceleration = table.number(key, default)
    if not 0 <= acceleration <= 20:
        table.fail(key, "must lie between 0, for steady wear, and 20.")
    return acceleration


def _read_span(table: Table, key: str, default: Span, read: _Reader) -> Span:
    if key not in table:
        return default
    if not isinstance(given := table.data[key], list):
        return read(table, key, 0.0)
    ends = [read(Table({key: end}, table.file, table.name), key, 0.0) for end in given]
    if len(ends) != 2 or ends[0] > ends[1]:
        table.fail(key, "must be one value, or the lowest and the highest in [ ].")
    return ends[0], ends[1]


def _read_storms(table: Table) -> Storms:
    table.allow("every", "adds", "over")
    usual = {"every": Storms.every, "adds": Storms.adds, "over": Storms.over}
    return Storms(**{key: table.duration(key, f"{s} s") / SECOND for key, s in usual.items()})
