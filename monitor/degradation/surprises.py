"""Adds to a mixture of laws the ways in which real wear leaves the shape it has shown so far."""

import math

from monitor.compiled import inlined, kernel
from monitor.degradation import first_passage as law
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR, POWER
from monitor.records import Floats

_FAR = 3.0  # a remaining life of more than so many ages is far beyond the evidence


@inlined
def usual_life(one: Floats) -> float:
    """About how many times its present age a law gives the life."""
    θ, drift = one[law.SHAPE], max(one[law.DRIFT], 0.5 * math.sqrt(one[law.DRIFT_VAR]))
    u = max(one[law.DISTANCE], 0.0) / (drift + 1e-9)
    if one[law.CLOCK] == EXPONENTIAL:
        return float(math.log1p(θ * u) / θ)
    return float((1 + θ * u) ** (1 / θ) - 1 if one[law.CLOCK] == POWER else u)


@inlined
def copy_law(laws: Floats, source: int, target: int) -> None:
    for column in range(law.COLUMNS):
        laws[target, column] = laws[source, column]


@inlined
def _branch(laws: Floats, count: int, source: int, share: float, curved_only: bool) -> int:
    """A copy of one law, which takes a share of the weight of the others. Returns its row."""
    copy_law(laws, source, count)
    taken = 0.0
    for k in range(count):
        if not curved_only or laws[k, law.CLOCK] != LINEAR:
            taken += share * laws[k, law.WEIGHT]
            laws[k, law.WEIGHT] *= 1 - share
    laws[count, law.WEIGHT] = taken
    return count


@kernel
def allow_for_surprise(laws: Floats, count: int, mean_drift: float) -> int:
    """Adds up to three rows, of which a knee is the last. Returns how many there are now."""
    quickening, reach = -1, 0.0
    for k in range(count):
        reach += laws[k, law.WEIGHT] * math.log1p(usual_life(laws[k]))
        curved = laws[k, law.CLOCK] != LINEAR and laws[k, law.DRIFT] > mean_drift > 0
        if curved and (quickening < 0 or laws[k, law.WEIGHT] > laws[quickening, law.WEIGHT]):
            quickening = k
    if quickening >= 0:
        # What has been speeding up may run away, as a crack does, or level off, as a filter does.
        runs_away = laws[_branch(laws, count, quickening, 0.2, True)]
        bend = runs_away[law.SHAPE] - (runs_away[law.CLOCK] == POWER)
        runs_away[law.CLOCK], runs_away[law.SHAPE] = EXPONENTIAL, 1.5 * abs(bend) + 1
        levels_off = laws[_branch(laws, count + 1, quickening, 0.2, True)]
        levels_off[law.CLOCK] = LINEAR
        levels_off[law.DRIFT_VAR] += (0.15 * levels_off[law.DRIFT]) ** 2
        count += 2
    # Nothing seen so far rules out a knee that lies several ages ahead.
    doubt = 0.12 * min((math.expm1(reach) - _FAR) / _FAR, 1.0)
    if doubt > 0:
        knee = laws[_branch(laws, count, 0, doubt, False)]
        knee[law.CLOCK], knee[law.LEVEL_VAR] = law.LOGARITHMIC, 0.8**2
        knee[law.SCALE] *= 1.5 * min(max(knee[law.DISTANCE], 0.1), 1.0)
        count += 1
    return count
