"""A crack's growth while the mix of cycles changes, which two stages or a threshold feel."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.fatigue.course import needs_spectrum, under
from monitor.fatigue.growth_laws import Spectrum
from monitor.fatigue.paris import Paris
from monitor.records import Floats


class Stretch(NamedTuple):
    """One mix of cycles, from a load on. The last of a sequence lasts for ever."""

    start: float
    spectrum: Spectrum


@dataclass(frozen=True)
class Growth:
    """Each method takes cracks of some `depth` and `c`, as they are at the load `since`."""

    earlier: tuple[tuple[Paris, float], ...]
    """Each law before the last, and the load at which it ends."""
    law: Paris

    @classmethod
    def of(cls, law: Paris, stretches: tuple[Stretch, ...] = ()) -> "Growth":
        if not (stretches and needs_spectrum(law)):
            return cls((), law)
        *earlier, last = (under(law, stretch.spectrum) for stretch in stretches)
        return cls(tuple(zip(earlier, (s.start for s in stretches[1:]), strict=True)), last)

    @property
    def last_change(self) -> float:
        """The load from which `law` holds."""
        return self.earlier[-1][1] if self.earlier else 0.0

    def law_at(self, load: float) -> Paris:
        return next((law for law, end in self.earlier if load < end), self.law)

    def resistance(self, depth: Floats, c: Floats, since: float, until: float) -> Floats:
        """What is left at the load `until`, by the measure of the last law."""
        for law, end in self.earlier:
            if (span := min(end, until) - since) > 0:
                depth, since = law.depth(law.resistance(depth) - c * span), since + span
        return self.law.resistance(depth) - c * max(until - since, 0.0)

    def depth(self, depth: Floats, c: Floats, since: float, until: float) -> Floats:
        return self.law.depth(self.resistance(depth, c, since, until))

    def load_to(self, limit: float, depth: Floats, c: Floats, since: float) -> Floats:
        """The further load that takes each to `limit`: negative for one that is past it."""
        found, start = np.full(depth.shape, math.nan), since
        for law, end in (*self.earlier, (self.law, math.inf)):
            if end > start:
                resistance = law.resistance(depth)
                load = (resistance - law.resistance(limit)) / c
                reached = np.isnan(found) & (load <= end - start)
                found[reached] = load[reached] + (start - since)
                if end < math.inf:
                    depth, start = law.depth(resistance - c * (end - start)), end
        return found
