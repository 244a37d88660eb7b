"""Whether an asset runs, against the schedule that its readings were made from."""

import numpy as np
import pytest

from monitor.degradation.operating import Operating, Wiring
from tests.feeding import samples_of

ROWS = np.arange(2000)
RUNS = (ROWS // 200) % 2 == 1
DROP = Wiring(gauge=0, drop_limit=1.0)
FLOW = DROP._replace(flow=1, least_share=0.5)
RATED = DROP._replace(flow=1, least_flow=10.0, least_share=0.1)


def noise(sd, seed=0):
    return np.random.default_rng(seed).normal(0, sd, len(ROWS))


def operation(wiring, *columns, every=60):
    return Operating(wiring).update(samples_of(every * ROWS, *columns))


@pytest.mark.parametrize("wiring", [DROP, FLOW, RATED], ids=["drop", "flow", "rated flow"])
def test_stops_are_inferred(wiring):
    running = operation(wiring, 0.3 * RUNS + noise(0.003), 100 * RUNS + noise(1, 1)).running
    assert np.array_equal(running, RUNS)


def test_running_when_overrules_the_readings_and_holds_between_its_own():
    declared = np.where(ROWS % 50, np.nan, RUNS)
    assert np.array_equal(operation(Wiring(declared=0), declared).running, RUNS)
    assert np.array_equal(operation(DROP._replace(declared=1), 0.3 + 0 * ROWS, RUNS).running, RUNS)


def test_with_a_rated_flow_running_when_still_needs_a_flow():
    running = operation(RATED._replace(declared=2), 0.3 * RUNS, 100 * RUNS, ROWS >= 0).running
    assert np.array_equal(running, RUNS)


def test_a_drop_that_is_small_from_the_first_is_no_stop():
    assert operation(DROP, 0.015 + noise(0.004)).running[10:].all()


def test_the_noise_of_an_idle_gauge_is_no_start():
    drop = np.where(ROWS < 200, 0.3, 0.02) + noise(0.012)
    assert operation(DROP, drop).running[220:].mean() < 0.01


def test_a_line_that_throttles_its_own_flow_still_runs():
    assert operation(FLOW, 0.2 + ROWS / 3000, np.where(ROWS < 1000, 100, 30)).running.all()
    assert operation(RATED, 0.2 + ROWS / 1000, np.where(ROWS < 1000, 100, 3)).running.all()


@pytest.mark.parametrize("row", [0, 5, 500])
def test_a_spike_of_the_meter_does_not_become_the_usual_flow(row):
    flow = np.where(row == ROWS, 1e5, 100) + noise(1)
    assert operation(FLOW, 0.05 + noise(0.001), flow).running[150:].all()


def test_a_long_stop_does_not_become_the_usual_flow():
    runs = ROWS < 100
    assert not operation(FLOW, 0.3 * runs, 98.0 * runs + 2 + noise(0.1)).running[100:].any()


def test_a_start_lasts_until_the_gauge_has_settled():
    since = np.maximum(ROWS - 1500, 0)
    runs = (ROWS < 1400) | (since > 0)
    drop = 0.3 * runs * np.where(since, 1 - np.exp(-since / 3), 1)
    out = operation(RATED, drop, 100 * runs, every=10)
    assert np.array_equal(out.running, runs)
    assert drop[out.settled].min() > 0.29
    assert out.settled[1535:].all()
    assert operation(RATED, drop, 100 * runs, every=3600).settled[1501:].all()


def test_a_gauge_behind_the_line_is_taken_off_at_its_latest_reading():
    behind = np.where(ROWS % 10, np.nan, 2.0)
    assert operation(DROP._replace(behind=1), 2.3 + 0 * ROWS, behind).gauge == pytest.approx(0.3)
