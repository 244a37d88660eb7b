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


def test_random_effects_agree_with_the_closed_form_for_equal_sampling():
    """With every unit read at the same ages, the two variances are those of a one-way ANOVA."""
    rates = np.array([np.diff(values) / 250 for _, values in lasers()])
    within = rates.var(axis=1, ddof=1).mean()
    between = rates.mean(axis=1).var() - within / rates.shape[1]
    process = fit_wiener(lasers(), random_effects=True)
    expected = (rates.mean(), math.sqrt(250 * within), math.sqrt(between))
    assert (process.drift, process.diffusion, process.drift_sd) == pytest.approx(expected, rel=1e-4)


CLOCKS = {"power": (1.7, lambda t: t**1.7), "exponential": (0.3, lambda t: np.expm1(0.3 * t))}


@pytest.mark.parametrize("time_scale", CLOCKS)
def test_a_nonlinear_time_scale_is_recovered(time_scale):
    (theta, clock), ages, rng = CLOCKS[time_scale], np.linspace(0, 10, 40), np.random.default_rng(1)
    du = np.diff(clock(ages), prepend=0)
    units = [
        (ages, rng.normal(rng.normal(2, 0.4) * du, 0.5 * du**0.5).cumsum()) for _ in range(150)
    ]
    found = fit_wiener(units, random_effects=True, time_scale=time_scale)
    assert (found.theta, found.drift, found.diffusion) == pytest.approx((theta, 2, 0.5), rel=0.05)
    assert found.drift_sd == pytest.approx(0.4, rel=0.2)


@pytest.mark.parametrize(
    "process",
    [
        WienerProcess(75e-5, 5e-3, 15e-5),
        WienerProcess(2e-4, 5e-4, 3e-4),
        WienerProcess(1e-5, 5e-4, 3e-6, "power", 2.0),
        WienerProcess(2e-3, 5e-3, 4e-4, "exponential", 0.05),
    ],
)
def test_monte_carlo_agrees_with_the_closed_form_even_in_six_steps(process):
    times, paths = np.array([30, 40, 60]), 200_000
    exact = process.failure_probability(times, 0.03, age=10)
    lives = process.simulate_lives(60, 0.03, age=10, paths=paths, steps=6)
    error = np.sqrt(exact * (1 - exact) / paths)
    assert (np.abs((lives[:, None] <= times).mean(axis=0) - exact) < 4 * error).all()
    assert process.life_quantile(exact[1], 0.03, age=10) == pytest.approx(40)
    assert quad(process.life_density, 0, 40, args=(0.03, 10))[0] == pytest.approx(exact[1])
