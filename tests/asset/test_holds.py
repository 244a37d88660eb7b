"""Health is never held still in silence, and no check hides a reading past the limit for long."""

import numpy as np
import pytest

from monitor import Asset, Maintenance
from monitor.records import SECOND
from tests.feeding import PIPE, samples_of, spec_of

ROWS = np.arange(1100)
RATED = PIPE + 'rated_flow = "100 m^3/s"\nflow_exponent = 2\nsignals.flow = { unit = "m^3/s" }\n'


def readings():
    """A row a minute of a line that would reach its limit at row 2,000."""
    rng = np.random.default_rng(0)
    return 20e3 + 40 * ROWS + rng.normal(0, 300, len(ROWS)), rng.normal(100, 0.2, len(ROWS))


def forecasts_of(drop, flow, text=RATED):
    return Asset(spec_of(text)).update(samples_of(60 * ROWS[: len(drop)], drop, flow)).forecasts


def held(forecast):
    """Its flags, and the row since which it has been held."""
    flags = set(forecast.flags) - {"far-extrapolation"}
    return flags, forecast.held_since and forecast.held_since / SECOND / 60


def set_aside(forecasts):
    return forecasts[-1].more["set_aside"]


def test_sound_readings_are_all_taken():
    forecasts = forecasts_of(*readings())
    assert all(held(forecast) == (set(), None) for forecast in forecasts[5:])
    assert set_aside(forecasts) == 0


def test_a_stop_and_its_start():
    drop, flow = readings()
    drop[1000:1050], flow[1000:1050] = 0, 0
    drop[1050:1052] *= 0.5, 0.9
    forecasts = forecasts_of(drop, flow)
    assert "paused" in held(forecasts[1040])[0]
    assert "starting" in held(forecasts[1051])[0]
    assert held(forecasts[1040])[1] == held(forecasts[1051])[1] == 999
    assert forecasts[1051].health == forecasts[999].health
    assert forecasts[1060].held_since is None
    assert set_aside(forecasts) >= 2


def test_an_outlier():
    drop, flow = readings()
    drop[1000:1002] = 150e3
    forecasts = forecasts_of(drop, flow)
    assert [held(f) for f in forecasts[1001:1003]] == [({"outlier"}, 999), (set(), None)]
    assert set_aside(forecasts) == 2


def test_a_spike_of_the_flow_meter():
    drop, flow = readings()
    flow[1000:1008] = 300, 280, 240, 200, 160, 130, 115, 108
    forecasts = forecasts_of(drop, flow)
    assert held(forecasts[1007]) == ({"outlier"}, 999)
    assert min(forecast.health for forecast in forecasts[1000:]) > 58
    assert set_aside(forecasts) == 8


def test_a_gauge_that_does_not_report():
    drop, flow = readings()
    drop[1000:1010] = np.nan
    assert held(forecasts_of(drop, flow)[1008]) == ({"no-reading"}, 999)


@pytest.mark.parametrize(("factor", "flag"), [(2, "excursion"), (0.5, "possible-cleaning")])
def test_a_passing_excursion(factor, flag):
    drop, flow = readings()
    drop[1000 : 1005 + (factor > 1) * 3] *= factor
    forecasts = forecasts_of(drop, flow)
    flags, since = held(forecasts[1003])
    assert (flag in flags, since) == (True, 1003)
    assert ("past-limit" in flags) == (factor > 1)
    assert forecasts[-1].rul_p50_s == pytest.approx(900 * 60, rel=0.2)
    assert set_aside(forecasts) >= 5


def test_a_recorded_cleaning_that_the_readings_do_not_show():
    (drop, flow), asset = readings(), Asset(spec_of(RATED))
    samples = samples_of(60 * ROWS, 2 * drop, flow)
    assert asset.update(samples[:1000]).forecasts[-1].status == "failed"
    asset.record(Maintenance(int(samples.time[1000]), "cleaned"))
    forecasts = asset.update(samples[1000:]).forecasts
    assert held(forecasts[20]) == ({"cleaning-not-seen", "past-limit"}, 1000)
    assert forecasts[55].status == "failed"


def test_a_meter_that_is_out_of_order():
    drop, flow = readings()
    flow[1000:] = -9999
    flags, since = held(forecasts_of(drop, flow)[-1])
    assert (flags, since) == ({"sensor-out-of-range"}, pytest.approx(1000, abs=2))


@pytest.mark.parametrize(
    ("trouble", "flow_then"),
    [("nothing", 100), ("no flow", 0), ("a code", -9999), ("a silent meter", np.nan)],
)
def test_a_drop_past_the_limit_has_failed_within_a_twentieth_of_a_life(trouble, flow_then):
    drop, flow = readings()
    drop[1000:] += 70e3
    flow[950:] = flow_then if flow_then != 100 else flow[950:]
    forecasts = forecasts_of(drop, flow)
    assert all(f.flags or f.status == "failed" for f in forecasts[1000:]), trouble
    assert {forecast.status for forecast in forecasts[1050:]} == {"failed"}, trouble
