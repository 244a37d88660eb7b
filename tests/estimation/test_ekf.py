import dataclasses

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from scipy.stats import chi2

from monitor.asset.wiring import operating_of
from monitor.estimation.ekf import HealthFilter
from simulators import Fault, Healthy, Steps, TwoTank, Wiener, simulate
from tests.feeding import samples_from, samples_of, spec_of
from tests.support import TWO_TANK

SPEC = spec_of()
NOISE = {"level_1": 0.01, "level_2": 0.01, "inflow": 0.015}


def new_filter(spec=SPEC, noise=NOISE, model=None, **options):
    columns = [signal.name for signal in spec.signals]
    return HealthFilter(model or spec.wear.model, spec.wear.setup, columns, noise, **options)


def tracked(run, spec=SPEC, noise=NOISE):
    samples = samples_from(run, spec)
    running = operating_of(spec).update(samples).settled
    return new_filter(spec, noise).update(samples, running).track


def rmse(track, run, skip=0):
    return np.sqrt(np.mean((track["health"][skip:] - run.health[skip:]) ** 2))


def test_the_compiled_filter_equals_filterpy():
    run = simulate(TwoTank(), Wiener(life=3600), 3000, seed=1, noise=NOISE)
    run.readings["level_1"][10::7] = run.readings["level_2"][5::3] = np.nan
    model, setup, wander = SPEC.wear.model, SPEC.wear.setup, 1e-4
    ours, samples = new_filter(process_noise=wander), samples_from(run, SPEC)
    theirs = ExtendedKalmanFilter(dim_x=3, dim_z=2)
    theirs.x, theirs.P = np.array(setup.start), np.diag(np.square(setup.start_sd))
    theirs.predict_x = lambda u: None  # the model's own step moves the state
    for k, (h1, h2, q) in enumerate(samples.values):
        if k:
            F, G = np.eye(3), np.zeros((3, 3))
            assert model.step(theirs.x, [q, np.nan, np.nan], setup.parameters, 5.0, F, G) == 5
            theirs.F = F
            theirs.Q = 5 * wander**2 * np.outer(F[:, 2], F[:, 2]) + 0.015**2 * G @ G.T
            theirs.Q += 5 * np.diag(np.square([*setup.drift_sd, 0]))
            theirs.predict()
        seen = ~np.isnan([h1, h2])
        if seen.any():
            H = np.eye(3)[:2][seen]
            z, R = np.array([h1, h2])[seen], 0.01**2 * np.eye(len(H))
            theirs.update(z, lambda x, H=H: H, lambda x, H=H: H @ x, R)
        ours.update(samples[k : k + 1])
        np.testing.assert_allclose(ours.x, theirs.x, rtol=1e-9)
        np.testing.assert_allclose(ours.P, theirs.P, rtol=1e-9, atol=1e-18)


def test_a_model_run_through_filterpy_gives_the_same_track():
    run = simulate(TwoTank(), Steps([(1000, 0.15)]), 1500, seed=2)
    plain = dataclasses.replace(SPEC.wear.model, compiled=False)
    ours, theirs = (
        new_filter(noise=None, model=model).update(samples_from(run, SPEC)).track
        for model in (None, plain)
    )
    for field in ("health", "variance"):
        np.testing.assert_allclose(ours[field], theirs[field], rtol=1e-9)


@pytest.mark.parametrize("noise", [NOISE, None], ids=["stated", "estimated"])
@pytest.mark.parametrize("seed", range(3))
def test_the_area_is_followed_over_a_life(seed, noise):
    run = simulate(TwoTank(), Wiener(life=43200), 43200, seed=seed, noise=NOISE)
    track = tracked(run, noise=noise)
    assert rmse(track, run) <= 0.0006
    assert np.mean(np.abs(track["health"] - run.health) < 1.645 * np.sqrt(track["variance"])) > 0.8


def test_the_papers_steps_are_followed():
    spec = spec_of(TWO_TANK.replace('outlet_area = "0.2', 'outlet_area = "0.03125'))
    plant = TwoTank(outlet_area=1 / 32, inflow=5, levels=(0.5, 0.01))
    run = simulate(plant, Steps([(1000, 0.075), (2000, 0.125), (3000, 0.175)]), 3995, seed=1)
    settled = run.time % 1000 >= 100
    assert np.abs(tracked(run, spec)["health"] - run.health)[settled].max() < 0.003


@pytest.mark.parametrize("sensor", [0, 1])
def test_healthy_innovations_are_unbiased_and_white(sensor):
    run = simulate(TwoTank(), Healthy(), 43200, seed=3, noise=NOISE)
    misses, variances = new_filter().update(samples_from(run, SPEC)).innovations[10:, sensor].T
    z = misses / np.sqrt(variances)
    assert abs(z.mean()) < 3 / np.sqrt(len(z))
    assert np.mean(np.abs(z) < 2) == pytest.approx(0.954, abs=0.01)
    box_pierce = len(z) * sum(np.corrcoef(z[:-lag], z[lag:])[0, 1] ** 2 for lag in range(1, 21))
    assert box_pierce < chi2.ppf(0.999, 20)


def test_spikes_are_counted_and_move_nothing():
    run = simulate(TwoTank(), Healthy(), 10000, seed=4)
    run.readings["level_1"][100::100] += 3
    run.readings["level_2"][1050] = 1e30
    ekf = new_filter()
    assert rmse(ekf.update(samples_from(run, SPEC)).track, run, skip=50) < 0.0004
    assert ekf.outliers == 21


def test_sensors_may_report_at_their_own_rates_with_gaps():
    run = simulate(TwoTank(), Wiener(life=43200), 43200, seed=5)
    number = np.arange(len(run.time))
    run.readings["level_1"][number % 2 > 0] = run.readings["level_2"][number % 7 > 0] = np.nan
    kept = (run.time < 10000) | (run.time > 17000)
    samples = samples_from(run, SPEC)
    track = new_filter().update(samples_of(run.time[kept], *samples.values[kept].T)).track
    assert np.median(np.abs(track["health"] - run.health[kept])) < 0.0004


def test_daily_samples_are_sub_stepped():
    run = simulate(TwoTank(), Wiener(life=200 * 3600, diffusion=0.05), 200 * 3600, 3600, seed=6)
    assert rmse(tracked(run), run, skip=10) < 0.002


class PumpStop(Fault):
    def upset(self, time, upsets):
        upsets.demand[(time >= 3000) & (time < 9000)] = 0


def test_a_stopped_pump_and_an_empty_tank_leave_the_area_alone():
    run = simulate(TwoTank(), Healthy(), 12000, seed=7, faults=[PumpStop()])
    track = tracked(run)
    stopped = track[(run.time >= 3000) & (run.time < 9000)]
    assert run.truth["level_1"].min() < 1e-3
    assert np.ptp(stopped["health"]) == 0
    assert (np.diff(stopped["variance"]) > 0).all()
    assert np.abs(track["health"][100:] - 0.25).max() < 0.003


def test_pressures_serve_in_place_of_levels():
    levels = [line for line in TWO_TANK.splitlines() if "level" not in line]
    spec = spec_of("\n".join([*levels, 'signals.pressure_drop = { unit = "Pa" }']))
    run = simulate(TwoTank(), Wiener(life=43200), 43200, seed=8)
    assert rmse(tracked(run, spec, noise=None), run, skip=50) < 0.0006
