"""From what past lives had left, to what the present one has. Both methods work on logarithms.

Each past life is described by features that are differences from the present life, which so
stands at 0.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.degradation.curves import MAD_TO_SD
from monitor.records import Floats


class _Settings(NamedTuple):
    scatter_sd: float = 0.5
    scatter_dof: float = 4.0
    """The prior of ln σ is Student's t of this scale. Its tails let a dozen near-identical lives
    give a sharp forecast, and three cannot."""
    mean_variance: float = 25.0
    """The prior of the mean, about the median: as good as flat."""
    curved: float = 3.0
    curved_lives: int = 8
    reach: float = 1.5
    """From so many lives on, a smooth effect of this many σ is tried as well, which fades over
    this many deviations of the features. It finds clusters, such as lives of one kind of dust."""
    freak: float = 4.0
    least_scatter: float = 0.1
    """A life that lies this many robust deviations from the others is a freak. The deviation is
    taken as this much more than it seems, for a few lives can agree by chance."""
    bandwidth: float = 0.12
    """Share of the deviation of the answers, within which lives count as having had the same."""
    local: float = 0.85
    """The share of the features' covariance that is taken from lives within twice that."""
    least_variance: float = 0.003
    """Of a feature, as a share of its variance among all lives."""
    class_dof: float = 8.0
    tempering: float = 0.7
    """A class is Student's t, and its likelihood is raised to this power. Both allow for its
    covariance being known from a few lives only."""
    familiar: float = 6.0
    """A mean squared distance from the nearest class, beyond which the classes lose their say."""
    against_kinds: float = 2.0
    """The prior log odds against clusters. A test rig has them, and a plant seldom."""
    least_feature_sd: float = 0.03
    """Added to a feature's deviation, so that one in which past lives agree can be scaled by it."""


SETTINGS = _Settings()
_SCATTERS = np.geomspace(0.01, 1.8, 9)
"""Of ln(life left): from a test rig to knowing next to nothing."""
_HUGE = 1e12


class Mixture(NamedTuple):
    """Of normal distributions."""

    weights: Floats
    means: Floats
    variances: Floats

    def widened(self, variance: float) -> "Mixture":
        return self._replace(variances=self.variances + variance)

    def effective_variance(self) -> float:
        """That of the normal distribution which is as sharp, so that two peaks are no plateau."""
        variances = self.variances[:, None] + self.variances
        gaps = (self.means[:, None] - self.means) ** 2
        density = (np.exp(-0.5 * gaps / variances) / np.sqrt(variances)) @ self.weights
        return 0.5 * math.exp(-2 * self.weights @ np.log(density))


class Cases(NamedTuple):
    """A row for each past life."""

    answers: Floats
    variances: Floats
    """Of an answer that had to be estimated."""
    weights: Floats


def gaussian_process(cases: Cases, effects: Floats, places: Floats, scatter: float) -> Mixture:
    """Gaussian process regression, averaged over the scatter σ (Rasmussen and Williams, 2006).

        answer = mean + β·effects + g(places) + σ ε / √weight

    β has the prior N(0, 1), so each of the `effects` comes scaled by its prior deviation.
    `scatter` is the σ that is expected.
    """
    count, middle = len(places), float(median(cases.answers))
    answers = cases.answers - middle
    bound = SETTINGS.freak * (MAD_TO_SD * median(np.abs(answers)) + SETTINGS.least_scatter)
    variances = cases.variances + SETTINGS.freak * np.maximum(answers**2 - bound**2, 0.0)

    # Two more rows hold the answers and the present life. Cholesky's method then whitens them too.
    sigma = np.tile(_SCATTERS, 2 if count >= SETTINGS.curved_lives else 1)
    curved = np.minimum(SETTINGS.curved * sigma, answers.std()) ** 2  # no more than all there is
    curved[: len(_SCATTERS)] = 0.0
    squares = (places**2).sum(axis=1)
    apart = squares[:, None] + squares - 2 * places @ places.T
    matrix = np.zeros((len(sigma), count + 2, count + 2))
    matrix[:, :count, :count] = curved[:, None, None] * np.exp(-0.5 * apart / SETTINGS.reach**2)
    matrix[:, :count, :count] += effects @ effects.T + SETTINGS.mean_variance
    diagonal = np.arange(count)
    weights = cases.weights / cases.weights.mean()  # or σ would shrink as old lives fade
    matrix[:, diagonal, diagonal] += sigma[:, None] ** 2 / weights + variances
    near = np.exp(-0.5 * squares / SETTINGS.reach**2)
    matrix[:, -2, :count], matrix[:, -2, -2], matrix[:, -1, -1] = answers, _HUGE, _HUGE
    matrix[:, -1, :count] = curved[:, None] * near + SETTINGS.mean_variance
    factor = np.linalg.cholesky(matrix)
    past, present = factor[:, -2, :count], factor[:, -1, :count]

    evidence = -0.5 * (past**2).sum(axis=1) - np.log(factor[:, diagonal, diagonal]).sum(axis=1)
    off = np.log(sigma / scatter) / SETTINGS.scatter_sd
    evidence -= (SETTINGS.scatter_dof + 1) / 2 * np.log1p(off**2 / SETTINGS.scatter_dof)
    unexplained = SETTINGS.mean_variance + curved - (present**2).sum(axis=1)
    means = middle + (past * present).sum(axis=1)
    return Mixture(_normalised(evidence), means, unexplained + sigma**2)


def discriminant(cases: Cases, features: Floats, noise: Floats) -> tuple[Mixture, float]:
    """Inverse regression: which past lives looked like this one, judged by their neighbours too.

    Lives with nearly the same answer form a class, and Bayes' rule weighs the classes. Unlike a
    regression it never answers halfway between two kinds of life. `noise` is the variance of the
    present life's own features. Also returns how far any class fits, from 0 to 1.
    """
    (count, size), answers = features.shape, cases.answers
    width = SETTINGS.bandwidth * (answers.std() + _SCATTERS[0])
    apart = ((answers[:, None] - answers) / width) ** 2
    alike = np.exp(-apart / 2) * cases.weights
    alike /= alike.sum(axis=1, keepdims=True)
    wider = np.exp(-apart / 8)
    centres = alike @ features
    own = features - centres
    products = (own[:, :, None] * own[:, None, :]).reshape(count, -1)
    covariance = SETTINGS.local * wider @ products / wider.sum(axis=1, keepdims=True)
    covariance += (1 - SETTINGS.local) * products.sum(axis=0) / max(count - alike.trace(), 1)
    covariance *= 1 + (alike**2).sum(axis=1, keepdims=True)  # the centre is an estimate too
    covariance = covariance.reshape(count, size, size) + np.diag(noise + SETTINGS.least_variance)
    distance = (centres * np.linalg.solve(covariance, centres[..., None])[..., 0]).sum(axis=1)
    dof = SETTINGS.class_dof
    fit = -0.5 * (np.linalg.slogdet(covariance)[1] + (dof + size) * np.log1p(distance / dof))
    # By Laplace's rule of succession, one life in count + 1 is like none before it.
    weights = np.r_[count * _normalised(SETTINGS.tempering * fit + np.log(cases.weights)), 1]
    mixture = Mixture(
        weights / (count + 1),
        np.r_[answers, answers.mean()],
        np.r_[width**2 / 2 + cases.variances, 2 * (answers.var() + SETTINGS.least_scatter**2)],
    )
    return mixture, 1 / max(distance.min() / (SETTINGS.familiar * size), 1.0) ** 4


def kinds(values: Floats) -> float:
    """The probability that values fall into clusters: by how well each is foretold by the others,
    with the classes' kernel beside one normal distribution."""
    count, spread = len(values), values.std() + _SCATTERS[0]
    others = (values.sum() - values) / (count - 1)
    normal = np.exp(-0.5 * ((values - others) / spread) ** 2)
    near = np.exp(-0.5 * ((values[:, None] - values) / (SETTINGS.bandwidth * spread)) ** 2)
    clustered = ((near.sum(axis=1) - 1) / SETTINGS.bandwidth + normal) / count
    evidence = np.log(clustered / normal).sum() - SETTINGS.against_kinds
    return (1 + math.tanh(evidence / 2)) / 2


def deviations(features: Floats) -> Floats:
    return np.asarray(features.std(axis=0) + SETTINGS.least_feature_sd)


def _normalised(logarithms: Floats) -> Floats:
    weights = np.exp(logarithms - logarithms.max())
    return np.asarray(weights / weights.sum())
