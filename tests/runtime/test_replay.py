import polars as pl
import pytest

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Maintenance, Output
from monitor.runtime import replay
from monitor.runtime.replay import Replay
from monitor.runtime.watch import Watch
from monitor.sources.logs import Log, read_logs
from tests.feeding import LIQUID_FILTER
from tests.runtime.gauges import PLANT, fleet_log, played, rows, wall
from tests.support import shared


def test_a_fleet_in_many_steps_equals_each_asset_in_one_call(monkeypatch):
    monkeypatch.setattr(replay, "_FORECASTS_PER_STEP", 5)
    with fleet_log() as log:
        output = played(Replay(log, PLANT.alerts))
    order = [(forecast.time, forecast.asset) for forecast in output.forecasts]
    assert order == sorted(order)
    for seed, spec in enumerate(PLANT.assets.values()):
        alone = Watch(spec, PLANT.alerts).update(wall(seed))
        assert alone.events
        assert rows(output, spec.id) == rows(alone, spec.id)


def test_maintenance_takes_effect_before_the_first_sample_at_or_past_it():
    spec, samples = PLANT.assets["a"], wall(0)
    work = Maintenance(int(samples.time[300]) - 1, "cleaned")
    expected, watch = Output(), Watch(spec, PLANT.alerts)
    expected.extend(watch.update(samples[:300]))
    expected.extend(watch.record(work))
    expected.extend(watch.update(samples[300:]))
    with Log([spec]) as log:
        log.add_samples(spec, samples)
        log.maintenance["a"] = [(work.time, work)]
        assert rows(played(Replay(log, PLANT.alerts)), "a") == rows(expected, "a")


def test_an_earlier_outlook_knows_no_later_sample():
    spec, samples = PLANT.assets["b"], wall(1)
    watch = Watch(spec, PLANT.alerts)
    watch.update(samples[:301])
    with fleet_log() as log:
        outlooks = Replay(log, PLANT.alerts).outlooks_at({"b": int(samples.time[300])})
    assert repr(outlooks) == repr({"b": watch.outlook()})


def test_each_measured_filter_fails_within_six_seconds_of_passing_its_limit():
    plant = parse_plant(LIQUID_FILTER)
    runs = sorted(shared("data/liquid-filter").glob("*.csv"))
    assert len(runs) == 24
    for run in runs:
        passed_s = pl.read_csv(run).filter(pl.nth(2) - pl.nth(3) > 20)[0, 0]
        with read_logs([run], plant) as log:
            forecasts = played(Replay(log, plant.alerts)).forecasts
        failed = next(forecast for forecast in forecasts if forecast.status == "failed")
        assert failed.time / SECOND == pytest.approx(passed_s, abs=6), run.name
