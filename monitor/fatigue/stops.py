"""Tells a line's regular stops from outages, where both show only as gaps in the data.

A line on shifts starts again at the same time of day. A link or a logger comes back at any.
"""

from typing import Any, Literal, TypeAlias

import numpy as np

from monitor.compiled import inlined
from monitor.records import DAY, HOUR, SECOND, Floats

Gaps: TypeAlias = Literal["auto", "running", "stopped"]
"""What the line does in a silence long enough to hide cycles. `auto` looks for regular stops."""
_HOURS = 24
FIELDS = [("stop_counts", "f8", _HOURS), ("stop_seconds", "f8", _HOURS)]
"""The gaps that could be stops, by the hour of the day at which they ended."""
_SHORTEST_S = 2 * HOUR / SECOND
_LONGEST_S = 4 * DAY / SECOND  # a long weekend
# Three hours allow for a start on the hour, and for summer time. Four gaps that end at random fall
# within three hours once in 150 times.
_FEWEST_STOPS, _LEAST_SHARE = 4, 0.75
_NEIGHBOURS = (np.arange(_HOURS)[:, None] + np.arange(3)) % _HOURS


@inlined
def note_gap(clock: Any, seconds: float, end: int) -> None:
    if _SHORTEST_S <= seconds <= _LONGEST_S:
        hour = end // HOUR % _HOURS
        clock["stop_counts"][hour] += 1
        clock["stop_seconds"][hour] += seconds


def regular_stops(counts: Floats, seconds: Floats) -> float:
    """The seconds of the gaps that end at one time of day, where most gaps do."""
    total = counts.sum()
    if total < _FEWEST_STOPS:
        return 0.0
    hours = _NEIGHBOURS[counts[_NEIGHBOURS].sum(axis=1).argmax()]
    is_regular = counts[hours].sum() >= max(_FEWEST_STOPS, _LEAST_SHARE * total)
    return float(seconds[hours].sum()) if is_regular else 0.0
