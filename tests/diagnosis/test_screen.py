"""Sensors that are broken, and sound ones that look it."""

import numpy as np
import pytest

from monitor import Asset
from tests.feeding import INDICATOR, PIPE, samples_of, spec_of

ROWS = np.arange(3000)
WITH_FLOW = PIPE + 'signals.flow = { unit = "m^3/s" }\n'


def noisy(mean, sd, seed=0):
    return np.random.default_rng(seed).normal(mean, sd, len(ROWS))


def watched(text, *columns):
    asset = Asset(spec_of(text))
    return asset, asset.update(samples_of(ROWS, *columns))


def faults(output):
    return [(e.name, e.state, e.subject) for e in output.events if e.kind == "fault"]


@pytest.mark.parametrize(
    "code",
    [-9999, 32767, -999.25, np.inf, 3.4e38, 9999.9999, np.float32(9999.99), 9999999, 2**31 - 1],
)
def test_a_code_for_no_reading_is_left_out_and_counted(code):
    value = noisy(0.2, 0.01)
    value[[500, *range(1000, 1100)]] = code
    asset, output = watched(INDICATOR, value)
    name = "sensor-out-of-range"
    assert faults(output) == [(name, "firing", "value"), (name, "resolved", "value")]
    assert asset.left_out() == {"value": 101}
    assert "failed" not in {forecast.status for forecast in output.forecasts}


def test_a_log_that_opens_with_a_code_has_not_failed():
    asset, output = watched(PIPE, np.where(ROWS < 100, 999999.9, noisy(2e4, 100)))
    assert asset.left_out() == {"pressure_drop": 100}
    assert {forecast.status for forecast in output.forecasts} <= {"learning", "stable"}


@pytest.mark.parametrize("reading", [1000, 9998, 9999.5, 10000])
def test_a_step_to_a_number_near_a_code_is_kept(reading):
    assert watched(PIPE, np.where(ROWS == 500, reading, noisy(300, 1)))[0].left_out() == {}


def test_a_setting_may_be_999_from_the_start():
    text = PIPE + "conditions.feed = {}"
    assert watched(text, noisy(2e4, 100), np.full(len(ROWS), 999))[0].left_out() == {}


def test_a_drop_that_only_ever_reads_zero_is_frozen_unless_the_line_is_known_to_stand():
    zeros = np.zeros(len(ROWS))
    assert faults(watched(PIPE, zeros)[1]) == [("sensor-frozen", "firing", "pressure_drop")]
    assert faults(watched(WITH_FLOW, zeros, zeros)[1]) == []


def test_a_true_reading_that_equals_a_code_is_kept():
    drop = noisy(9999, 20).round()
    asset, _ = watched(PIPE, drop)
    assert (drop == 9999).sum() > 10
    assert asset.left_out() == {}


def test_a_stated_range_replaces_the_possible_one():
    text = INDICATOR.replace("= 1\n", '= "2 GPa"\n').replace("{}", '{ unit = "Pa" }')
    assert faults(watched(text, noisy(1e9, 1e6))[1])
    assert not faults(watched(text.replace('"Pa"', '"Pa", max = "3 GPa"'), noisy(1e9, 1e6))[1])


def test_a_wall_gauge_that_drops_to_zero_is_frozen_and_the_wall_has_not_failed():
    _, output = watched(INDICATOR, np.where(ROWS < 1000, noisy(5, 0.01), 0.0))
    assert faults(output) == [("sensor-frozen", "firing", "value")]
    assert (output.forecasts[-1].status, output.forecasts[-1].flags) == (
        "stable",
        ("sensor-frozen", "no-reading"),
    )


def test_a_signal_that_never_reports_is_silent():
    _, output = watched(WITH_FLOW, noisy(2e4, 100), np.full(len(ROWS), np.nan))
    assert faults(output) == [("sensor-silent", "firing", "flow")]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (INDICATOR, [np.full(len(ROWS), 0.3)]),
        (INDICATOR, [np.round(noisy(0.2, 0.001) + ROWS / 3e4, 2)]),
        (INDICATOR, [np.minimum(ROWS, 500) / 1e4]),
        (INDICATOR, [noisy(0.2, 0.01)[ROWS // 30]]),
        (INDICATOR.replace("{}", "{ on_change = true }"), [noisy(0.2, 0.01)[ROWS.clip(0, 500)]]),
        (PIPE, [noisy(2e4, 100) * (ROWS < 1000)]),
        (WITH_FLOW, [noisy(2e4, 100), np.full(len(ROWS), 0.01)]),
        (WITH_FLOW, [noisy(2e4, 100), np.where(ROWS % 100, np.nan, noisy(1, 0.01))]),
        (PIPE + "conditions.feed = {}", [noisy(2e4, 100), noisy(3, 1)[ROWS.clip(0, 500)]]),
    ],
    ids=[
        *("noise-free", "coarse", "settles", "logged faster than read", "on change"),
        *("pump stopped", "constant flow", "slow sensor", "condition"),
    ],
)
def test_a_sound_sensor_that_repeats_itself_or_is_slow_has_no_fault(text, columns):
    assert faults(watched(text, *columns)[1]) == []
