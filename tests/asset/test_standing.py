"""Forecasts that are read from a standing prognosis, against those that are made afresh."""

import dataclasses
from itertools import pairwise

import numpy as np
import pytest

from monitor import Asset
from monitor.config.assets import NEVER
from monitor.records import SECOND
from simulators.strainers import simulated
from tests.feeding import INDICATOR, reloaded, samples_of, spec_of

LIFE_S = 120_000


def wearing(jump=0.0, at=0.7):
    seconds = np.arange(20, 1.05 * LIFE_S, 20)
    noise = np.random.default_rng(0).normal(0, 0.003, len(seconds))
    health = seconds / LIFE_S + noise + jump * (seconds > at * LIFE_S)
    return spec_of(INDICATOR), samples_of(seconds, health)


def working():
    log = simulated("mixed", 1, days=45, every=600)
    return dataclasses.replace(log.spec, forecast_every=1200 * SECOND), log.samples


def afresh(spec, samples, forecasts):
    """What an asset that keeps nothing says at the same times."""
    asset, start = Asset(dataclasses.replace(spec, forecast_every=NEVER)), 0
    for forecast in forecasts:
        end = int(samples.time.searchsorted(forecast.time)) + 1
        asset.update(samples[start:end])
        start = end
        yield forecast, asset.forecast()[0]


@pytest.mark.parametrize("case", [wearing, working])
def test_the_life_left_differs_by_far_less_than_its_interval(case):
    spec, samples = case()
    pairs = list(afresh(spec, samples, Asset(spec).update(samples).forecasts[::7]))
    assert np.mean([kept.status == fresh.status for kept, fresh in pairs]) > 0.99
    assert all((a.health, a.time) == (b.health, b.time) for a, b in pairs if a.health > 0)
    off = [
        abs(kept.rul_p50_s - fresh.rul_p50_s) / (fresh.rul_p95_s - fresh.rul_p05_s)
        for kept, fresh in pairs
        if kept.status == fresh.status == "degrading"
    ]
    assert np.count_nonzero(off) > 30
    assert np.quantile(off, 0.95) < 0.1


def test_it_counts_down_with_the_time_run():
    spec, samples = wearing()
    middle = Asset(spec).update(samples).forecasts[900:1100]
    steps = [before.rul_p50_s - after.rul_p50_s for before, after in pairwise(middle)]
    assert np.mean(np.isclose(steps, 60)) > 0.8


def test_it_is_made_afresh_as_the_end_nears():
    spec, samples = wearing()
    last = [f for f in Asset(spec).update(samples).forecasts if f.rul_p05_s < 3000]
    assert len(last) > 30
    assert all(repr(kept) == repr(fresh) for kept, fresh in afresh(spec, samples, last))


@pytest.mark.parametrize("at", [0.5, 0.502, 0.504])
@pytest.mark.parametrize("jump", [0.03, 0.2, 0.6])
def test_a_jump_shows_as_soon_as_in_a_fresh_forecast(jump, at):
    spec, samples = wearing(jump, at)
    after = [f for f in Asset(spec).update(samples).forecasts if f.time > at * LIFE_S * SECOND]
    for kept, fresh in afresh(spec, samples, after[:10]):
        assert (kept.status, kept.flags) == (fresh.status, fresh.flags)
        assert kept.rul_p50_s == pytest.approx(fresh.rul_p50_s, rel=0.03)


@pytest.mark.parametrize("case", [wearing, working])
def test_asking_and_restoring_between_forecasts_change_nothing(case):
    spec, samples = case()
    asset, forecasts, standing = Asset(spec), [], 0
    for start in range(0, len(samples), 301):
        forecasts += asset.update(samples[start : start + 401]).forecasts
        asked = repr(asset.forecast())
        standing += any(mode["standing"] for mode in asset.state()["modes"].values())
        asset, _ = reloaded(asset)
        assert repr(asset.forecast()) == asked
    assert standing > 5
    assert repr(forecasts) == repr(Asset(spec).update(samples).forecasts)
