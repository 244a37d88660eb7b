"""Readings that once gave a confident `failed`, or a `stable`, that was wrong."""

import numpy as np
import pytest

from monitor import Asset, load_plant, read_logs
from monitor.records import Output
from simulators import Steps, TwoTank, simulate
from tests.feeding import INDICATOR, monitored, reloaded, samples_of, spec_of
from tests.support import shared

WALL = INDICATOR.replace("fails_at = 1", "fails_at = 4")
ROWS = np.arange(1500)


def replayed(case):
    folder = shared(f"logs/misread/{case}")
    plant = load_plant(folder / "plant.toml")
    with read_logs([folder / "log.csv"], plant) as log:
        [samples] = log.series().values()
    return Asset(plant.asset(None)).update(samples)


def events(output):
    return [(event.name, event.state) for event in output.events]


def statuses(output):
    return {forecast.status for forecast in output.forecasts}


def test_an_error_code_is_a_sensor_fault_and_no_failure():
    output = replayed("log-error-code")
    assert events(output) == [("sensor-out-of-range", state) for state in ("firing", "resolved")]
    assert "failed" not in statuses(output)


def test_tanks_that_are_joined_otherwise_than_in_the_model_are_a_misfit():
    output = replayed("log-coupled-tanks")
    assert events(output) == [("model-misfit", "firing")]
    assert all("model-misfit" in f.flags for f in output.forecasts if f.status == "failed")


def test_a_line_that_really_is_clogged_at_first_has_failed_until_it_is_cleaned():
    run = simulate(TwoTank(), Steps([(0, 0.17), (2000, 0.25), (4000, 0.17)]), 5000, seed=1)
    output = monitored(run)
    assert [state for name, state in events(output) if name == "model-misfit"] == [
        "firing",
        "resolved",
    ]
    assert [output.forecasts[minute].status for minute in (20, 80)] == ["failed", "failed"]


def indicated(text, values, every=5.0):
    noise = np.random.default_rng(0).normal(0, 0.01, len(values))
    samples = samples_of(every * np.arange(len(values)), values + noise)
    whole, asset, parts = Asset(spec_of(text)).update(samples), Asset(spec_of(text)), Output()
    for start in range(0, len(samples), 97):
        parts.extend(asset.update(samples[start : start + 97]))
        asset, _ = reloaded(asset)
    assert repr(parts) == repr(whole)
    return whole


@pytest.mark.parametrize(
    ("start", "every"),
    [(ROWS >= 5, 86400.0), (ROWS >= 20, 5.0), (1 - np.exp(-ROWS / 15), 5.0)],
    ids=["five zeros, daily", "twenty zeros", "warming up"],
)
def test_a_start_from_zero_does_not_decide_that_a_wall_grows(start, every):
    output = indicated(WALL, (10 - 0.003 * ROWS) * start, every)
    assert "failed" not in statuses(output)
    assert events(output) == []
    assert output.forecasts[-1].rul_p50_s == pytest.approx(500 * every, rel=0.1)


def test_an_asset_that_is_first_watched_past_its_limit_is_doubted_and_then_understood():
    output = indicated(INDICATOR, np.where(ROWS < 500, 1.05 + ROWS / 1000, (ROWS - 300) / 1000))
    assert "direction-unsure" in output.forecasts[40].flags
    assert events(output) == [("cleaned", "noted")]
    assert output.events[0].time / 5e9 == pytest.approx(500, abs=5)
    failed = [f.time / 5e9 for f in output.forecasts if f.status == "failed"]
    assert failed[0] == pytest.approx(1300, abs=25)
    assert "direction-unsure" not in output.forecasts[-1].flags


@pytest.mark.parametrize(
    ("values", "every"),
    [
        (np.where(ROWS < 500, 0.2, 1.5), 5.0),
        (0.9 + ROWS[:100] / 150, 5.0),
        (0.2 + ROWS[:12] / 6, 86400.0),
        (
            np.select([ROWS < 500, ROWS < 900], [0.2 + ROWS / 1000, 0.7 - (ROWS - 500) / 500], 1.5),
            5,
        ),
    ],
    ids=["sudden", "near the limit at first", "in six readings", "after it has degraded once"],
)
def test_a_true_failure_does_not_turn_the_direction(values, every):
    assert indicated(INDICATOR, values, every).forecasts[-1].status == "failed"
