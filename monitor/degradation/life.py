"""A life as the later stages see it."""

import math
from dataclasses import dataclass

from monitor.degradation.blocks import MEAN
from monitor.records import Floats


@dataclass(frozen=True, slots=True)
class Life:
    """The run from one cleaning to the next, or so far. Ages are seconds of running."""

    began: int
    age: float
    readings: float
    blocks: Floats
    """As in `monitor.degradation.blocks`, with levels in spans: -1 at its start, 0 at the limit."""
    limit: float
    span: float
    """From its first health to the limit, in SI. Negative where health falls."""
    conditions: Floats
    from_cleaning: bool = False
    """Its start was seen. Otherwise watching may have begun in mid-life."""
    step_at: float = 0.0
    """The age at the latest sudden step of health."""
    failed: bool = False
    reached_at: float | None = None
    reached_time: int | None = None
    """The age and the time at which it reached the limit, which is known only a little later."""
    ended: int | None = None
    """The time of the cleaning that ended it."""
    resolution: float = 0.0
    """In spans, where readings come in steps so coarse that they often repeat."""
    swing_s: float = 0.0
    """For about how long this asset's health has been seen to rise and still come back."""
    contrast: float = math.inf
    """By how many standard deviations of their noise its later readings are worse than the rest."""

    def health(self, level: float) -> float:
        """A level in spans, as health in SI."""
        return self.limit + level * self.span

    @property
    def rise(self) -> float:
        """The share of the span that its last readings have covered."""
        return float(self.blocks[-3:, MEAN].mean()) + 1 if len(self.blocks) else 0.0
