"""A line that stops is forecast in calendar time, and a lone spike does not pass unremarked."""

import numpy as np
import pytest

from monitor import Asset
from tests.fatigue.pipes import C, depth_after, growth_integral, last, load_of, with_paris
from tests.feeding import reloaded, samples_of, spec_of

KNOWN = with_paris("c_scatter = 0")
DAY_S, WEEKS = 86400, 8


def one_shift(every, workdays):
    """Eight hours of cycles from 06:00, each shift from and to no pressure."""
    time = np.arange(0, WEEKS * 7 * DAY_S, every) + 6 * 3600.0
    hour, day = time % DAY_S / 3600, time // DAY_S % 7
    running = (hour >= 6) & (hour <= 14) & (day < workdays)
    return time, 8e6 * (np.arange(len(time)) % 2) * running, running


@pytest.mark.parametrize("rows_in_stops", [True, False])
@pytest.mark.parametrize(("every", "workdays"), [(60, 7), (300, 5), (3600, 5)])
def test_one_shift_is_forecast_in_calendar_time(every, workdays, rows_in_stops):
    time, pressure, running = one_shift(every, workdays)
    kept = running | rows_in_stops
    asset, load = Asset(spec_of(KNOWN)), load_of(pressure)
    asset.update(
        samples_of([*time[kept], time[-1] + every], [*pressure[kept], 0])
    )  # the next shift
    (forecast,) = asset.forecast()
    life = (growth_integral(0.2, 1) / C / load - 1) * WEEKS * 7 * DAY_S
    assert forecast.rul_p05_s < life < forecast.rul_p95_s
    assert forecast.rul_p50_s == pytest.approx(life, rel=0.02)
    assert forecast.health == pytest.approx(depth_after(load), rel=0.001)
    assert forecast.flags == (() if rows_in_stops else ("gaps-taken-as-stops",))
    yearly = load * (30.5 / 30 / 89.632) ** 3 * 365.25 / (7 * WEEKS)
    assert forecast.more["severity_index"] == pytest.approx(yearly, rel=0.02)
    assert reloaded(asset)[0].forecast() == [forecast]


def test_the_file_can_say_what_the_line_does_in_gaps():
    time, pressure, running = one_shift(300, 7)
    samples = samples_of(time[running], pressure[running])
    found, stopped, ran = (
        last(samples, KNOWN + f'gaps = "{g}"') for g in ("auto", "stopped", "running")
    )
    assert (stopped.flags, ran.flags) == ((), ("gaps-filled",))
    assert stopped.health == found.health < ran.health
    assert stopped.rul_p50_s == pytest.approx(found.rul_p50_s, rel=0.01)
    assert ran.rul_p50_s == pytest.approx(found.rul_p50_s / 3, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_outages_at_any_hour_are_no_stops(seed):
    rng, time = np.random.default_rng(seed), np.arange(0, 60 * DAY_S, 300.0)
    kept = np.ones(len(time), bool)
    for day in range(5, 55, 4):
        start = 288 * day + rng.integers(288)
        kept[start : start + rng.integers(40, 200)] = False
    forecast = last(samples_of(time[kept], 8e6 * (np.arange(len(time)) % 2)[kept]), KNOWN)
    assert forecast.flags == ("gaps-filled",)
    assert forecast.health == pytest.approx(depth_after(len(time) / 2 * 240**3), rel=0.001)


def test_a_long_outage_of_a_line_on_shifts_is_filled_with_shifts():
    time, pressure, running = one_shift(300, 7)
    kept = running & ((time < 20 * DAY_S) | (time > 40 * DAY_S))
    forecast = last(samples_of(time[kept], pressure[kept]), KNOWN)
    assert forecast.flags == ("gaps-filled", "gaps-taken-as-stops")
    assert forecast.health - 0.2 == pytest.approx(depth_after(load_of(pressure)) - 0.2, rel=0.03)


NOISE = np.random.default_rng(0).normal(size=3000)
LINES = {
    "steady": 5 + 0.01 * NOISE,
    "noisy": 5 + 0.3 * NOISE,
    "a wave": 5 + np.sin(np.arange(3000) / 20) + 0.02 * NOISE,
    "set points": np.repeat(5 + NOISE[:100], 30),
    "a square wave": 3.0 + 3 * (np.arange(3000) % 2),
}


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize(("row", "spike"), [(1501, 14), (1500, -1), (3, 40)])
def test_a_lone_spike_is_counted_and_flagged(name, row, spike):
    pressure = LINES[name].copy() * 1e6
    assert last(samples_of(np.arange(3000), pressure), KNOWN).flags == ()
    pressure[row] = spike * 1e6
    asset = Asset(spec_of(KNOWN + 'gate = "0 Pa"'))
    asset.update(samples_of(np.arange(3000), pressure))
    (forecast,) = asset.forecast()
    assert "spikes-counted" in forecast.flags
    assert "Lone spikes of up to" in asset.outlook()[0].assumptions[-1]
    counted = forecast.more["severity_index"] * 2999 / 31_557_600 * (89.632 * 30 / 30.5) ** 3
    assert counted == pytest.approx(load_of(pressure), rel=1e-6)


def test_a_spike_between_unlike_readings_is_flagged_but_the_overshoot_of_a_step_is_not():
    busy = np.random.default_rng(0).uniform(2e6, 6e6, 3000)
    assert last(samples_of(np.arange(3000), busy), KNOWN).flags == ()
    busy[1500:1503] = 2e6, 10e6, 5.5e6
    assert last(samples_of(np.arange(3000), busy), KNOWN).flags == ("spikes-counted",)
    step = LINES["steady"] * 1e6
    step[1500:] += np.r_[4e6, np.full(1499, 3e6)]
    assert "spikes-counted" not in last(samples_of(np.arange(3000), step), KNOWN).flags


def test_a_surge_of_several_readings_is_no_spike():
    pressure = LINES["steady"] * 1e6
    pressure[1500:1504] = 7e6, 9e6, 8.5e6, 6e6
    assert last(samples_of(np.arange(3000), pressure), KNOWN).flags == ()
