import math

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from scipy.stats import invgauss

from monitor import WienerProcess, fit_wiener
from tests.support import shared

# Computed in 40-digit arithmetic for a distance of 0.03: μ, s, σ; F(30, 40, 60); 5, 50 and 95 %.
REFERENCE = [
    (
        (75e-5, 0, 5e-4),
        (0.003573043433, 0.5209681786, 0.9999576085),
        (33.46313, 39.77921, 47.29002),
    ),
    (
        (75e-5, 15e-5, 5e-4),
        (0.08081508096, 0.5097975624, 0.940139788),
        (28.71309, 39.77905, 61.72043),
    ),
    (
        (75e-5, 15e-5, 1e-5),
        (0.04780373877, 0.5000044324, 0.9522046125),
        (30.09788, 39.99991, 59.61081),
    ),
    (
        (2e-4, 3e-4, 5e-4),
        (0.005579888289, 0.03927009179, 0.1675332691),
        (42.03368, 146.93896, math.inf),
    ),
]


@pytest.mark.parametrize(("constants", "probabilities", "quantiles"), REFERENCE)
def test_first_passage_gives_the_reference_values(constants, probabilities, quantiles):
    drift, drift_sd, diffusion = constants
    process = WienerProcess(drift, diffusion, drift_sd)
    assert process.failure_probability([30, 40, 60], 0.03) == pytest.approx(probabilities, rel=1e-8)
    ours = [process.life_quantile(p, 0.03) for p in (0.05, 0.5, 0.95)]
    assert ours == pytest.approx(quantiles, abs=1e-5)
    area, _ = quad(process.life_density, 0, 40, args=(0.03,))
    assert area == pytest.approx(probabilities[1], rel=1e-7)


def test_a_drift_that_may_be_negative_may_never_fail():
    process = WienerProcess(2e-4, 5e-4, drift_sd=3e-4)
    assert process.failure_probability(1e12, 0.03) == pytest.approx(0.7519, abs=1e-4)


def test_a_known_drift_gives_the_inverse_gaussian_far_into_its_tail():
    times, mean, shape = np.array([8, 15, 25, 40, 80]), 0.03 / 75e-5, (0.03 / 5e-4) ** 2
    expected = invgauss(mean / shape, scale=shape).cdf(times)
    ours = WienerProcess(75e-5, 5e-4).failure_probability(times, 0.03)
    np.testing.assert_allclose(ours, expected, rtol=1e-8)


def lasers():
    units = pl.read_csv(shared("data/degradation/gaas-laser.csv")).partition_by("unit")
    return [(unit["hours"], unit["increase"]) for unit in units]


def test_the_lasers_give_the_reference_estimates():
    process = fit_wiener(lasers())
    assert (process.drift, process.diffusion) == pytest.approx((2.0379e-3, 1.2660e-2), rel=1e-4)
