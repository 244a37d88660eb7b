import math

import numpy as np
import pytest
from scipy import stats

from simulators import Indicator, Steps, Wiener, simulate


def test_lives_follow_the_inverse_gaussian_even_from_coarse_samples():
    wear = Wiener(100, drift_spread=0, diffusion=0.4)
    lives = [simulate(Indicator(), wear, 1000, 5, seed=seed).failures[0] for seed in range(1500)]
    shape = 100 / 0.4**2
    assert stats.kstest(lives, stats.invgauss(100 / shape, scale=shape).cdf).pvalue > 0.01


def test_drift_varies_between_lives_by_the_stated_spread():
    wear = Wiener(100, drift_spread=0.2, diffusion=0)
    worn = [simulate(Indicator(), wear, 100, 50, seed=seed).health[-1] for seed in range(500)]
    assert (np.mean(worn), np.std(worn)) == pytest.approx((1, 0.2), abs=0.025)


def test_an_accelerating_life_follows_its_exponential_time_scale():
    run = simulate(Indicator(), Wiener(100, drift_spread=0, diffusion=0, acceleration=3), 120, 1)
    assert run.health[50] == pytest.approx((math.exp(1.5) - 1) / (math.exp(3) - 1))
    assert run.failures == pytest.approx((100,))


def test_a_cleaning_starts_a_new_life_with_its_own_remaining_life():
    wear = Wiener(100.5, drift_spread=0, diffusion=0, clean_at=1.1)
    run = simulate(Indicator(), wear, 250, 1)
    assert run.cleanings == (112, 224)
    assert run.failures == pytest.approx((100.5, 212.5))
    assert run.health[112] == 0
    assert run.remaining_life()[[0, 105, 112]] == pytest.approx([100.5, 0, 100.5])
    assert np.isnan(run.remaining_life()[230])


def test_a_step_past_the_limit_is_a_failure():
    run = simulate(Indicator(), Steps([(10, 0.5), (20, 1.2)]), 30)
    assert run.health.tolist() == [0, 0, 0.5, 0.5, 1.2, 1.2, 1.2]
    assert run.failures == (20,)
