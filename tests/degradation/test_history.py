import dataclasses

import numpy as np
import pytest

from monitor import Asset, InputError
from monitor.analysis.backtest import cross_validated
from monitor.analysis.past_lives import (
    NEVER,
    Series,
    find_lives,
    fit,
    history_from,
    recorded_lives,
    with_history,
)
from monitor.analysis.scoring import SHARES, score
from monitor.runtime.workers import Workers
from simulators import Healthy, Indicator, Wiener, simulate
from tests.degradation.lives import MEASURED, forecasts_at, measured_lives
from tests.feeding import INDICATOR, samples_of, spec_of
from tests.support import shared

SPEC = dataclasses.replace(spec_of(INDICATOR + "conditions.load = {}"), forecast_every=NEVER)
CURVED = Wiener(life=10000, acceleration=4, drift_spread=0.3, diffusion=0.05)


def run_of(wear, seed, load=1.0, until=None):
    """A life under a load that shortens it in proportion, and its length."""
    run = simulate(Indicator(), wear, until or 3 * wear.life, seed=seed, noise={"value": 0.003})
    samples = samples_of(run.time / load, run.readings["value"], np.full(len(run.time), load))
    return samples, run.failures[0] / load if run.failures else None


def fed(samples, history=None):
    asset = Asset(with_history(SPEC, history))
    asset.update(samples)
    return asset


def fitted(runs):
    series = [Series("run", SPEC, samples) for samples, _ in runs]
    return fit([life for one in series for life in recorded_lives(one, find_lives(one))])


def history_of(runs):
    return fitted(runs)[0]


def scored(history, runs):
    spec = with_history(SPEC, history)
    return score(np.array([forecasts_at(spec, *run, SHARES) for run in runs]))


@pytest.fixture(scope="module")
def unseen():
    return [run_of(CURVED, seed) for seed in range(100, 125)]


@pytest.fixture(scope="module")
def under_loads():
    return history_of(run_of(CURVED, seed, load=(1, 1.5, 2)[seed % 3]) for seed in range(12))


@pytest.mark.parametrize("count", [3, 4])
def test_a_few_lives_already_help(count, unseen):
    found = scored(history_of(run_of(CURVED, seed) for seed in range(count)), unseen)
    assert found.quantile_score < 0.5 * scored(None, unseen).quantile_score
    assert found.coverage > 0.8


def test_lives_cleaned_early_count_as_longer_than_they_ran():
    runs = [run_of(CURVED, seed, until=10000) for seed in range(16)]
    lengths = [run_of(CURVED, seed)[1] for seed in range(16)]
    history, experience = fitted(runs)
    assert 4 < history.censored == sum(length is None for _, length in runs) < 12
    assert experience.usual_life_s == pytest.approx(np.exp(np.log(lengths).mean()), rel=0.02)


def test_a_history_with_no_failure_says_so(unseen):
    history = history_of(run_of(CURVED, seed, until=8500) for seed in (0, 1, 2, 4))
    assert history.failed == 0
    assert "history-has-no-failure" in fed(unseen[0][0][:1000], history).forecast()[0].flags
    assert scored(history, unseen).coverage > 0.8


def test_lives_that_never_wore_teach_nothing():
    with pytest.raises(InputError, match="nothing to learn"):
        history_of(run_of(Healthy(), seed, until=5000) for seed in range(3))


def test_a_condition_scales_the_life(under_loads):
    [light], [heavy] = (fed(run_of(CURVED, 50, x)[0][:100], under_loads).forecast() for x in (1, 2))
    assert light.rul_p50_s / heavy.rul_p50_s == pytest.approx(2, rel=0.15)
    assert light.flags == heavy.flags == ()


def test_a_condition_outside_the_history_widens_the_interval_and_is_flagged(under_loads):
    samples, length = run_of(CURVED, 50, load=5)
    [inside] = fed(run_of(CURVED, 50, 2)[0][:100], under_loads).forecast()
    [outside] = fed(samples[:100], under_loads).forecast()
    assert outside.flags == ("conditions-outside-history",)
    assert outside.rul_p95_s / outside.rul_p05_s > 2 * inside.rul_p95_s / inside.rul_p05_s
    assert outside.rul_p05_s < length - 100 < outside.rul_p95_s


def test_a_life_that_departs_from_the_history_overrules_it(under_loads):
    samples, length = run_of(Wiener(life=1500, drift_spread=0, diffusion=0.02), 1)
    [forecast] = fed(samples[:150], under_loads).forecast()
    assert "departs-from-history" in forecast.flags
    assert forecast.rul_p50_s == pytest.approx(length - 750, rel=0.15)


def test_a_line_that_does_not_degrade_is_stable_once_it_has_outlived_the_history(under_loads):
    young, old = (fed(run_of(Healthy(), 1, until=age)[0], under_loads) for age in (8000, 25000))
    [young], [old] = young.forecast(), old.forecast()
    assert (young.status, young.flags) == ("degrading", ("departs-from-history",))
    assert (old.status, old.flags) == ("stable", ("departs-from-history",))
    assert young.p_fail["1h"] < 0.2
    assert old.p_fail["1h"] < 0.05


def test_a_condition_that_is_never_read_widens_the_interval_and_is_flagged(under_loads):
    samples, length = run_of(CURVED, 50, load=2)
    [known] = fed(samples[:40], under_loads).forecast()
    samples.values[:, 1] = np.nan
    [unread] = fed(samples[:40], under_loads).forecast()
    assert unread.flags == ("conditions-outside-history",)
    assert unread.rul_p95_s / unread.rul_p05_s > known.rul_p95_s / known.rul_p05_s
    assert unread.rul_p05_s < length - 100 < unread.rul_p95_s


def test_the_fan_follows_the_usual_shape_to_the_limit(under_loads):
    asset = fed(run_of(CURVED, 50)[0][:600], under_loads)
    [forecast], [outlook] = asset.forecast(), asset.outlook()
    median = np.interp(np.multiply([0.5, 1], forecast.rul_p50_s), outlook.ahead_s, outlook.median)
    assert median == pytest.approx([np.expm1(4 * 0.65) / np.expm1(4), 1], abs=0.07)


@pytest.mark.parametrize(
    ("name", "conditions", "rmse"),
    [
        ("dust filters", False, 13.0),
        ("dust filters", True, 10.0),
        ("liquid filters", False, 15.4),
        ("liquid filters", True, 4.2),
        ("lasers", False, 600 * 3600),
        ("alloy cracks", False, 6000),
    ],
)
def test_measured_lives_are_forecast_as_well_as_by_a_random_forest(name, conditions, rmse):
    """The filters' limits are a forest's errors or less; the others are 15 % and 6 % of a life."""
    with Workers(1) as pool:
        lives, lengths = measured_lives(shared("data"), name, conditions, pool)
        histories = cross_validated(lives, [k % 4 for k in range(len(lives))])
    assert [one.life.reached_at is None for one in lives] == [length is None for length in lengths]
    rows = [
        forecasts_at(with_history(one.spec, history), one.samples, length, MEASURED[name].shares)
        for one, history, length in zip(lives, histories, lengths, strict=True)
        if length
    ]
    found = score(np.array(rows))
    assert (found.without_date, found.rmse_s <= rmse) == (0, True), found
    assert found.coverage >= 0.83


@pytest.mark.parametrize("name", ["dust filters", "liquid filters"])
def test_three_past_runs_keep_the_interval_honest(name):
    with Workers(1) as pool:
        lives, lengths = measured_lives(shared("data"), name, True, pool)
    rows, rng = [], np.random.default_rng(0)
    for k, (one, length) in enumerate(zip(lives, lengths, strict=True)):
        others = rng.choice(np.delete(np.arange(len(lives)), k), 3, replace=False)
        spec = with_history(one.spec, history_from([lives[other] for other in others]))
        rows.append(forecasts_at(spec, one.samples, length, SHARES))
    assert score(np.array(rows)).coverage >= 0.8


def test_a_harsher_liquid_than_any_seen_is_forecast_better_than_by_a_random_forest():
    """No conditions are given. A forest errs by 23.6 s."""
    with Workers(1) as pool:
        lives, lengths = measured_lives(shared("data"), "liquid filters", False, pool)
        named, _ = measured_lives(shared("data"), "liquid filters", True, pool)
    harsh = [bool(one.life.conditions[-1] > 0.44) for one in named]
    runs = zip(lives, cross_validated(lives, harsh), lengths, harsh, strict=True)
    rows = [forecasts_at(with_history(x.spec, h), x.samples, n, SHARES) for x, h, n, k in runs if k]
    found = score(np.array(rows))
    assert found.rmse_s < 23.6
    assert found.coverage > 0.75


def test_a_later_knee_than_any_seen_is_not_ruled_out(under_loads):
    samples, length = run_of(Wiener(life=10000, power=10, drift_spread=0, diffusion=0.01), 1)
    [forecast] = fed(samples[:1400], under_loads).forecast()
    assert forecast.flags == ("departs-from-history",)
    assert forecast.rul_p05_s < length - 7000
