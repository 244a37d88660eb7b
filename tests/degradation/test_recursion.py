"""The Kalman recursions against the same models written as dense Gaussian likelihoods."""

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp, softmax

from monitor.degradation import first_passage as passage
from monitor.degradation import recursion
from monitor.degradation.blocks import END, MASS, MEAN, MIDDLE, START
from monitor.degradation.recursion import NOISE, ROWS, SETTINGS, Y
from monitor.degradation.time_scales import find_change, set_change, set_time_scale
from tests.degradation.blocks import life_of, noise

AGES = np.linspace(0.04, 0.98, 24)
MASSES = np.random.default_rng(1).uniform(0.3, 3, len(AGES))
PATH = 0.4 * AGES + noise(0.01, len(AGES)).cumsum() + noise(0.02, len(AGES), seed=2)


def work_of(life):
    work = np.zeros((ROWS, len(life.blocks)))
    work[Y], work[NOISE] = life.blocks[:, MEAN], life.blocks[:, MASS].mean() / life.blocks[:, MASS]
    return work


def fitted(life, form=passage.LINEAR, theta=1.0, now=1.0):
    work, row = work_of(life), np.zeros(passage.COLUMNS)
    set_time_scale(life.blocks, life.age, form, theta, work)
    return recursion.fit_time_scale(life.blocks, life.step_at, work, now, row), row


def least_squares(y, design, covariance):
    """With flat priors on the coefficients, and Jeffreys' prior on the covariance's scale."""
    inverse, dof = np.linalg.inv(covariance), len(y) - design.shape[1]
    information = design.T @ inverse @ design
    coefficients = np.linalg.solve(information, design.T @ inverse @ y)
    squares = (y - design @ coefficients) @ inverse @ (y - design @ coefficients)
    log_dets = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    evidence = gammaln(dof / 2) - (dof * np.log(np.pi * squares) + log_dets) / 2
    return evidence, coefficients, np.linalg.inv(information), squares / dof


def levels_of(life):
    """A column for the level at the start, and one for that after a step."""
    after = life.blocks[:, START] >= life.step_at
    return np.column_stack([~after, after] if life.step_at else [after]).astype(float)


def dense(life, start, end, regressors, ends):
    """For each ratio: the evidence, σ², and the present level and drift with their covariance.

    The path diffuses on a scale that reads `start` and `end` at each block's edges, and the last of
    `ends` now. Those are the regressors' present values; the last regressor has the drift.
    """
    y, count, now = life.blocks[:, MEAN], len(life.blocks), ends[-1]
    middle = (start + end) / 2 - start[0]
    brownian = np.minimum.outer(middle, middle) - np.diag(end - start) / 6
    design = np.column_stack([levels_of(life), *regressors])
    present = np.r_[levels_of(life)[-1], ends]
    for ratio in np.array(SETTINGS.ratios) * count / now:
        covariance = ratio * brownian + np.diag(work_of(life)[NOISE])
        evidence, beta, beta_cov, scale = least_squares(y, design, covariance)
        # The prior of each drift, where the present one's is taken as known for the earlier one.
        variances = [beta_cov[-1, -1]]
        if len(ends) > 1:
            variances.insert(0, beta_cov[-2, -2] - beta_cov[-2, -1] ** 2 / beta_cov[-1, -1])
        for drift, variance, length in zip(beta[-len(ends) :], variances, ends, strict=True):
            size = (drift**2 + scale * variance) * length**2 + SETTINGS.least_movement**2
            evidence += np.log(length / SETTINGS.magnitudes / np.sqrt(size))
        gain = np.linalg.solve(covariance, ratio * middle)  # universal kriging
        rest = np.array([present - gain @ design, np.eye(len(beta))[-1]])
        spread = rest @ beta_cov @ rest.T
        spread[0, 0] += ratio * (now - start[0] - gain @ middle)
        yield evidence, ratio * scale, rest @ beta + [gain @ y, 0], scale * spread


@pytest.mark.parametrize("step_at", [0.0, AGES[9] + 0.005])
@pytest.mark.parametrize(
    ("form", "theta", "scale"),
    [
        (passage.LINEAR, 1.0, lambda t: t),
        (passage.POWER, 2.0, lambda t: t**2 / 2),
        (passage.EXPONENTIAL, 1.4, lambda t: np.expm1(1.4 * t) / 1.4 / np.exp(1.4)),
    ],
)
def test_a_time_scale_is_fitted_as_by_dense_least_squares(form, theta, scale, step_at):
    life = life_of(PATH, ages=AGES, width=0.03, masses=MASSES, step_at=step_at)
    start, end = scale(life.blocks[:, START]), scale(life.blocks[:, END])
    fits = dense(life, start, end, [(start + end) / 2], [scale(1.0)])
    evidences, diffusions, means, covariances = map(np.array, zip(*fits, strict=True))
    weights = softmax(evidences)
    covariance = np.cov(means.T, aweights=weights, ddof=0) + np.tensordot(weights, covariances, 1)
    evidence, row = fitted(life, form, theta, scale(1.0))
    assert evidence == pytest.approx(logsumexp(evidences) - np.log(len(evidences)))
    assert [-row[passage.DISTANCE], row[passage.DRIFT]] == pytest.approx(weights @ means)
    assert row[passage.DIFFUSION_VAR] == pytest.approx(weights @ diffusions)
    ours = row[[passage.LEVEL_VAR, passage.COVARIANCE, passage.DRIFT_VAR]]
    assert ours == pytest.approx(covariance[np.triu_indices(2)])


def test_a_change_of_regime_is_fitted_as_by_dense_least_squares():
    life, at = life_of(PATH, ages=AGES, masses=MASSES), AGES[12]
    before, after = np.minimum(AGES, at), np.maximum(AGES - at, 0)
    scale = after + 0.01 * (before - at)
    evidences, _, means, _ = zip(
        *dense(life, scale, scale, [before, after], [at, 1 - at]), strict=True
    )
    work, row = work_of(life), np.zeros(passage.COLUMNS)
    set_change(life.blocks, 1.0, at, 0.01, work)
    evidence = recursion.fit_time_scale(life.blocks, 0.0, work, 1 - at, row)
    assert evidence == pytest.approx(logsumexp(evidences) - np.log(len(evidences)))
    expected = softmax(evidences) @ np.array(means)
    assert [-row[passage.DISTANCE], row[passage.DRIFT]] == pytest.approx(expected)


@pytest.mark.parametrize("readings", [30, 1e4])
def test_no_trend_has_the_evidence_of_a_dense_gaussian_process(readings):
    life = life_of(PATH, ages=AGES, masses=MASSES)
    y, work = life.blocks[:, MEAN], work_of(life)
    apart = np.abs(np.subtract.outer(*[life.blocks[:, MIDDLE]] * 2))
    kinds = [(0.4, 1.0, 0.0)] + [
        (0.1, memory, swing * max(1, 20 * memory))
        for memory in (1 / 60, 1 / 15, min(200 / readings, 2))
        for swing in (1, 60)
    ]
    scores = []
    for prior, memory, size in kinds:
        covariance = size * np.exp(-apart / memory) + np.diag(work[NOISE])
        evidence, _, _, scale = least_squares(y, levels_of(life), covariance)
        scores.append(evidence + np.log(prior / (1 + size * scale / 0.05**2)))
    ours = recursion.fit_no_trend(life.blocks, 1.0, 0.0, readings, work)
    assert ours == pytest.approx(logsumexp(scores), abs=0.1)  # its exponential is a series


@pytest.mark.parametrize("slope", [0.0, 0.5, 1e4])
def test_exact_readings_give_their_slope_and_finite_evidence(slope):
    evidence, row = fitted(life_of(slope * (AGES - 1), ages=AGES))
    assert np.isfinite([evidence, *row]).all()
    assert row[passage.DRIFT] == pytest.approx(slope)
    assert row[passage.LEVEL_VAR] > 0 <= row[passage.DRIFT_VAR]


def test_two_blocks_tell_no_drift():
    assert fitted(life_of([0.1, 0.2]))[0] == -np.inf


def test_a_level_fitted_past_the_limit_is_just_short_of_it():
    _, row = fitted(life_of(1.1 * AGES + noise(0.01, len(AGES)), ages=AGES))
    assert 0 < row[passage.DISTANCE] < 0.01


def test_an_uncertain_ratio_costs_degrees_of_freedom_but_leaves_four():
    _, row = fitted(life_of(0.4 * AGES + noise(0.01, len(AGES)), ages=AGES))
    assert row[passage.DOF] == 4


@pytest.mark.parametrize("by_ends", [False, True])
def test_a_hinge_is_found_and_not_a_stray_block_at_either_end(by_ends):
    hinge = 0.3 * np.maximum(AGES - AGES[14], 0)
    life = life_of(hinge + 0.035 * (AGES[1] == AGES), ages=AGES)
    assert find_change(life.blocks, 1.0, work_of(life), by_ends) == AGES[14]
    life = life_of(1.0 * (AGES[-1] == AGES), ages=AGES)
    assert find_change(life.blocks, 1.0, work_of(life), by_ends) <= AGES[-4]
