"""Single figures that sum up a state of damage."""

import math
from statistics import NormalDist

from monitor.records import Floats

SEVERITY_STRESS = 89.632e6
"""13 ksi: the range of hoop stress that the severity index counts in."""
_YEAR_S = 365.25 * 86400
_RESOLVED = 1e-11  # the law of life is tabulated only so far into its tails


def reliability_index(p_fail: float) -> float:
    """β, where the probability of failure is Φ(−β).

    >>> round(reliability_index(1e-5), 3)
    4.265
    """
    if _RESOLVED < p_fail < 1 - _RESOLVED:
        return -NormalDist().inv_cdf(p_fail)
    return math.inf if p_fail < 0.5 else -math.inf


def severity_index(cubed_ranges: float, seconds: float) -> float:
    """The yearly cycles of 13 ksi that do the damage of Σ n Δσ³ in hoop stress over `seconds`."""
    return cubed_ranges / SEVERITY_STRESS**3 * _YEAR_S / seconds if seconds > 0 else math.nan


def complex_probability(damage_rate: Floats) -> dict[str, Floats]:
    """Abou Jaoude's indices of Z = Pr + i(1 − Pr), where Pr = ψ ΔD and the largest step gives 1.

    They restate the damage rate, and are no probability of failure.
    """
    pr = damage_rate / damage_rate.max()
    chf = -2 * pr * (1 - pr)
    return {"pr": pr, "dok": pr**2 + (1 - pr) ** 2, "chf": chf, "mchf": abs(chf)}
