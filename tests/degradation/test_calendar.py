"""Calendar time. The asset fouls in a straight line, and only while it runs."""

import dataclasses

import numpy as np
import pytest
from scipy.stats import lognorm

from monitor import Asset
from monitor.config.assets import NEVER
from monitor.degradation import first_passage as passage
from monitor.degradation.calendar import Dated
from monitor.degradation.status import Prognosis
from tests.feeding import INDICATOR, samples_of, spec_of

HOUR, DAY = 3600.0, 86400.0
KEYS = INDICATOR.replace('"1 h"', '"1 d", "14 d"') + 'running_when = "on > 0"\ninputs.on = {}\n'
HOURS = np.arange(0, 200 * 24, 0.25)
ONE_SHIFT = (HOURS % 24 >= 8) & (HOURS % 24 < 16) & (HOURS // 24 % 7 < 5)


def watched(running, life_h, until_h):
    """The asset, and the true hours to its limit."""
    level = np.cumsum(running) * 0.25 / life_h
    spec = dataclasses.replace(spec_of(KEYS), forecast_every=NEVER)
    columns = {
        "value": level + np.random.default_rng(1).normal(0, 0.002, len(level)),
        "on": running,
    }
    asset, now = Asset(spec), int(until_h * 4)
    asset.update(samples_of(HOURS * HOUR, *(columns[name] for name in spec.signal_names))[:now])
    return asset, HOURS[np.argmax(level >= 1)] - HOURS[now - 1]


def outages(seed):
    """Stops of a day or two, about a fifth of the time."""
    rng = np.random.default_rng(seed)
    edges = np.cumsum(np.c_[rng.exponential(144, 60), rng.uniform(24, 48, 60)])
    return np.searchsorted(edges, HOURS) % 2 == 0


def test_a_line_on_one_shift_gets_the_date_on_which_it_fails():
    asset, left_h = watched(ONE_SHIFT, 260, 31 * 24 + 12)
    [forecast] = asset.forecast()
    assert left_h == 13 * 24
    assert forecast.rul_p50_s / HOUR == pytest.approx(left_h, abs=20)
    assert forecast.rul_p05_s <= left_h * HOUR <= forecast.rul_p95_s
    assert forecast.more["duty"] == pytest.approx(40 / 168, abs=0.005)
    assert forecast.more["rul_running_p50_s"] / HOUR == pytest.approx(260 - 188, rel=0.05)


def test_nothing_fails_over_the_weekend():
    asset, left_h = watched(ONE_SHIFT, 202, 32 * 24 + 20)
    [forecast] = asset.forecast()
    assert "paused" in forecast.flags
    assert forecast.p_fail["1d"] < 0.01
    assert forecast.rul_p50_s / HOUR == pytest.approx(left_h, abs=1.5)
    assert forecast.rul_p05_s > 2 * DAY


def test_the_fan_and_the_chances_are_in_calendar_time_too():
    asset, _ = watched(ONE_SHIFT, 260, 31 * 24 + 12)
    [forecast], [outlook] = asset.forecast(), asset.outlook()
    at_median = [
        np.interp(forecast.rul_p50_s, outlook.ahead_s, y) for y in (outlook.median, outlook.p_fail)
    ]
    assert at_median == [pytest.approx(1, abs=0.02), pytest.approx(0.5, abs=0.2)]
    assert "24 %" in outlook.assumptions[0]


def test_nothing_changes_for_an_asset_that_never_stops():
    [forecast] = watched(np.ones(len(HOURS)), 1000, 600)[0].forecast()
    assert (forecast.more["duty"], forecast.more["rul_running_p50_s"]) == (1, forecast.rul_p50_s)


def test_one_overhaul_puts_off_no_date():
    asset, left_h = watched((HOURS < 200) | (HOURS > 900), 1000, 1300)
    assert asset.forecast()[0].rul_p50_s / HOUR == pytest.approx(left_h, rel=0.05)


def test_outages_at_random_widen_the_interval_and_leave_no_pattern():
    held, errors = [], []
    for seed in range(30):
        asset, left_h = watched(outages(seed), 2200, 1900)
        [forecast] = asset.forecast()
        held.append(forecast.rul_p05_s <= left_h * HOUR <= forecast.rul_p95_s)
        errors.append(np.log(forecast.rul_p50_s / HOUR / left_h))
        assert forecast.rul_p05_s > 0.9 * forecast.more["rul_running_p50_s"]
    assert np.mean(held) >= 0.8
    assert abs(np.mean(errors)) < 0.06


def test_a_few_stops_in_the_first_minutes_make_no_calendar():
    seconds = np.arange(600.0)
    spec = spec_of(KEYS)
    columns = {"value": seconds / 1000, "on": (seconds > 60) | (seconds % 20 < 18)}
    asset = Asset(spec)
    asset.update(samples_of(seconds, *(columns[name] for name in spec.signal_names)))
    assert asset.forecast()[0].rul_p50_s == pytest.approx(400, rel=0.1)


def test_the_risk_of_the_time_already_run_is_not_counted_again():
    mixture, life = np.zeros((1, passage.COLUMNS)), lognorm(2.0, scale=100 * DAY)
    columns = [passage.WEIGHT, passage.FORM, passage.SCALE, passage.LEVEL_VAR]
    mixture[0, columns] = 1.0, passage.LOGNORMAL, 100 * DAY, 4.0
    dated = Dated(Prognosis("degrading", "", mixture), None)
    dated.move_to(0, DAY)
    _, within = dated.evaluate((), [0.0, HOUR])
    assert within == pytest.approx([0, 1 - life.sf(DAY + HOUR) / life.sf(DAY)])
