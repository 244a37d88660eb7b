"""What an asset learns from its own lives. Each life here is e^(2x) − 1, scaled, plus noise."""

import dataclasses

import numpy as np
import pytest

from monitor import Asset
from monitor.analysis.past_lives import with_history
from monitor.config.assets import NEVER
from monitor.degradation.history import history_of
from tests.feeding import INDICATOR, reloaded, samples_of, spec_of

DAY = 86400.0


def path(days, start=0.0, end=1.05, every=0.1):
    """The readings of a life that would take `days` from clean to the limit."""
    first, last = np.log1p(np.expm1(2) * np.array([start, end])) / 2
    return np.expm1(2 * np.arange(first, last, every / days)) / np.expm1(2)


def left_days(days, level):
    return days * (1 - np.log1p(np.expm1(2) * level) / 2)


def after(*paths, keys="", every=0.1, history=None):
    spec = with_history(spec_of(INDICATOR + keys), history)
    asset, values = Asset(dataclasses.replace(spec, forecast_every=NEVER)), np.concatenate(paths)
    values += np.random.default_rng(0).normal(0, 0.003, len(values))
    asset.update(samples_of(np.arange(1, len(values) + 1) * every * DAY, values))
    return asset


def interval(asset):
    [forecast] = asset.forecast()
    return np.array([forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s]) / DAY


def width(asset):
    low, _, high = interval(asset)
    return np.log(high / low)


NOW, LEFT = path(30, end=0.15), left_days(30, 0.15)


def test_like_lives_sharpen_the_forecast():
    first, second, eighth = (after(*[path(30)] * count, NOW) for count in (0, 1, 7))
    assert width(eighth) < 0.2 * min(width(first), width(second))
    assert interval(eighth)[1] == pytest.approx(LEFT, rel=0.03)
    [forecast] = eighth.forecast()
    assert (forecast.more["lives"], forecast.more["reason"]) == (7, "past-lives")


def test_learning_can_be_turned_off():
    [forecast] = after(*[path(30)] * 3, NOW, keys="learn = false").forecast()
    assert (forecast.more["lives"], forecast.more["reason"]) == (0, "own-trend")


def test_without_learning_a_young_life_is_not_stable_after_one_that_degraded():
    flat = np.zeros(45)
    assert after(flat).forecast()[0].status == "stable"
    [forecast] = after(path(30), flat, keys="learn = false").forecast()
    assert (forecast.status, forecast.more["reason"]) == ("learning", "young-life")


@pytest.mark.parametrize("freak", [path(1.5), path(600), path(30, end=0.3)])
def test_one_freak_or_wrongly_cut_life_changes_little(freak):
    usual = [path(days) for days in (27, 30, 33, 29, 31)]
    plain, with_freak = after(*usual, NOW), after(*usual, freak, NOW)
    assert interval(with_freak)[1] == pytest.approx(LEFT, rel=0.1)
    assert width(with_freak) < 2 * width(plain)


def test_recent_lives_count_for_more():
    """The lives start flat, so that only the order of the past ones tells anything."""
    short, long = ([np.linspace(0, 1.01, 10 * days) ** 8] * 5 for days in (20, 45))
    young = np.zeros(10)
    longer, shorter = (after(*a, *b, young) for a, b in ((short, long), (long, short)))
    assert interval(longer)[1] > 1.1 * interval(shorter)[1]
    weights = 0.92 ** np.arange(10)  # the manual's share for each life since
    usual = np.exp(np.average(np.log([45] * 5 + [20] * 5), weights=weights))
    assert longer.degradation.prior.experience(1.0).usual_life_s / DAY == pytest.approx(
        usual, rel=0.02
    )
    assert interval(shorter)[0] > 5, "no life was shorter than 20 days"


def test_a_pace_that_is_mostly_noise_is_not_taken_for_exact():
    """Past lives' paces tell their lengths exactly, and this life has risen by five noises."""
    low, _, high = interval(after(*[path(20)] * 5, *[path(45)] * 5, path(30, end=0.015)))
    assert low < left_days(30, 0.015) < high


def test_the_prior_is_bounded_and_saved():
    asset = after(*[path(10)] * 30, path(10, end=0.3))
    restored, notes = reloaded(asset)
    assert (asset.forecast()[0].more["lives"], notes) == (24, [])
    assert interval(restored).tolist() == interval(asset).tolist()


def test_lives_that_were_all_cleaned_early_still_teach():
    asset = after(*[path(30, end=0.7)] * 4, NOW)
    low, median, high = interval(asset)
    assert asset.forecast()[0].flags == ("history-has-no-failure",)
    assert low < LEFT < high
    assert median == pytest.approx(LEFT, rel=0.2)


def test_lives_that_barely_began_teach_nothing_by_themselves():
    assert after(*[path(30, end=0.19)] * 3, NOW).forecast()[0].more["lives"] == 0


@pytest.mark.parametrize("start", [0.25, 0.5])
def test_a_partial_cleaning_leaves_a_shorter_life(start):
    asset = after(*[path(30)] * 4, path(30, start, start + 0.03))
    assert interval(asset)[1] == pytest.approx(left_days(30, start + 0.03), rel=0.1)


def test_a_fuller_cleaning_than_any_before_leaves_a_longer_life():
    low, median, high = interval(after(*[path(30, 0.4)] * 4, path(30, end=0.02)))
    assert low < left_days(30, 0.02) < high
    assert median > 1.3 * left_days(30, 0.4)


def test_watching_may_start_in_mid_life_with_a_twins_history():
    history = history_of(after(*[path(days) for days in (25, 30, 36)], NOW).degradation.prior.lives)
    asset = after(path(30, 0.45, 0.55), history=history)
    assert interval(asset)[1] == pytest.approx(left_days(30, 0.55), rel=0.15)


def test_a_history_of_the_same_lives_is_not_counted_twice():
    lives = [path(30)] * 3
    history = history_of(after(*lives, NOW).degradation.prior.lives)
    assert after(*lives, NOW, history=history).forecast()[0].more["lives"] == 3
    assert after(path(28), NOW, history=history).forecast()[0].more["lives"] == 4


def test_a_life_can_be_left_out_and_taken_back():
    asset = after(path(30), path(90), path(30), NOW)
    before, second = interval(asset), asset.lives()[1].start
    assert asset.degradation.exclude(second, True)
    assert width(reloaded(asset)[0]) == pytest.approx(
        width(after(path(30), path(30), NOW)), rel=0.1
    )
    assert asset.degradation.exclude(second, False)
    assert not asset.degradation.exclude(1, True)
    assert interval(asset).tolist() == before.tolist()


def test_a_life_of_ten_daily_readings_has_a_forecast_from_its_start():
    lives = [path(10, end=1.3, every=1)] * 4
    asset = after(*lives, lives[0][:3], every=1)
    assert asset.forecast()[0].status == "degrading"
    assert interval(asset)[1] == pytest.approx(8, rel=0.15)


def test_bursts_of_fouling_widen_the_interval():
    """The lives are as long in both plants, and differ only in how smoothly they rise."""

    def straight(burst_at=None):
        share = np.arange(0, 1.06, 1 / 300)
        return share if burst_at is None else 0.7 * share + 0.3 * (share > burst_at)

    now = straight()[:8]
    smooth = after(*[straight()] * 3, now)
    bursty = after(*[straight(at) for at in (0.3, 0.5, 0.65)], now)
    assert width(bursty) > 1.3 * width(smooth)


def test_a_lower_limit_shortens_the_past_lives_too():
    asset, _ = reloaded(after(*[path(30)] * 4, NOW), INDICATOR.replace("= 1", "= 0.6"))
    assert interval(asset)[1] == pytest.approx(LEFT - left_days(30, 0.6), rel=0.1)


@pytest.mark.parametrize(
    ("starts", "flagged"),
    [((0, 0.07, 0.14, 0.21, 0.28), True), ((0, 0.21, 0.07, 0.28, 0.14), False), ((0,) * 5, False)],
)
def test_cleanings_that_restore_less_and_less_are_pointed_out(starts, flagged):
    asset = after(*[path(30, start) for start in starts], path(30, 0.3, 0.4))
    assert ("cleanings-restore-less" in asset.forecast()[0].flags) == flagged
    assert any("replacing" in finding for finding in asset.findings()) == flagged
