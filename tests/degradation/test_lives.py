import numpy as np
import pytest

from monitor import Asset, Maintenance
from simulators import Fault, Healthy, Indicator, Pipe, TwoTank, Wiener, simulate
from tests.feeding import INDICATOR, PIPE, monitored, samples_from, samples_of, spec_of
from tests.support import TWO_TANK

PLANTS = {
    "two-tank": (TwoTank(), TWO_TANK),
    "pipe": (Pipe(), PIPE),
    "pipe with flow": (Pipe(), PIPE + 'signals.flow = { unit = "m^3/s" }'),
    "indicator": (Indicator(), INDICATOR),
}


def cleanings(output):
    return [event.time / 1e9 for event in output.events if event.name == "cleaned"]


@pytest.mark.parametrize("clean_at", [0.6, 1.1])
@pytest.mark.parametrize("name", PLANTS)
def test_each_cleaning_is_found_once_and_starts_a_new_life(name, clean_at):
    plant, text = PLANTS[name]
    run = simulate(plant, Wiener(life=10000, clean_at=clean_at), 35000, seed=3)
    output = monitored(run, text)
    assert cleanings(output) == pytest.approx(run.cleanings, abs=500)
    after = next(f for f in output.forecasts if f.time / 1e9 > run.cleanings[0] + 600)
    assert after.status in ("learning", "degrading")
    assert not after.rul_p50_s < 1500


class PumpStop(Fault):
    def upset(self, time, upsets):
        upsets.demand[(time >= 10000) & (time < 14000)] = 0


@pytest.mark.parametrize("name", list(PLANTS)[:3])
def test_a_stopped_pump_is_no_cleaning(name):
    plant, text = PLANTS[name]
    wear = Wiener(life=20000, drift_spread=0, diffusion=0.03)
    output = monitored(simulate(plant, wear, 16000, seed=1, faults=[PumpStop()]), text)
    before, during = (output.forecasts[seconds // 60] for seconds in (9900, 13000))
    assert cleanings(output) == []
    assert "paused" in during.flags
    assert during.rul_p50_s == pytest.approx(before.rul_p50_s, rel=0.1)
    assert output.forecasts[-1].status == "degrading"


@pytest.mark.parametrize("early_by", [0, 20])
@pytest.mark.parametrize("name", PLANTS)
def test_a_recorded_cleaning_is_not_found_a_second_time(name, early_by):
    plant, text = PLANTS[name]
    run, asset = (
        simulate(plant, Wiener(life=10000, clean_at=0.9), 14000, seed=3),
        Asset(spec_of(text)),
    )
    samples, row = samples_from(run, asset.spec), int(run.cleanings[0] / 5) - early_by
    output = asset.update(samples[:row])
    output.extend(asset.record(Maintenance(int(samples.time[row]), "cleaned")))
    assert asset.forecast()[0].status == "learning"
    output.extend(asset.update(samples[row:]))
    assert cleanings(output) == [run.time[row]]
    assert output.forecasts[-1].status == "degrading"


@pytest.mark.parametrize("rows", [slice(0, 1), slice(4, 5), slice(500, 508)])
def test_a_glitch_past_the_limit_does_not_end_the_life(rows):
    run = simulate(Indicator(), Wiener(life=10000, drift_spread=0, diffusion=0.02), 6000, seed=1)
    run.readings["value"][rows] = 50
    output = Asset(spec_of(INDICATOR)).update(samples_of(run.time, run.readings["value"]))
    assert cleanings(output) == []
    assert output.forecasts[-1].rul_p50_s == pytest.approx(4000, rel=0.25)


def test_a_failure_stays_while_health_hovers_at_the_limit():
    seconds = 5.0 * np.arange(4000)
    values = np.minimum(seconds / 10000, 1 + 0.03 * np.sin(seconds / 300))
    forecasts = Asset(spec_of(INDICATOR)).update(samples_of(seconds, values)).forecasts
    assert {(f.status, f.rul_p95_s, f.p_fail["1h"]) for f in forecasts[175:]} == {("failed", 0, 1)}


def test_a_noisy_gauge_past_the_limit_is_never_promised_a_long_life():
    month, rng = 30 * 86400, np.random.default_rng(0)
    for _ in range(20):
        values = np.arange(40) / 24 + rng.normal(0, 0.1, 40)
        output = Asset(spec_of(INDICATOR)).update(samples_of(month * np.arange(40), values))
        past = [f for f in output.forecasts if f.health > 1]
        # One reading far from the others may be a spike. It waits for the next, and says so.
        waiting = [f for f in past if {"excursion", "past-limit"} <= set(f.flags)]
        assert len(waiting) <= 1
        assert all(f.rul_p50_s < 4 * month for f in past if f not in waiting)
        assert output.forecasts[30].status == "failed"


class LateStart(Fault):
    def upset(self, time, upsets):
        upsets.demand[time < 3000] = 0


@pytest.mark.parametrize("name", ["two-tank", "pipe with flow"])
def test_a_healthy_line_that_is_idle_at_first_ends_stable_with_no_cleaning(name):
    plant, text = PLANTS[name]
    for seed in range(10):
        output = monitored(simulate(plant, Healthy(), 8000, seed=seed, faults=[LateStart()]), text)
        assert {forecast.status for forecast in output.forecasts} <= {"learning", "stable"}
        assert (output.forecasts[-1].status, cleanings(output)) == ("stable", [])
