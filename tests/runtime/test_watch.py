import msgspec
import numpy as np

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Maintenance, Samples
from monitor.runtime.watch import Watch
from simulators import Healthy, TwoTank, Wiener, simulate
from tests.results import START
from tests.support import TWO_TANK

PLANT = parse_plant(TWO_TANK)
SPEC = PLANT.assets["line"]


def watch():
    return Watch(SPEC, PLANT.alerts)


def sampled(run):
    values = np.column_stack([run.readings[signal.name] for signal in SPEC.signals])
    return Samples(START + (run.time * SECOND).astype(np.int64), values)


def alerts(output):
    return [event for event in output.events if event.kind == "alert"]


def test_the_default_rules_warn_before_a_line_fails_and_a_cleaning_resolves_them():
    run, line = simulate(TwoTank(), Wiener(life=14400), 30000, seed=1), watch()
    due, failed = alerts(line.update(sampled(run)))
    assert (due.name, failed.name) == ("maintenance-due", "failed")
    assert 0.5 < (due.time - START) / SECOND / run.failures[0] < 0.95
    resolved = alerts(line.record(Maintenance(line.last_time + 1, "cleaned")))
    assert [(e.name, e.state) for e in resolved] == [(e.name, "resolved") for e in (due, failed)]
    assert line.firing() == []


def test_the_default_rules_stay_quiet_on_healthy_lines():
    for seed in range(5):
        assert (
            alerts(watch().update(sampled(simulate(TwoTank(), Healthy(), 21600, seed=seed)))) == []
        )


def test_restarts_change_no_alert():
    samples = sampled(simulate(TwoTank(), Wiener(life=3600), 7200, seed=2))
    found, state = [], watch().state()
    for start in range(0, len(samples), 97):
        line = watch()
        assert line.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(state))) == []
        found += line.update(samples[start : start + 97]).events
        state = line.state()
    assert len(found) >= 2
    assert found == watch().update(samples).events


def test_a_measured_value_that_hovers_around_its_threshold_gives_one_alert():
    plant = parse_plant("""
        [assets.bearing]
        model = "indicator"
        fails_at = "20 mm/s"
        signals.value = { unit = "mm/s" }
        [[alerts]]
        name = "rough"
        when = "health > 10 mm/s"
    """)
    minutes = np.arange(3000)
    speed = np.minimum(5 + minutes / 100, 10 + 0.3 * np.sin(minutes / 20))
    speed += np.random.default_rng(3).normal(0, 0.2, len(speed))
    samples = Samples(START + minutes * 60 * SECOND, speed[:, None] / 1000)
    output = Watch(plant.assets["bearing"], plant.alerts).update(samples)
    above = [forecast.health > 10 for forecast in output.forecasts]
    assert np.count_nonzero(np.diff(above)) > 20
    assert [event.state for event in alerts(output)] == ["firing"]


def test_an_asset_with_several_modes_alerts_once_on_the_mode_at_fault():
    plant = parse_plant("""
        [assets.elbow]
        model = "indicator"
        fails_at = "4 mm"
        forecast_every = "1 h"
        signals = { value = { unit = "mm" }, pressure = { unit = "MPa" } }
        [assets.elbow.fatigue]
        radius = "240 mm"
        wall = "8 mm"
        setting = "unburied"
        initial_crack = "0.2 mm"
        initial_crack_sd = "0.003 mm"
        critical_crack = "1 mm"
        paris = { c = 5.2e-13, m = 3, units = "N-mm" }
        [[alerts]]
        name = "thin"
        when = "health < 5 mm"
        [[alerts]]
        name = "soon"
        when = "rul_p05 < 2 d"
    """)
    spec, minutes = plant.assets["elbow"], np.arange(6000)
    wall = 8e-3 - 3.9e-3 * minutes / 6000 + np.random.default_rng(4).normal(0, 2e-5, 6000)
    readings = {"value": wall, "pressure": 1e6 + 1e5 * (minutes % 2)}
    values = np.column_stack([readings[signal.name] for signal in spec.signals])
    output = Watch(spec, plant.alerts).update(Samples(START + minutes * 60 * SECOND, values))
    assert {forecast.mode for forecast in output.forecasts} == {"indicator", "fatigue", "any"}
    found = [(event.name, event.state, event.subject) for event in alerts(output)]
    assert found[-2:] == [("soon", "firing", "indicator"), ("thin", "firing", "indicator")]
    assert [name for name, _, _ in found].count("thin") == 1
