"""The depth at which a crack ends a pipe's life."""

from dataclasses import dataclass

import numpy as np

from monitor.fatigue.course import Course, endless_intensity
from monitor.fatigue.failure_diagram import FailureDiagram
from monitor.fatigue.paris import DEEPEST, SHALLOWEST, Paris
from monitor.records import Floats

_FLOW_ABOVE_YIELD = 68.95e6
_SHARES = np.geomspace(SHALLOWEST, DEEPEST, 1024)
_FLAW_SHARES = np.linspace(SHALLOWEST**0.5, DEEPEST**0.5, 512) ** 2


@dataclass(frozen=True)
class Limits:
    """The limit states. One whose constant is None is not checked."""

    depth: float
    toughness: float | None = None
    yield_strength: float | None = None
    flaw_depth: float | None = None
    """Takes the place of `depth` for a crack with a length."""
    diagram: FailureDiagram | None = None
    """Takes the place of `toughness` and `yield_strength` for a crack with a length."""
    design_stress: float | None = None
    """The hoop stress at the highest allowed pressure. With none, the load's own peak serves."""

    def depths(self, law: Paris, peak_stress: float) -> dict[str, float]:
        """The crack depth at which each limit is reached, for a load with that `peak_stress`."""
        stress = self.judged_at(peak_stress)
        if isinstance(law, Course) and law.flaw:
            depths = {"depth": self.flaw_depth or self.depth}
            if diagram := self.diagram:
                pressure = stress * diagram.wall / diagram.radius
                depths["failure-pressure"] = failing_depth(diagram, law, pressure)
            return depths
        depths = {"depth": self.depth}
        if self.toughness is not None:
            tried = law.wall * _SHARES
            reached = np.maximum.accumulate(endless_intensity(law, tried, stress))
            depths["toughness"] = float(np.interp(self.toughness, reached, tried))
        if self.yield_strength is not None:  # what is left of the wall reaches the flow stress
            flow_stress = self.yield_strength + _FLOW_ABOVE_YIELD
            depths["burst"] = law.wall * max(1 - stress / flow_stress, SHALLOWEST)
        return depths

    def first(self, law: Paris, peak_stress: float) -> tuple[str, float]:
        """The limit that governs, and its depth."""
        return min(self.depths(law, peak_stress).items(), key=lambda limit: limit[1])

    def judged_at(self, peak_stress: float) -> float:
        """The stress that the limits are judged at: 0 where none of them depends on it."""
        if self.toughness is None and self.yield_strength is None:
            return 0.0
        return max(peak_stress if self.design_stress is None else self.design_stress, 0.0)


def reassess_after(life: float) -> float:
    """A flaw is looked at again by half of the life that it had when it was last assessed."""
    return life / 2


def failure_curve(diagram: FailureDiagram, flaw: Course | float) -> tuple[Floats, Floats]:
    """Depths through the wall, and the least failure pressure on the way to each.

    The `flaw` is one that lengthens as it grows, or a length that stays.
    """
    depths = diagram.wall * _FLAW_SHARES
    lengths = flaw.length(depths) if isinstance(flaw, Course) else flaw
    pressures = diagram.failure_pressure(depths, np.maximum(lengths, depths))
    return depths, np.minimum.accumulate(pressures)


def failing_depth(diagram: FailureDiagram, flaw: Course | float, pressure: float) -> float:
    """The least depth at which a flaw fails under `pressure`, or the wall where none does."""
    depths, pressures = failure_curve(diagram, flaw)
    return float(np.interp(-pressure, -pressures, depths))
