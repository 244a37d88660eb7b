"""The largest flaws that a pressure test could have left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.fatigue.course import with_flaw
from monitor.fatigue.failure_diagram import FailureDiagram
from monitor.fatigue.limits import Limits, failing_depth
from monitor.fatigue.paris import Paris
from monitor.fatigue.surface import DEEPEST_FLAW, Flaw

_LENGTHS = [0.025 * 2.0**doublings for doublings in range(-8, 12)]
_SHORTEST_IN_WALLS = 2  # a shorter flaw is a pit before it is deep
_LONGEST_IN_SHELL_LENGTHS = 10  # of √(R t): a longer flaw fails as an endless one does


@dataclass(frozen=True)
class PressureTest:
    pressure: float
    diagram: FailureDiagram
    """With the toughness that sizes what survives."""
    flaws: tuple[Flaw, ...]

    @property
    def leaking(self) -> tuple[Flaw, ...]:
        """Those that may be too deep already: the test says nothing of when they will leak."""
        return tuple(flaw for flaw in self.flaws if flaw.depth >= DEEPEST_FLAW * self.diagram.wall)

    @property
    def bounded(self) -> tuple[Flaw, ...]:
        return tuple(flaw for flaw in self.flaws if flaw not in self.leaking)


def survivors(diagram: FailureDiagram, pressure: float) -> tuple[Flaw, ...]:
    """For each length that is tried, the depth at which a flaw fails at `pressure`."""
    shortest = _SHORTEST_IN_WALLS * diagram.wall
    longest = _LONGEST_IN_SHELL_LENGTHS * math.sqrt(diagram.radius * diagram.wall)
    lengths = (length for length in _LENGTHS if shortest <= length <= longest)
    return tuple(Flaw(failing_depth(diagram, length, pressure), length) for length in lengths)


def shortest_lived(law: Paris, flaws: Sequence[Flaw], limits: Limits, stress: float) -> Flaw:
    """The flaw that takes the least load to reach its limit."""

    def life(flaw: Flaw) -> float:
        course = with_flaw(law, *flaw)
        return course.cycles(flaw.depth, limits.first(course, stress)[1], 1.0)

    return min(flaws, key=life)
