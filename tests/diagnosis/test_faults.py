"""Simulated faults: what they are called, and what they do to the forecast."""

import numpy as np
import pytest

from monitor import Asset
from monitor.records import Output
from simulators import Healthy, TwoTank, Wiener, simulate
from simulators.faults import Bias, Blockage, Frozen, Leak, PumpLoss, Stuck, Turndown
from tests.diagnosis.cases import CASES, HOUR, PLANTS, false_events, try_case, watch
from tests.feeding import INDICATOR, PIPE, monitored, reloaded, samples_from, samples_of, spec_of
from tests.support import TWO_TANK

METER, COMMAND = "tanks, meter", "tanks, command"
TROUBLES = {
    "leak": (METER, Leak, (0.04,)),
    "weak pump": (COMMAND, PumpLoss, (0.3,)),
    "meter reads low": (METER, Bias, ("inflow", -0.5)),
    "meter reads nothing": (METER, Stuck, ("inflow", 0.0)),
    "meter frozen": (METER, Frozen, ("inflow",)),
    "upper level reads high": (METER, Bias, ("level_1", 1.2)),
    "lower level reads low": (METER, Bias, ("level_2", -0.8)),
    "pressure behind frozen": ("pipe", Frozen, ("pressure_out",)),
}


def run_of(plant, faults, wear=None, hours=8, **options):
    true_plant = PLANTS[plant][0]
    return simulate(true_plant, wear or Healthy(), hours * HOUR, faults=faults, **options)


def raised(output):
    return [event.name for event in output.events if event.state == "firing"]


def test_nine_in_ten_faults_are_named_rightly():
    right = [try_case(case, 7000 + 3 * n + k)[1] for n, case in enumerate(CASES) for k in range(3)]
    assert np.mean(right) >= 0.9


def test_a_healthy_week_has_fewer_than_one_false_event():
    assert np.mean([false_events(plant, seed) for plant in PLANTS for seed in (70, 71)]) < 1


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_fault_marks_the_forecasts_while_it_lasts_and_is_no_clogging(trouble):
    plant, fault, arguments = TROUBLES[trouble]
    run = run_of(plant, [fault(*arguments, at=2.5 * HOUR, until=5.5 * HOUR)])
    output = watch(plant, run)
    begun, ended = output.events
    assert (begun.state, ended.state, ended.name) == ("firing", "resolved", begun.name)
    assert [f.time / 3.6e12 for f in output.forecasts if begun.name in f.flags] == [3, 4, 5]
    for forecast in output.forecasts[1:]:
        assert forecast.status != "failed"
        true = run.health[0] / (1e3 if forecast.health_unit == "kPa" else 1)
        assert forecast.health == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_fault_that_is_never_mended_hides_no_failure(trouble):
    plant, fault, arguments = TROUBLES[trouble]
    run = run_of(plant, [fault(*arguments, at=2 * HOUR)], Wiener(8 * HOUR, 0, 0.03), hours=12)
    failed = next(f for f in watch(plant, run).forecasts if f.status == "failed")
    assert -0.25 * HOUR < failed.time / 1e9 - run.failures[0] < 1.75 * HOUR
    assert failed.flags


def test_a_sudden_blockage_reaches_the_forecast():
    output = monitored(run_of(METER, [Blockage(-0.075, at=2 * HOUR)], hours=2.1))
    assert raised(output) == ["sudden-blockage"]
    assert output.forecasts[-1].status == "failed"
    assert output.forecasts[-1].health == pytest.approx(0.175, abs=0.002)


RATED = PIPE + 'rated_flow = "100 m^3/s"\nsignals.flow = { unit = "m^3/s" }'


def faults_in(text, every, *columns):
    samples = samples_of(every * np.arange(len(columns[0])), *columns)
    return raised(Asset(spec_of(text)).update(samples))


@pytest.mark.parametrize("noise", [0, 0.007])
def test_the_steps_of_a_coarse_sensor_are_no_sudden_change(noise):
    wear = np.linspace(0, 0.9, 3000) + np.random.default_rng(1).normal(0, noise, 3000)
    assert faults_in(INDICATOR, 0.1, (16 * wear).round() / 16) == []
    jumped = wear / 3 + 0.4 * (np.arange(3000) > 2000)
    assert faults_in(INDICATOR, 0.1, (16 * jumped).round() / 16) == ["sudden-change"]


def test_wear_that_a_low_flow_has_hidden_is_no_blockage():
    rng, rows = np.random.default_rng(2), np.arange(5000)
    flow = np.where(rows % 660 > 410, 15.0, 100.0)
    for _ in range(20):
        drop = (30e3 + 12 * rows) * (flow / 100) ** 2 + rng.normal(0, 500, 5000)
        found = faults_in(RATED, 60, drop, flow + rng.normal(0, 1, 5000))
        assert not [name for name in found if name.startswith("sudden")]


def test_one_large_step_is_one_blockage():
    rng = np.random.default_rng(3)
    for _ in range(10):
        drop = np.repeat([30e3, 275e3], 3000) + rng.normal(0, 500, 6000)
        found = faults_in(RATED, 5, drop, rng.normal(100, 0.5, 6000))
        assert found == ["sudden-blockage-or-sensor-bias"]


def test_where_sampling_is_slow_a_jump_names_both_causes():
    run = run_of(METER, [Bias("level_1", 0.3, at=24 * HOUR)], hours=30, every=300)
    assert raised(watch(METER, run)) == ["sudden-blockage-or-sensor-bias"]


def test_a_leak_that_grows_slowly_is_found_too():
    run = run_of(METER, [Leak(0.04, at=2 * HOUR, over=5 * HOUR)], Wiener(24 * HOUR))
    assert "leak" in watch(METER, run).forecasts[-1].flags


def test_a_wrong_outlet_area_is_a_misfit_and_no_clogging():
    text = TWO_TANK.replace('outlet_area = "0.2 m^2"', 'outlet_area = "0.22 m^2"')
    output = monitored(run_of(METER, [], hours=3), text)
    assert raised(output) == ["model-misfit"]
    assert output.forecasts[-1].status == "stable"
    assert output.forecasts[-1].health == pytest.approx(0.25, abs=0.002)


@pytest.mark.parametrize("every", [5, 300])
@pytest.mark.parametrize("plant", [METER, COMMAND, "tanks, both", "pipe"])
def test_stops_and_changes_of_throughput_raise_no_warning(plant, every):
    shifts = [
        Turndown(share, at=every * 400 * n, until=every * (400 * n + 150))
        for n, share in enumerate([0.3, 1, -0.2, 1, 0.5, 0.1], 1)
    ]
    output = watch(plant, run_of(plant, shifts, hours=every * 3000 / HOUR, every=every))
    assert {event.severity for event in output.events} <= {"info"}
    assert len(raised(output)) <= 1


@pytest.mark.parametrize("seed", range(4))
def test_a_start_with_empty_tanks_and_a_noisy_idle_meter_is_no_fault(seed):
    idle = Turndown(1, at=0, until=3000)
    run = simulate(TwoTank(levels=(0.0, 0.0)), Healthy(), 10_000, seed=seed, faults=[idle])
    output = monitored(run)
    assert raised(output) == []
    assert output.forecasts[-1].status == "stable"
    assert output.forecasts[-1].health == pytest.approx(0.25, abs=0.002)


def test_a_weak_pump_is_no_cleaning_of_a_pipe_with_no_rated_flow():
    run = run_of("pipe", [PumpLoss(0.4, at=6 * HOUR)], Wiener(12 * HOUR), hours=9)
    output = monitored(run, PIPE + "signals.flow = {}")
    assert [event.name for event in output.events] == ["pump-loss-or-turndown"]


@pytest.fixture(scope="module")
def troubled():
    faults = [
        Leak(0.04, at=2000, until=3000),
        Bias("level_1", 0.4, at=4000, until=5000),
        Frozen("level_1", at=5500, until=6000),
        Stuck("inflow", -9999.0, at=6500, until=7000),
        Blockage(-0.02, at=8500),
    ]
    return samples_from(run_of(METER, faults, hours=2.6), spec_of())


def test_saving_after_every_sample_changes_no_diagnosis(troubled):
    spec = spec_of()
    whole, asset, output = Asset(spec).update(troubled), Asset(spec), Output()
    for k in range(len(troubled)):
        output.extend(asset.update(troubled[k : k + 1]))
        asset, _ = reloaded(asset)
    assert len(set(raised(whole))) == 5
    assert repr(output) == repr(whole)


def test_a_fault_is_resolved_when_a_new_plant_file_starts_the_checks_afresh(troubled):
    asset = Asset(spec_of())
    assert raised(asset.update(troubled[:550])) == ["leak"]
    asset, _ = reloaded(asset, TWO_TANK.replace("16 m^2", "15 m^2"))
    events = asset.update(troubled[550:560]).events
    assert [(event.name, event.state) for event in events] == [("leak", "resolved")]
