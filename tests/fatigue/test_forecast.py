import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from monitor import Asset, Maintenance
from monitor.fatigue.crack import assess
from monitor.fatigue.lifetime import FutureLoad, Lifetime
from monitor.fatigue.limits import Limits
from tests.fatigue import virkler
from tests.fatigue.pipes import (
    AT_8_MPA,
    LIFE_AT_8_MPA,
    TRUNK,
    C,
    cycled,
    depth_after,
    growth_integral,
    last,
    load_of,
    square_wave,
    with_paris,
)
from tests.feeding import samples_of, spec_of
from tests.support import borewatch, shared

DEPTHS = np.geomspace(0.01, 7.9, 1500)
INTEGRALS = np.cumsum([0, *map(growth_integral, DEPTHS, DEPTHS[1:])])
LIMIT = np.interp(1, DEPTHS, INTEGRALS)
VAGUE = TRUNK.replace("0.002945 mm", "0.05 mm") + "load_drift = 0\n"
VAGUE_DEPTH = stats.lognorm(math.sqrt(math.log(1 + 0.25**2)), scale=0.2 / math.sqrt(1 + 0.25**2))


def inspected(asset, depth_mm, sd_mm=None):
    depths = (mm and mm / 1000 for mm in (depth_mm, sd_mm))
    (event,) = asset.record(Maintenance(asset.last_time, "inspected", *depths)).events
    assert (event.kind, event.name) == ("maintenance", "inspected")
    return asset.forecast()[0]


def importance_sample(dimensions):
    """Standard normal scores with heavy tails, and their weights."""
    scores = 2.2 * stats.norm.ppf(stats.qmc.Sobol(dimensions, seed=1).random(2**19)).T
    weights = np.exp(-(scores**2).sum(axis=0) / 2 * (1 - 1 / 2.2**2))
    return scores, weights / weights.sum()


def vague_start(scores):
    depth = VAGUE_DEPTH.median() * np.exp(VAGUE_DEPTH.args[0] * scores)
    return np.interp(depth, DEPTHS, INTEGRALS)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_variable_load_gives_the_depth_of_quadrature_and_the_true_median_life(seed):
    noise = np.random.default_rng(seed).normal(size=240_000)
    pressure = 15e6 + 3e6 * np.convolve(noise, [0.5, 1, 0.5], "same")
    forecast, load = last(samples_of(60.0 * np.arange(len(noise)), pressure)), load_of(pressure)
    assert 0.27 < depth_after(load) < 0.6
    assert forecast.health == pytest.approx(depth_after(load), rel=0.001)
    life = (growth_integral(0.2, 1) / C / load - 1) * 60 * len(noise)
    assert forecast.rul_p50_s == pytest.approx(life, rel=0.01)
    assert forecast.more["damage"] == pytest.approx((depth_after(load) - 0.2) / 0.8, rel=0.005)


@pytest.mark.parametrize(
    ("c_scatter", "load_scatter", "spent"), [(0.55, 0.3, 2e10), (0.1, 0.8, 5e11), (0, 0.05, 0)]
)
def test_small_probabilities_agree_with_importance_sampling(c_scatter, load_scatter, spent):
    model = spec_of(with_paris(f"c_scatter = {c_scatter}", VAGUE)).fatigue.crack
    future = FutureLoad(rate=AT_8_MPA * 1e18, spread=load_scatter)
    lifetime = Lifetime(assess(model, (), Limits(0.001), 0.0).capacity, spent * 1e18, future)
    risks = [1e-6, 1e-5, 1e-3, 0.5]
    spans, _ = lifetime.evaluate(risks, ())

    (depth, c, load), weights = importance_sample(3)
    capacity = (LIMIT - vague_start(depth)) / (C * np.exp(c_scatter * c))
    lives = (capacity - spent) / (AT_8_MPA * np.exp(load_scatter * load))
    reached = [(risk, span) for risk, span in zip(risks, spans, strict=True) if span > 0]
    assert len(reached) >= 2
    for risk, span in reached:
        assert weights[lives <= span].sum() == pytest.approx(risk, rel=0.05)
    assert lifetime.evaluate((), [0])[1][0] == pytest.approx(
        weights[lives <= 0].sum(), rel=0.1, abs=1e-8
    )


def test_a_live_probability_of_one_in_100000_has_its_closed_form():
    text = TRUNK.replace("0.002945 mm", "0 mm").replace('"1 d"', '"1 d"\nhorizons = ["8 d"]')
    forecast = cycled(10_000, text + "load_drift = 0").forecast()[0]
    expected = stats.norm.cdf(math.log((10_000 + 8 * 720) / LIFE_AT_8_MPA) / 0.55)
    assert 5e-6 < expected < 2e-5
    assert forecast.p_fail["8d"] == pytest.approx(expected, rel=0.02)


def test_finding_no_crack_is_bayes_rule_with_the_chance_of_detection():
    asset = cycled(60_000, VAGUE + 'detectable_crack = "0.5 mm"')
    before, after = asset.forecast()[0], inspected(asset, None)
    (depth, c), weights = importance_sample(2)
    c = C * np.exp(0.55 * c)
    now = vague_start(depth) + c * 60_000 * AT_8_MPA
    weights *= 0.02 + 0.98 / (1 + 11.25 * (np.interp(now, INTEGRALS, DEPTHS) / 0.5) ** 3.5)
    lives = (LIMIT - now) / c / AT_8_MPA * 120
    for risk, span in ((0.05, after.rul_p05_s), (after.p_fail["7d"], 7 * 86400)):
        assert weights[lives <= span].sum() / weights.sum() == pytest.approx(risk, rel=0.03)
    assert after.health < before.health
    assert after.p_fail["7d"] < before.p_fail["7d"] / 5


def test_a_measured_depth_teaches_both_the_depth_and_c():
    asset = cycled(40_000, with_paris("c_correlation = 1"))
    depth = depth_after(40_000 * AT_8_MPA, c=2 * C)
    forecast = inspected(asset, depth, 0.002)
    assert forecast.health == pytest.approx(depth, rel=0.002)
    assert forecast.rul_p50_s == pytest.approx((LIFE_AT_8_MPA / 2 - 40_000) * 120, rel=0.03)
    assert forecast.more["c_scatter"] < 0.2


def test_a_late_report_allows_for_the_growth_since_the_inspection():
    asset, then = cycled(100_000), 60_000
    depth = depth_after(then * AT_8_MPA) / 1000
    asset.record(Maintenance(then * 120 * 10**9, "inspected", depth, 1e-6))
    assert asset.forecast()[0].health == pytest.approx(depth_after(100_000 * AT_8_MPA), rel=0.005)


def test_one_shutdown_is_no_rise_in_the_load():
    wave = square_wave(4096, 0.2)
    wave.values[:] += 8e6
    wave.values[-600:-300] -= 8e6
    asset = Asset(spec_of(TRUNK.replace("1 d", "1 h")))
    assert not any("load-rose" in f.flags for f in asset.update(wave).forecasts)


def test_an_sn_curve_adds_miners_sum():
    pressure = np.random.default_rng(0).normal(9e6, 2e6, 5000)
    text = TRUNK + 'sn = { range = "90 MPa", cycles = 2e6, slope = 5 }'
    forecast = last(samples_of(np.arange(5000), pressure), text)
    assert forecast.more["miner_sum"] == pytest.approx(load_of(pressure, 5) / 90**5 / 2e6, rel=0.03)


def test_a_lone_first_reading_does_not_dilute_the_load():
    asset = Asset(spec_of(TRUNK))
    asset.update(samples_of([0], [0]))
    asset.update(square_wave(1000, start=1e9))
    assert asset.forecast()[0].rul_p50_s == pytest.approx((LIFE_AT_8_MPA - 1000) * 120, rel=0.01)


def test_intervals_after_an_inspection_hold_the_truth():
    rng, worn, held = np.random.default_rng(3), cycled(30_000, VAGUE), []
    while len(held) < 150:
        lasting, before, after = 0.55 * np.sqrt([0.9, 0.1, 0.1]) * rng.normal(size=3)
        now = vague_start(rng.normal()) + C * math.exp(lasting + before) * 30_000 * AT_8_MPA
        asset = Asset(worn.spec)
        asset.restore(worn.state())
        forecast = inspected(asset, np.interp(now, INTEGRALS, DEPTHS) + 0.01 * rng.normal(), 0.01)
        life = max(LIMIT - now, 0) / (C * math.exp(lasting + after) * AT_8_MPA) * 120
        held.append(forecast.rul_p05_s <= life <= forecast.rul_p95_s)
    assert 0.85 <= np.mean(held) <= 0.97


@pytest.mark.parametrize("depth", [0.05, 0.6])
def test_a_depth_that_the_load_cannot_explain_is_believed(depth):
    asset = cycled(100)
    forecast = inspected(asset, depth)
    assert forecast.health == pytest.approx(depth, rel=0.02)
    life = growth_integral(depth, 1) / (C * AT_8_MPA) * 120
    assert forecast.rul_p50_s == pytest.approx(life, rel=0.05)


def test_a_crack_fails_at_its_limit_and_a_repair_is_recorded_as_a_small_depth():
    asset = cycled(166_000)
    assert asset.forecast()[0].status == "degrading"
    asset.update(square_wave(500, start=167_000 * 120))
    failed = asset.forecast()[0]
    assert (failed.status, failed.rul_p95_s, failed.p_fail["1h"]) == ("failed", 0, 1)
    assert failed.health > 1
    repaired = inspected(asset, 0.1)
    assert (repaired.status, repaired.health) == ("degrading", pytest.approx(0.1, rel=0.05))


def test_virklers_cracks_lie_in_the_interval_after_a_mid_life_inspection():
    low, _, high, truth = virkler.forecasts(shared("data/degradation/virkler.csv"), True).T
    assert len(truth) == 68
    assert 0.8 <= np.mean((low <= truth) & (truth <= high)) <= 0.97


def test_the_forecast_names_the_limit_that_governs():
    assert cycled(50).forecast()[0].more["governs"] == "depth"
    asset = cycled(50, TRUNK + 'yield_strength = "191.05 MPa"')
    forecast, limit = asset.forecast()[0], 8 * (1 - 240 / 260)
    assert (forecast.more["governs"], asset.outlook()[0].limit) == ("burst", pytest.approx(limit))
    life = growth_integral(0.2, limit) / (C * AT_8_MPA) * 120
    assert forecast.rul_p50_s == pytest.approx(life, rel=0.01)


def test_the_scatter_of_c_is_flagged_where_it_is_assumed():
    assumed, stated = cycled(50), cycled(50, with_paris("c_scatter = 0.1"))
    assert [asset.forecast()[0].flags for asset in (assumed, stated)] == [
        ("c-scatter-assumed",),
        (),
    ]
    assert "0.55" in assumed.outlook()[0].assumptions[0]


def test_the_outlook_agrees_with_the_forecast():
    asset = cycled(20_000)
    (forecast,), (outlook,) = asset.forecast(), asset.outlook()
    lives = forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s
    assert np.interp(lives, outlook.ahead_s, outlook.p_fail) == pytest.approx(
        [0.05, 0.5, 0.95], abs=0.005
    )
    reach = [np.interp(1, fan, outlook.ahead_s) for fan in (outlook.high, outlook.median)]
    assert reach == pytest.approx(lives[:2], rel=0.05)
    low, high = outlook.cycle_ranges_pa
    assert (low < 8e6 < high, outlook.cycle_counts) == (True, [20_000])


def test_a_wells_slugging_replays_to_a_forecast(tmp_path):
    log, plant = shared("data/wells/slugging.parquet"), tmp_path / "plant.toml"
    text = TRUNK.replace('"P", unit = "MPa"', '"P-MON-CKP", unit = "Pa"').replace("1 d", "10 min")
    plant.write_text(text)
    borewatch("replay", plant, log, "--out", tmp_path / "out.csv")
    row = pl.read_csv(tmp_path / "out.csv").row(-1, named=True)
    pressure = pl.read_parquet(log)["P-MON-CKP"].drop_nulls().to_numpy()
    life = growth_integral(0.2, 1) / C / load_of(pressure) * len(pressure)
    assert (row["mode"], row["status"]) == ("fatigue", "degrading")
    assert row["rul_p05_s"] < row["rul_p50_s"] == pytest.approx(life, rel=0.1)
