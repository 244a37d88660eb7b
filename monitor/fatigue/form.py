"""The first-order reliability method (FORM).

Each input is a function of its own standard normal score. The design point is the point nearest to
the origin at which the margin is 0. Its distance is β, and P ≈ Φ(−β).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from monitor.records import Floats

_NUDGE = 0.02  # of a score: wide enough to span the rows of the tables behind a margin
_FURTHEST = 12.0  # no distribution is to be believed beyond such a score
_ON_THE_LIMIT, _ALONG_THE_NORMAL = 0.01, 0.99  # a distance in scores, and a cosine


class DesignPoint(NamedTuple):
    beta: float
    """Negative where the median inputs fail."""
    scores: Floats
    shares: Floats
    """Each input's share of the variance of the margin, (u*ᵢ/β)²."""


def design_point(margin: Callable[[Floats], float], inputs: int) -> DesignPoint | None:
    """`margin` takes the scores, and is negative for failure. None where the search finds none.

    >>> point = design_point(lambda u: 10 - 3 * u[0] - 4 * u[1], 2)
    >>> round(point.beta, 6), point.shares.round(6).tolist()
    (2.0, [0.36, 0.64])
    """

    def gradient(scores: Floats) -> Floats:
        nudges = _NUDGE * np.eye(inputs)
        return np.array([(margin(scores + n) - margin(scores - n)) / (2 * _NUDGE) for n in nudges])

    scores = optimize.minimize(
        lambda u: (u @ u / 2, u),
        np.zeros(inputs),
        jac=True,
        method="SLSQP",
        bounds=[(-_FURTHEST, _FURTHEST)] * inputs,
        constraints={"type": "eq", "fun": margin, "jac": gradient},
        options={"ftol": 1e-9, "maxiter": 40},
    ).x
    slope = gradient(scores)
    steepness, distance = float(np.linalg.norm(slope)), float(np.linalg.norm(scores))
    if not (steepness > 0 and abs(margin(scores)) < _ON_THE_LIMIT * steepness):
        return None
    beta = -float(slope @ scores) / steepness
    if abs(beta) < _ALONG_THE_NORMAL * distance - _ON_THE_LIMIT:
        return None
    return DesignPoint(beta, scores, (slope / steepness) ** 2)
