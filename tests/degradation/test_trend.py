"""Each special case of the Wiener updater, on lives that are written down as blocks."""

import numpy as np
import pytest
from scipy import stats

from monitor.degradation import first_passage as passage
from monitor.degradation import trend
from monitor.degradation.first_passage import EXPONENTIAL, LINEAR, LOGNORMAL, evaluate
from monitor.degradation.recursion import ROWS
from monitor.degradation.surprises import add_surprises
from monitor.degradation.trend import find_trend
from tests.degradation.blocks import life_of, noise

AGES = np.linspace(0, 1, 41)[1:]


def quantiles(levels, **more):
    return evaluate(find_trend(life_of(levels, **more)).mixture, (0.05, 0.5, 0.95), ())[0]


def share_of(form, mixture):
    return mixture[mixture[:, passage.FORM] == form, passage.WEIGHT].sum()


def test_blocks_that_tell_no_drift_give_no_mixture():
    assert not len(find_trend(life_of([0.1, 0.2, 0.3, 0.4], ages=[1, 1, 1, 1])).mixture)


def test_blocks_of_next_to_no_weight_change_nothing():
    levels, masses = 0.5 * AGES + noise(0.005), np.tile([1e-30, 1], 20)
    assert quantiles(levels, masses=masses)[1] == pytest.approx(1, rel=0.1)


def test_a_straight_life_is_not_tried_on_every_bend():
    life, mixture = life_of(0.5 * AGES + noise(0.001)), np.empty((30, passage.COLUMNS))
    tried, _ = trend._try_time_scales(life.blocks, 1.0, 0.0, np.empty((ROWS, 40)), mixture)
    assert tried < 14


def test_a_life_that_has_just_begun_is_unlikely_to_be_bent_already():
    bent = 0.02 * np.exp(1.4 * (AGES - 1)) + noise(1e-5)
    far, near = (find_trend(life_of(start + bent)).log_odds for start in (0, 0.5))
    assert far < near - 0.2


def test_a_life_that_improves_still_has_a_mixture():
    found = find_trend(life_of(-0.3 * AGES + noise(0.01)))
    assert found.mixture[:, passage.WEIGHT].sum() == pytest.approx(1)
    assert found.worsening < 0.1


def test_an_exact_line_keeps_three_percent_of_doubt_in_its_drift():
    expected = 1 / stats.t(4, 1, 0.03).ppf([0.95, 0.5, 0.05])
    assert quantiles(0.5 * AGES + noise(1e-5)) == pytest.approx(expected, rel=0.01)


def test_an_exact_curve_may_run_away_or_level_off():
    """e^(2t) − 1 reaches the limit after half an age, and its tangent after 0.86."""
    early, median, late = quantiles(np.expm1(2 * AGES) / np.expm1(3) + noise(1e-5))
    assert median == pytest.approx(0.5, rel=0.05)
    assert early < 0.39
    assert late > 0.86 * 1.07


def test_an_exact_curve_keeps_twelve_percent_of_doubt_in_its_drift():
    mixture = find_trend(life_of(np.expm1(2 * AGES) / np.expm1(3) + noise(1e-5))).mixture
    assert mixture[0, passage.DRIFT_VAR] ** 0.5 / mixture[0, passage.DRIFT] == pytest.approx(
        0.12, 0.05
    )


def test_a_new_regime_is_as_uncertain_as_a_curve_and_may_speed_up():
    found = find_trend(life_of(0.5 * np.maximum(AGES - 0.6, 0) + noise(1e-4)))
    assert found.drift == pytest.approx(0.5, rel=0.01)
    assert found.mixture[0, passage.DRIFT_VAR] ** 0.5 == pytest.approx(0.06, rel=0.05)
    assert share_of(EXPONENTIAL, found.mixture) > 0.1


def test_a_few_blocks_show_no_change_of_regime():
    found = find_trend(life_of(np.array([0, 1, 2, 3, 4, 4, 4, 4]) / 10 + noise(1e-3, 8)))
    assert found.drift > 0.1


@pytest.mark.parametrize("before", [0, 1])
def test_a_new_regime_may_start_from_rest_or_from_a_random_walk(before):
    steps = np.r_[before * noise(0.01, 28), 0.05 + noise(0.01, 12, seed=2)]
    found = find_trend(life_of(steps.cumsum() + noise(1e-4, seed=2)))
    assert found.drift == pytest.approx(0.05 * 40, rel=0.15)
    assert found.diffusion == pytest.approx(0.01 * 40**0.5, rel=0.45)


@pytest.mark.parametrize("seed", [3, 8])
def test_a_change_in_a_random_walk_is_found_where_least_squares_misplaces_it(seed):
    walk = (noise(0.01, seed=seed) + 0.03 * (AGES > 0.8)).cumsum()
    assert find_trend(life_of(walk)).drift == pytest.approx(0.03 * 40, rel=0.15)


def test_a_change_in_noise_is_found_where_the_line_through_the_ends_misplaces_it():
    """A stray first block misleads the search by the ends."""
    hinge = 2 * np.maximum(AGES - 0.8, 0)
    stray = life_of(hinge + noise(1e-3) + np.r_[0.5, np.zeros(39)], masses=np.r_[1e-6, np.ones(39)])
    assert find_trend(stray).drift == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(("lasted", "odds"), [(0.5, np.exp(3)), (0.1, np.exp(3) / 0.4**2)])
def test_a_recovery_is_less_likely_than_its_mirror_image_and_more_so_if_short(lasted, odds):
    path = 0.5 * np.maximum(AGES - 1 + lasted, 0) + noise(1e-4)
    worse, better = (find_trend(life_of(sign * path)).log_odds for sign in (1, -1))
    assert np.exp(worse - better) == pytest.approx(odds)


@pytest.mark.parametrize("levels", [AGES**0.6, -(AGES**2)])
def test_what_slows_down_or_improves_does_not_run_away(levels):
    mixture = find_trend(life_of(0.6 * levels + noise(1e-5))).mixture
    assert share_of(EXPONENTIAL, mixture) == 0


def test_surprises_take_nothing_from_a_straight_candidate():
    mixture = np.r_[candidates((1, 0), (1, 0)), np.zeros((3, passage.COLUMNS))]
    mixture[1, [passage.FORM, passage.DRIFT]] = EXPONENTIAL, 2
    count = add_surprises(mixture, 2, 1.0)
    assert mixture[:count, passage.WEIGHT] == pytest.approx([0.5, 0.32, 0.08, 0.1])
    assert mixture[3, passage.DRIFT_VAR] == pytest.approx((0.15 * 2) ** 2)


def test_a_few_points_on_a_line_have_a_small_t_statistic():
    levels = 0.1 * np.arange(5) + noise(1e-4, 5)
    assert find_trend(life_of(levels)).t_statistic == pytest.approx(1 / 0.03 * 3 / 12, rel=0.01)


def test_candidates_of_no_weight_are_dropped():
    assert len(find_trend(life_of(0.5 * AGES + noise(1e-4))).mixture) == 1


def candidates(*rows):
    """Straight ones of equal evidence, a span from the limit, from drifts and deviations."""
    mixture = np.zeros((len(rows), passage.COLUMNS))
    mixture[:, passage.DISTANCE] = 1
    for row, (drift, sd) in zip(mixture, rows, strict=True):
        row[passage.DRIFT], row[passage.DRIFT_VAR] = drift, sd**2
        trend._complete(row, 0.0, LINEAR, 1.0)
    trend._average(mixture, len(rows), 1.0)
    return mixture


def test_a_candidate_is_weighed_by_one_over_its_life():
    lives = np.array([2, 4, 21, 21, 5])  # the last one's drift counts as half its deviation
    mixture = candidates((1, 0), (1 / 3, 0), (0.001, 0), (0, 1e-9), (-1, 0.5))
    assert mixture[:, passage.WEIGHT] == pytest.approx(1 / lives / (1 / lives).sum())


def test_so_are_the_drifts_within_one():
    drifts = np.random.default_rng(0).normal(0.5, 0.05, 10**6)
    expected = np.average(drifts, weights=1 / (1 + 1 / drifts))
    assert candidates((0.5, 0.05))[0, passage.DRIFT] == pytest.approx(expected, abs=5e-4)
    assert candidates((-0.5, 0.05))[0, passage.DRIFT] == -0.5


@pytest.mark.parametrize(("left", "share"), [(2, 0), (4.5, 0.06), (30, 0.12)])
def test_a_knee_becomes_likelier_as_the_date_recedes(left, share):
    mixture = find_trend(life_of(AGES / (1 + left) + noise(1e-6))).mixture
    assert share_of(LOGNORMAL, mixture) == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize(("start", "ages"), [(0.98, 0.15), (0.5, 0.75), (-1, 1.5)])
def test_a_knee_is_nearer_with_less_of_the_span_left(start, ages):
    knee = find_trend(life_of(start + 0.001 * AGES + noise(1e-7))).mixture[-1]
    assert knee[passage.SCALE] == pytest.approx(ages, rel=0.01)


def test_two_blocks_give_no_mixture():
    found = find_trend(life_of([0.1, 0.2]))
    assert (len(found.mixture), np.isnan(found.progress)) == (0, True)


@pytest.mark.parametrize("level", [-2.3, 0.0, 0.1, 0.7])
def test_a_reading_that_never_changes_is_strong_evidence_of_no_trend(level):
    found = find_trend(life_of(np.full(40, level)))
    assert -50 < found.log_odds < -8
    assert (found.mixture[:, passage.LEVEL_VAR] > 0).all()


def test_a_change_that_a_step_hides_is_left_out():
    found = find_trend(life_of(np.r_[0.5, 0.3 * AGES[1:] + noise(1e-3, 39)], step_at=0.04))
    assert found.log_odds > 10
    assert found.drift == pytest.approx(0.3, rel=0.05)
