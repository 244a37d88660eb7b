"""The numerical methods under the landmarks, each beside an independent calculation."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import isotonic_regression

from monitor.degradation.conditions import Conditions
from monitor.degradation.curves import Curves, isotonic
from monitor.degradation.regression import Cases, Mixture, discriminant, gaussian_process

RNG = np.random.default_rng(3)


def plain(answers):
    return Cases(np.asarray(answers, float), np.zeros(len(answers)), np.ones(len(answers)))


def mean_of(mixture):
    return mixture.weights @ mixture.means


def test_the_gaussian_process_equals_bayesian_linear_regression():
    """In weight space, as in Bishop's section 3.3, with the evidence from scipy."""
    effects, weights, extra = (
        RNG.normal(0, 0.3, (6, 2)),
        RNG.uniform(0.4, 1, 6),
        RNG.uniform(0, 0.02, 6),
    )
    answers = 2 + effects @ [1.0, -0.5] + RNG.normal(0, 0.1, 6)
    found = gaussian_process(Cases(answers, extra, weights), effects, effects, 0.2)

    design, prior, middle = np.c_[np.ones(6), effects], np.diag([25.0, 1, 1]), np.median(answers)
    expected = []
    for sigma in np.geomspace(0.01, 1.8, 9):
        noise = np.diag(sigma**2 * weights.mean() / weights + extra)
        posterior = np.linalg.inv(np.linalg.inv(prior) + design.T @ np.linalg.inv(noise) @ design)
        mean = posterior @ design.T @ np.linalg.inv(noise) @ (answers - middle)
        evidence = stats.multivariate_normal(cov=design @ prior @ design.T + noise).pdf(
            answers - middle
        )
        evidence *= stats.t(4, np.log(0.2), 0.5).pdf(np.log(sigma))
        expected.append([evidence, middle + mean[0], posterior[0, 0] + sigma**2])
    evidence, means, variances = np.transpose(expected)
    assert np.array(found) == pytest.approx(
        np.array([evidence / evidence.sum(), means, variances]), abs=1e-6
    )


def test_many_lives_show_clusters_that_no_line_fits():
    places = np.repeat([-3.0, 0.0, 3.0], 6)[:, None] + RNG.normal(0, 0.1, (18, 1))
    answers = np.repeat([0.0, 0.6, 0.0], 6) + RNG.normal(0, 0.05, 18)
    assert mean_of(gaussian_process(plain(answers), 0.1 * places, places, 0.2)) > 0.5


def test_a_freak_hardly_moves_the_mean():
    nothing = np.zeros((5, 1))
    assert abs(mean_of(gaussian_process(plain([0, 0.1, -0.1, 0, 4]), nothing, nothing, 0.2))) < 0.05


@pytest.mark.parametrize(("here", "answer"), [(-0.3, 0.0), (0.3, 2.0)])
def test_classes_never_answer_halfway(here, answer):
    answers = np.repeat([0.0, 2.0], 10) + RNG.normal(0, 0.05, 20)
    features = np.repeat([-1.0, 1.0], 10)[:, None] + RNG.normal(0, 0.4, (20, 1)) - here
    mixture, _ = discriminant(plain(answers), features, np.zeros(1))
    near = [mixture.weights[abs(mixture.means - x) < 0.3].sum() for x in (answer, 1.0)]
    assert near[0] > 0.55
    assert near[1] < 0.06


def test_classes_have_no_say_on_a_life_unlike_them_all():
    features = RNG.normal(8, 1, (20, 2))
    cases = plain(RNG.normal(0, 1, 20))
    assert discriminant(cases, features, np.zeros(2))[1] < 0.01
    assert discriminant(cases, features - 8, np.zeros(2))[1] == 1


def test_the_effective_variance_of_one_normal_is_its_variance():
    assert Mixture(
        np.array([0.3, 0.7]), np.ones(2), np.full(2, 0.4)
    ).effective_variance() == pytest.approx(0.4)


def test_the_rising_path_equals_scipys():
    ages, weights = np.arange(50.0), RNG.uniform(0.5, 2, 50)
    levels = ages / 50 + RNG.normal(0, 0.2, 50)
    expected = isotonic_regression(levels, weights=weights)
    knots, found = isotonic(ages, levels, weights)
    assert found == pytest.approx(expected.x[expected.blocks[:-1]])
    assert knots == pytest.approx(
        np.add.reduceat(ages * weights, expected.blocks[:-1]) / expected.weights
    )


def test_curves_read_together_equal_each_read_alone():
    knots = [(np.sort(RNG.uniform(-5, 5, n)), RNG.normal(size=n)) for n in (2, 9, 30)]
    x = RNG.uniform(-7, 7, 40)
    assert Curves(knots).at(x) == pytest.approx(np.array([np.interp(x, *curve) for curve in knots]))


def test_conditions_stretch_lives_by_their_power_or_in_proportion():
    load, offset = np.array([1.0, 2, 4, 2]), np.array([-1.0, 0, 0, 1])
    conditions = Conditions(
        np.c_[load, offset, np.full(4, 7.0)], 100 * load**-1.5 * np.exp(0.2 * offset)
    )
    found = conditions.compare(np.array([3.0, 0.5, 7.0]))
    assert found.stretch == pytest.approx(
        (3 / load) ** -1.5 * np.exp(0.2 * (0.5 - offset)), rel=0.01
    )
    assert conditions.factors() == pytest.approx(
        [4**-1.5, np.exp(0.4), np.nan], rel=0.01, nan_ok=True
    )
    assert not found.outside
    assert conditions.compare(np.array([3.0, 0.5, 9.0])).outside
