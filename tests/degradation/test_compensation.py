"""The effects that are learned, against those that the readings were made with."""

import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.degradation.compensation import LINEAR, LOGARITHMIC, WATER, Compensator, Covariate
from monitor.records import DAY

DAYS = np.arange(144 * 120) / 144
FLOW = Covariate(LOGARITHMIC, 100.0, 2.0, 0.5, least=1.0)
TEMPERATURE = Covariate(LINEAR, 293.15, 0.0, 0.03)
HEALTH = 0.2 * np.exp(1.6 * (DAYS % 29.3) / 29.3)


def noise(sd, seed):
    return np.random.default_rng(seed).normal(0, sd, len(DAYS))


def swing(daily, wander, seed):
    """A daily wave, and weather that lasts about three days."""
    weather = lfilter([np.sqrt(2 / 432)], [1, 1 / 432 - 1], noise(wander, seed))
    return daily * np.sin(2 * np.pi * DAYS + seed) + weather


def learned(covariates, gauge, *columns):
    compensator, time = Compensator(covariates), np.round(DAYS * DAY).astype(np.int64)
    gauge, usable = gauge * (1 + noise(0.01, 9)), np.ones(len(DAYS), bool)
    gains = compensator.update(time, gauge, np.column_stack(columns), usable)
    return compensator, gains


@pytest.mark.parametrize("ripple", [0, 0.1])
def test_flow_and_temperature_are_told_from_fouling_and_from_a_daily_cause(ripple):
    flow, kelvin = 100 + swing(20, 5, 1), 288 + swing(2, 1, 2)
    gauge = HEALTH * (flow / 100) ** 1.6 * np.exp(-0.024 * (kelvin - 293.15))
    gauge *= 1 + swing(ripple, 0, 3)
    compensator, _ = learned([FLOW, TEMPERATURE], gauge, flow + noise(0.5, 4), kelvin)
    (exponent, _), (per_kelvin, _) = compensator.effects()
    assert exponent == pytest.approx(1.6, abs=0.02 + 0.8 * ripple)  # least squares: 0.35 off
    assert per_kelvin == pytest.approx(-0.024, abs=0.004)


def test_a_quantity_that_only_shows_its_meters_noise_teaches_nothing():
    compensator, _ = learned([FLOW, TEMPERATURE], HEALTH, 100 + noise(1, 1), 293 + noise(0.1, 2))
    assert compensator.effects() == [
        (pytest.approx(2, abs=0.1), pytest.approx(0.5, rel=0.2)),
        (pytest.approx(0, abs=0.005), pytest.approx(0.03, rel=0.3)),
    ]


def test_an_effect_that_is_not_known_makes_health_unsure_away_from_the_reference():
    compensator, _ = learned([TEMPERATURE], HEALTH, np.full(len(DAYS), 283.15))
    assert compensator.uncertainty() == pytest.approx((10 * 0.03, 0))


def test_the_spikes_of_a_meter_teach_nothing():
    flow = np.where(np.arange(len(DAYS)) % 500 == 99, 300, 100) + noise(0.5, 1)
    assert learned([FLOW], HEALTH, flow)[0].effects()[0][0] == pytest.approx(2, abs=0.1)


def test_no_exponent_is_below_that_of_a_laminar_flow():
    flow = 100 + swing(20, 5, 1)
    assert learned([FLOW], HEALTH * (flow / 100) ** 0.8, flow)[0].effects()[0][0] == 1


def test_revisions_bring_earlier_health_into_line():
    flow = 60 + swing(10, 2, 1) * (DAYS > 10)
    gauge = 0.3 * (flow / 100) ** 1.6
    _, gains = learned([FLOW], gauge, flow)
    assert gauge[0] / gains.gain[0] * np.exp(gains.revision.sum()) == pytest.approx(0.3, rel=0.02)


def test_the_viscosity_of_water_is_that_of_the_tables():
    kelvin = np.resize([278.15, 293.15, 313.15, 353.15], len(DAYS))
    _, gains = learned([Covariate(WATER, 293.15, 1.0, 0.0)], HEALTH, kelvin)
    assert gains.gain[:4] == pytest.approx(np.array([1.518, 1.002, 0.653, 0.354]) / 1.002, rel=0.02)


def test_a_load_of_nothing_has_a_finite_gain():
    _, gains = learned([FLOW._replace(prior_sd=0)], HEALTH, np.resize([0, -5, 50], len(DAYS)))
    assert (gains.gain[:2] > 0).all()
    assert gains.gain[2] == pytest.approx(0.25)
