"""The pool and its landmarks, on exact paths: health is a power of the share of life."""

import dataclasses
import math

import numpy as np
import pytest

from monitor.degradation import first_passage as passage
from monitor.degradation.history import PastLife
from monitor.degradation.model import pool
from monitor.degradation.prior import learn

SHARES = np.linspace(0, 1, 41)


def life_of(length, start=0.0, power=2.0, health=None):
    health = start + (1 - start) * SHARES**power if health is None else health
    return PastLife(0, True, (length * SHARES).tolist(), list(health), [])


def bursty(at):
    return life_of(100, health=0.6 * SHARES + 0.4 * np.clip((SHARES - at) / 0.05, 0, 1))


def taught_by(lives, weights=None):
    return learn(lives, weights or [1.0] * len(lives), 1.0, 1.0)


def forecast(present, share, past, trend=None, level_sd=0.0, **changes):
    """The 5, 50 and 95 % quantiles of what is left at that share of the present life."""
    life = present.as_life(1.0, 1.0, share * present.length_s + 1e-9)
    life = dataclasses.replace(life, **changes)
    mixture = pool(life, trend, past, level_sd).mixture
    return np.array(passage.evaluate(mixture, (0.05, 0.5, 0.95), ())[0])


def spread_over(count, sd, seed=0):
    """Lengths about 100 whose logarithms are normal."""
    return 100 * np.exp(sd * np.random.default_rng(seed).standard_normal(count))


def trend_to(median, sd):
    row = np.zeros((1, passage.COLUMNS))
    columns = [passage.WEIGHT, passage.FORM, passage.SCALE, passage.LEVEL_VAR]
    row[0, columns] = 1, passage.LOGNORMAL, median, sd**2
    return row


def test_a_residue_that_is_inert_is_seen_as_a_later_start_of_the_same_way():
    """Each life is as long and as curved, wherever it starts. By level alone, the flat start of
    this one would be set against the steep middles of the others."""
    past = taught_by([life_of(100, start, 4) for start in (0.0, 0.05, 0.1, 0.15, 0.02, 0.08)])
    low, median, high = forecast(life_of(100, 0.5, 4), 0.3, past, from_cleaning=True)
    assert 60 < low < 70 < high < 80
    assert median == pytest.approx(70, rel=0.05)


def test_a_trend_that_promises_more_than_past_lives_has_less_say_than_one_that_warns():
    past, present = taught_by([life_of(x) for x in (85, 100, 120)]), life_of(100)
    usual = forecast(present, 0.5, past)[1]
    longer, shorter = (forecast(present, 0.5, past, trend_to(usual * x, 0.1)) for x in (4, 1 / 4))
    assert longer[2] < 2 * usual
    assert shorter[0] < usual / 3


def test_one_failure_cannot_show_how_far_lives_differ():
    """Lives of the measured plants differ by a factor of two and more."""
    low, _, high = forecast(life_of(100), 0.5, taught_by([life_of(100)]))
    assert low < 50 / 3
    assert high > 50 * 2


def test_bursts_in_past_lives_lengthen_the_early_tail_more_than_the_late_one():
    past = taught_by([bursty(at) for at in np.linspace(0.25, 0.85, 10)])
    low, median, high = forecast(life_of(167, power=1), 0.1, past)
    assert median / low > 1.5 * high / median


def test_the_interval_does_not_shrink_as_old_lives_fade():
    lives = [life_of(x, power=12) for x in spread_over(11, 0.3)]
    full, faded = (taught_by(lives, [weight] * 11) for weight in (1.0, 0.2))
    assert forecast(lives[0], 0.1, faded) == pytest.approx(forecast(lives[0], 0.1, full), rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_lives_that_differ_by_chance_do_not_come_in_kinds(seed):
    assert taught_by([life_of(x) for x in spread_over(24, 0.25, seed)]).kinds < 0.1


@pytest.fixture(scope="module")
def two_kinds():
    """Flat for so long that nothing tells them apart before the knee."""
    lengths = np.r_[spread_over(8, 0.01), 2 * spread_over(8, 0.01, 1)]
    return taught_by([life_of(x, power=30) for x in lengths])


def test_between_two_kinds_of_life_the_forecast_does_not_answer_halfway(two_kinds):
    life = life_of(100, power=30).as_life(1.0, 1.0, 20.0)
    within = passage.evaluate(pool(life, None, two_kinds).mixture, (), (105, 145))[1]
    assert two_kinds.kinds > 0.99
    assert within[1] - within[0] < 0.1


def test_a_kind_of_life_that_is_a_little_faster_than_any_met_is_allowed_for(two_kinds):
    low, _, high = forecast(life_of(90, power=30), 0.5, two_kinds)
    assert low < 45 < high


def test_a_level_that_says_nothing_still_gives_dates():
    """The past life lay at this level for most of its time, and then jumped to the limit."""
    jumped = life_of(100, health=np.r_[np.linspace(0, 0.5, 4), np.linspace(0.5, 0.51, 36), 1])
    assert math.isfinite(
        forecast(life_of(100, power=1), 0.53, taught_by([jumped]), level_sd=0.03)[2]
    )


def test_on_a_flat_stretch_the_age_tells_what_the_level_cannot():
    def flat(length, seed):
        noise = np.random.default_rng(seed).normal(0, 0.004, len(SHARES))
        return life_of(length, health=SHARES**20 + noise * (SHARES < 1))

    past = taught_by([flat(length, k) for k, length in enumerate(spread_over(8, 0.05))])
    low, _, high = forecast(flat(100, 99), 0.6, past)
    assert 25 < low < 40 < high < 60


def test_an_early_burst_is_not_taken_for_the_pace_of_a_life_that_comes_in_bursts():
    """Carried on, its pace would reach the limit in a further 7. It takes 95."""
    assert forecast(bursty(0.0), 0.05, taught_by([bursty(0.3), bursty(0.6)]))[1] > 2.5 * 7


def test_a_life_that_touches_the_limit_and_has_not_failed_has_a_little_left():
    touching = life_of(100, health=np.minimum(1.1 * SHARES, 1.002))
    low, _, high = forecast(touching, 0.98, taught_by([life_of(x) for x in (85, 100, 120)]))
    assert 0 < low < high < 3


def test_trends_that_missed_the_knees_of_past_lives_count_as_less_sure():
    """At half of such a life, the straight line says 283, where 50 is left."""
    shapes = SHARES, np.maximum(0.3 * SHARES, 7 * SHARES - 6)
    straight, kneed = (taught_by([life_of(x, health=h) for x in (85, 100, 120)]) for h in shapes)
    assert straight.trend_error < 0.15
    assert kneed.trend_error > 1
