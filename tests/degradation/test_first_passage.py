"""What a mixture adds to the plain distribution of first passage, which `test_wiener` covers."""

import math

import numpy as np
import pytest
from scipy import stats

from monitor.degradation import first_passage as passage
from monitor.degradation.first_passage import evaluate


def mixture_of(**columns):
    row = np.zeros(passage.COLUMNS)
    for name, value in (
        {"WEIGHT": 1, "SCALE": 1, "DISTANCE": 1, "DRIFT": 1, "THETA": 1} | columns
    ).items():
        row[getattr(passage, name)] = value
    return row[None]


def test_a_certain_path_fails_at_one_moment():
    lives, within = evaluate(mixture_of(DRIFT=0.5), (0.05, 0.95), (-1, 0, 1.99, 2.01))
    assert (lives, within) == (pytest.approx([2, 2], rel=1e-4), [0, 0, 0, 1])


@pytest.mark.parametrize("diffusion", [0, 1e-4])
def test_an_uncertain_level_is_a_normal_cut_off_at_the_limit(diffusion):
    times = np.array([0.3, 1, 2.5])
    _, within = evaluate(mixture_of(LEVEL_VAR=1, DIFFUSION_VAR=diffusion), (), times)
    assert within == pytest.approx(stats.truncnorm(-1, np.inf, loc=1).cdf(times), abs=1e-3)


def test_an_uncertain_level_does_not_come_back_from_the_limit():
    _, within = evaluate(mixture_of(LEVEL_VAR=1, DRIFT=0, DIFFUSION_VAR=1e-8), (), [1])
    assert within == pytest.approx([0], abs=1e-6)


def test_a_path_that_recedes_has_no_negative_probability():
    assert evaluate(mixture_of(LEVEL_VAR=1, DRIFT=-1), [0.5], [1]) == ([math.inf], [0])


def test_an_estimated_variance_gives_students_tails():
    times = np.array([0.7, 0.85, 1, 1.3])
    _, within = evaluate(mixture_of(LEVEL_VAR=0.01**2, DOF=4), (), 1 + (times - 1) / 10)
    assert within == pytest.approx(stats.t(4, 1, 0.1).cdf(times), rel=0.03)


@pytest.mark.parametrize("form", [passage.LINEAR, passage.EXPONENTIAL, passage.POWER])
def test_in_the_end_every_rising_path_has_failed(form):
    mixture = mixture_of(FORM=form, THETA=3, DRIFT_VAR=1, DIFFUSION_VAR=1e-6)
    assert evaluate(mixture, (), [1e200])[1] == pytest.approx([stats.norm.cdf(1)], rel=1e-4)


def test_a_lognormal_row_is_scipys():
    mixture, shares = (
        mixture_of(FORM=passage.LOGNORMAL, SCALE=50, LEVEL_VAR=0.49),
        [0.05, 0.5, 0.95],
    )
    lives, within = evaluate(mixture, shares, [0, 20])
    assert lives == pytest.approx(stats.lognorm(0.7, scale=50).ppf(shares), rel=2e-3)
    assert within == pytest.approx(stats.lognorm(0.7, scale=50).cdf([0, 20]))


def test_a_quantile_that_is_passed_at_once_is_zero():
    assert evaluate(mixture_of(FORM=passage.LOGNORMAL, LEVEL_VAR=1e4), [0.05], ())[0] == [0]


def test_rounding_in_the_weights_gives_no_probability_over_one():
    assert evaluate(np.repeat(mixture_of(WEIGHT=1 / 9), 9, axis=0), (), [2])[1] == [1]
