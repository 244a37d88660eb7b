import math

import numpy as np
import pytest

from monitor.analysis.scoring import prognostic_horizon, score


def test_scores_of_four_forecasts_worked_by_hand():
    found = score(
        np.array(
            [
                [100, 100, 50, 110, 150],
                [100, 100, 120, 170, 220],
                [100, 100, math.inf, math.inf, math.inf],
                [100, 100, math.nan, math.nan, math.nan],
            ]
        )
    )
    assert (found.without_date, found.rmse_s) == (2, pytest.approx(50))
    assert (found.coverage, found.failed_before_p05, found.within_20_percent) == (0.25, 0.5, 0.25)


def test_the_quantile_score_is_best_for_the_true_quantiles():
    left = np.random.default_rng(0).uniform(0, 100, 20000)

    def scored(*quantiles):
        return score(np.array([[50, true, *quantiles] for true in left])).quantile_score

    assert scored(5, 50, 95) < min(scored(30, 50, 70), scored(0, 50, 200), scored(5, 65, 95))


def test_the_horizon_starts_where_the_median_settles_for_good():
    medians = {80: 82, 60: 90, 40: 45, 20: 19}
    life = [[100 - true, true, 0, median, 200] for true, median in medians.items()]
    assert prognostic_horizon(np.array([life])) == 40
