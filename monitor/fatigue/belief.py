"""What is believed of a crack and of its material, and what a measured depth teaches."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from monitor.fatigue.growth import Growth
from monitor.fatigue.paris import Paris
from monitor.fatigue.surface import Flaw

_LEAST_SD = 1e-7  # of a logarithm: what is certain stays a distribution
_DOUBT = 0.02
"""The chance that the crack which is measured is not the one that was assumed."""
_DOUBTED_SD = 1.0
_C_SCORES = np.linspace(-8, 8, 3201)


@dataclass(frozen=True)
class CrackModel:
    """A crack before any inspection. Its depth is lognormal, and so is C."""

    law: Paris
    initial: float
    initial_sd: float
    c_scatter: float
    """The standard deviation of ln C."""
    c_correlation: float
    """The share of that variance which stays with the crack; the rest changes along its path."""
    detectable: float
    """The depth that an inspection finds nine times in ten."""
    margin: float = 1.0
    """The stated C ÷ its median. It is above 1 for a design line."""
    survivors: tuple[Flaw, ...] = ()
    """Where the crack is the worst that a pressure test could have left, those to choose from."""


class Inspection(NamedTuple):
    load: float
    """The load so far."""
    depth: float | None
    """None where no crack was found."""
    depth_sd: float = 0.0
    length: float | None = None


@dataclass(frozen=True)
class Belief:
    """The joint normal law of ln(depth) at `load`, and of ln C from there on."""

    load: float
    log_depth: float
    depth_sd: float
    log_c: float
    lasting_var: float
    local_var: float
    covariance: float = 0.0

    @classmethod
    def at_start(cls, model: CrackModel) -> "Belief":
        log_depth, depth_sd = lognormal(model.initial, model.initial_sd)
        variance = max(model.c_scatter, _LEAST_SD) ** 2
        lasting = variance * model.c_correlation
        log_c = math.log(model.law.c_si / model.margin)
        return cls(0.0, log_depth, depth_sd, log_c, lasting, variance - lasting)

    @property
    def c_sd(self) -> float:
        return math.sqrt(self.lasting_var + self.local_var)

    @property
    def correlation(self) -> float:
        return min(max(self.covariance / (self.depth_sd * self.c_sd), 0.0), 0.999)

    def replaced(self, load: float, depth: float, depth_sd: float) -> "Belief":
        """The crack that was measured is another than the one assumed, so it says nothing of C."""
        log_sd = lognormal(depth, depth_sd)[1]
        return replace(self, load=load, log_depth=math.log(depth), depth_sd=log_sd, covariance=0.0)

    def measured(self, growth: Growth, load: float, depth: float, depth_sd: float) -> "Belief":
        """Bayes' rule on a grid of ln C, each value with a Kalman update of ln(depth).

        The grid has a second row for the doubt, so that a surprising depth is believed and is not
        explained by an absurd C.
        """
        seen, seen_var = math.log(depth), lognormal(depth, depth_sd)[1] ** 2
        log_c = self.log_c + self.c_sd * _C_SCORES
        start = self.log_depth + self.depth_sd * self.correlation * _C_SCORES
        expected, nudged = (
            np.log(growth.depth(np.exp(start + nudge), np.exp(log_c), self.load, load))
            for nudge in (0, 0.01)
        )
        start_sd = self.depth_sd * math.sqrt(1 - self.correlation**2)
        trusted_var = (start_sd * (nudged - expected) / 0.01) ** 2 + np.gradient(expected) ** 2
        expected_var = trusted_var + np.array([[0.0], [_DOUBTED_SD**2]])
        total_var = expected_var + seen_var

        log_weight = np.log([[1 - _DOUBT], [_DOUBT]]) - 0.5 * (
            _C_SCORES**2 + (seen - expected) ** 2 / total_var + np.log(total_var)
        )
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        gain = expected_var / total_var
        depths = expected + gain * (seen - expected)
        mean_depth, mean_c = float((weight * depths).sum()), float((weight * log_c).sum())
        depth_var = float((weight * ((depths - mean_depth) ** 2 + gain * seen_var)).sum())
        c_var = float((weight * (log_c - mean_c) ** 2).sum())
        covariance = float((weight * (depths - mean_depth) * (log_c - mean_c)).sum())

        lasts = self.lasting_var / self.c_sd**2
        return Belief(
            load=load,
            log_depth=mean_depth,
            depth_sd=max(math.sqrt(depth_var), _LEAST_SD),
            log_c=self.log_c + lasts * (mean_c - self.log_c),
            lasting_var=max(lasts**2 * c_var + (1 - lasts) * self.lasting_var, _LEAST_SD**2),
            local_var=self.local_var,
            covariance=lasts * covariance,
        )


def lognormal(mean: float, sd: float) -> tuple[float, float]:
    """The mean and standard deviation of the logarithm.

    >>> [round(value, 6) for value in lognormal(0.2, 0.002945)]
    [-1.609546, 0.014724]
    """
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, max(math.sqrt(variance), _LEAST_SD)
