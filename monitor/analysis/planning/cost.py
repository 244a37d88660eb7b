"""The cheapest time for a cleaning, by the renewal-reward theorem (age replacement).

Cleaning after a further time h costs, for each unit of time in the long run,

    g(h) = (cp + (cf − cp) F(h) + R + ∫₀ʰ r (1 − F)) / (age + ∫₀ʰ (1 − F))

where cp and cf are the costs of a cleaning and of a failure, F is the distribution of remaining
life, R is the running cost of the life so far, and r the running cost for each unit of time ahead.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from monitor.records import Floats

Curve = Callable[[Floats], Floats]

_STEPS = 20_000
"""The date is found to one such step of the time that is searched: 26 minutes in a year."""


@dataclass(frozen=True, slots=True)
class RunningCost:
    so_far: float = 0.0
    rate_ahead: Curve = np.zeros_like


@dataclass(frozen=True, slots=True)
class Cheapest:
    ahead: float
    cost_rate: float
    is_at_end: bool
    """The cost was still falling at the latest time allowed."""


def cheapest(
    cleaning: float,
    failure: float,
    age: float,
    failure_by: Curve,
    latest: float,
    running: RunningCost | None = None,
) -> Cheapest:
    """The least g(h) for h up to `latest`. Any one unit of time will do."""
    running, ahead = running or RunningCost(), np.linspace(0, latest, _STEPS + 1)
    failed = failure_by(ahead)
    length = age + cumulative_trapezoid(1 - failed, ahead, initial=0)
    to_come = cumulative_trapezoid(running.rate_ahead(ahead) * (1 - failed), ahead, initial=0)
    cost = cleaning + (failure - cleaning) * failed + running.so_far + to_come
    rate = np.divide(cost, length, out=np.full_like(cost, np.inf), where=length > 0)
    best = int(rate.argmin())
    return Cheapest(float(ahead[best]), float(rate[best]), best == _STEPS)
