import numpy as np
import pytest
from scipy.signal import lfilter

from monitor import Asset
from monitor.analysis.scoring import score
from simulators import Healthy, Indicator, Wiener, simulate
from tests.degradation.lives import SIMULATED_SHARES, TWO_TANK, forecasts_at, simulated_lives
from tests.feeding import INDICATOR, monitored, samples_of, spec_of

SECONDS = 5.0 * np.arange(8640)
SPARSE = INDICATOR + 'forecast_every = "10 min"'


def scored(wear, lives):
    runs = simulated_lives(wear, lives, first_seed=9000)
    return score(np.array([forecasts_at(TWO_TANK, *run, SIMULATED_SHARES) for run in runs]))


def last_forecast(seconds, values, text=SPARSE):
    asset = Asset(spec_of(text))
    asset.update(samples_of(seconds, values))
    return asset.forecast()[0]


def test_the_interval_holds_nine_times_in_ten_on_linear_lives():
    found = scored(Wiener(life=43200), 200)
    assert 0.86 <= found.coverage <= 0.94
    assert found.width <= 1.2


def test_few_accelerating_lives_end_before_p05():
    found = scored(Wiener(life=43200, acceleration=3), 100)
    assert found.coverage >= 0.83
    assert found.failed_before_p05 <= 0.12


def test_healthy_lines_stay_quiet():
    spec = spec_of()
    for samples, _ in simulated_lives(Healthy(), 15):
        forecasts = Asset(spec).update(samples).forecasts
        assert not any(f.p_fail["1h"] > 0.05 or f.status == "degrading" for f in forecasts)
        assert (forecasts[-1].status, forecasts[-1].rul_p50_s) == ("stable", np.inf)


@pytest.mark.parametrize("kind", ["correlated", "quantised", "constant"])
def test_a_historians_noise_is_no_trend(kind):
    rng = np.random.default_rng(1)
    for _ in range(10):
        noise = lfilter([0.003], [1, -0.98], rng.normal(size=len(SECONDS)))
        values = {"correlated": noise, "quantised": np.round(noise / 0.03) * 0.03}.get(
            kind, 0 * noise
        )
        forecasts = Asset(spec_of(SPARSE)).update(samples_of(SECONDS, values)).forecasts
        assert "degrading" not in {forecast.status for forecast in forecasts}


def test_too_little_data_invents_no_date():
    forecast = last_forecast([0, 60, 120], [0.0, 0.1, 0.2])
    assert forecast.status == "learning"
    assert np.isnan([forecast.rul_p05_s, forecast.rul_p50_s, forecast.p_fail["1h"]]).all()


def test_the_forecast_scales_with_the_clock_and_the_unit():
    run = simulate(Indicator(), Wiener(life=60), 30, every=0.1, seed=1)
    brief = last_forecast(run.time, run.readings["value"])
    falling = SPARSE.replace("fails_at = 1", "fails_at = 200")
    long = last_forecast(run.time * 864000, 1000 - 800 * run.readings["value"], falling)
    quantiles = np.array([(f.rul_p05_s, f.rul_p50_s, f.rul_p95_s) for f in (brief, long)])
    assert quantiles[1] / quantiles[0] == pytest.approx(864000, rel=0.05)


@pytest.mark.parametrize(("before", "after"), [(0, 20), (3, 20), (15, 3)])
def test_a_change_of_regime_is_followed(before, after):
    wear = 1e-6 * (before * np.minimum(SECONDS, 30000) + after * np.maximum(SECONDS - 30000, 0))
    forecast = last_forecast(SECONDS, wear + np.random.default_rng(1).normal(0, 0.01, len(wear)))
    left = (1 - wear[-1]) / (after * 1e-6)
    assert forecast.rul_p05_s < left < forecast.rul_p95_s
    assert forecast.rul_p50_s == pytest.approx(left, rel=0.2)


def test_a_single_step_is_no_trend():
    values = 0.4 * (SECONDS > 20000) + np.random.default_rng(1).normal(0, 0.01, len(SECONDS))
    forecast = last_forecast(SECONDS, values)
    assert (forecast.status, forecast.health) == ("stable", pytest.approx(0.4, abs=0.01))


def test_a_date_far_beyond_the_evidence_is_flagged_and_hedged():
    wear = 0.1 * SECONDS / SECONDS[-1] + np.random.default_rng(1).normal(0, 0.001, len(SECONDS))
    forecast = last_forecast(SECONDS, wear)
    assert forecast.flags == ("far-extrapolation",)
    assert forecast.rul_p50_s == pytest.approx(9 * SECONDS[-1], rel=0.05)
    assert forecast.rul_p05_s < 2 * SECONDS[-1]


def test_the_date_for_maintenance_carries_the_accepted_risk():
    run = simulate(Indicator(), Wiener(life=43200), 30000, seed=2)
    due = monitored(run, SPARSE + '\naccepted_risk = "1 %"').forecasts[-1].maintain_in_s
    forecast = monitored(run, SPARSE.replace("1 h", f"{due:.0f} s")).forecasts[-1]
    assert list(forecast.p_fail.values()) == pytest.approx([0.01], rel=0.02)
    assert due < forecast.rul_p05_s


def test_the_fan_meets_the_limit_around_the_median_life():
    run = simulate(Indicator(), Wiener(life=43200, diffusion=0.03), 25000, seed=2)
    asset = Asset(spec_of(SPARSE))
    asset.update(samples_of(run.time, run.readings["value"]))
    [forecast], [outlook] = asset.forecast(), asset.outlook()
    assert outlook.median[0] == pytest.approx(run.health[-1], abs=0.01)
    assert np.interp(1, outlook.median, outlook.ahead_s) == pytest.approx(forecast.rul_p50_s, 0.03)
    assert np.interp(forecast.rul_p05_s, outlook.ahead_s, outlook.p_fail) == pytest.approx(
        0.05, 0.2
    )


def test_a_quiet_hour_says_nothing_of_next_week():
    values = np.random.default_rng(1).normal(0, 0.01, 720)
    forecast = last_forecast(SECONDS[:720], values, SPARSE.replace('"1 h"', '"1 h", "7 d"'))
    assert (forecast.status, forecast.p_fail["1h"] < 0.01) == ("stable", True)
    assert np.isnan(forecast.p_fail["7d"])
