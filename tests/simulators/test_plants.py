import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from simulators import Fault, Healthy, Indicator, Pipe, Steps, TwoTank, Wiener, simulate

G = 9.80665


def test_tank_levels_equal_an_adaptive_integration_of_the_papers_plant():
    plant = TwoTank(outlet_area=1 / 32, inflow=5, levels=(0.5, 0.01))
    run = simulate(plant, Wiener(600, drift_spread=0, diffusion=0), 600)

    def rates(time, levels):
        through = (0.25 - 0.05 * time / 600) * math.sqrt(2 * G * levels[0])
        return (5 - through) / 16, (through - math.sqrt(2 * G * levels[1]) / 32) / 16

    exact = solve_ivp(rates, (0, 600), (0.5, 0.01), t_eval=run.time, rtol=1e-11, atol=1e-11).y
    assert run.truth["level_1"] == pytest.approx(exact[0], abs=1e-4)
    assert run.truth["level_2"] == pytest.approx(exact[1], abs=1e-4)


@pytest.mark.parametrize("every", [5, 86400])
def test_a_narrowed_pipe_settles_at_torricellis_level_however_far_apart_the_samples(every):
    run = simulate(TwoTank(), Steps([(every, 0.125)]), 1000 * every, every)
    assert run.truth["level_1"][-1] == pytest.approx((1.5 / 0.125) ** 2 / (2 * G))
    assert run.truth["level_2"][-1] == pytest.approx((1.5 / 0.2) ** 2 / (2 * G))
    assert run.truth["pressure_drop"][-1] == pytest.approx(1000 * (1.5 / 0.125) ** 2 / 2)


def test_noise_has_the_size_asked_for_and_is_independent_between_sensors():
    run = simulate(TwoTank(), Healthy(), 50_000, noise={"level_2": 0.05})
    first, second = (run.readings[name] - run.truth[name] for name in ("level_1", "level_2"))
    assert (first.std(), second.std()) == pytest.approx((0.01, 0.05), rel=0.03)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.04


def test_a_seed_fixes_the_run_and_a_longer_run_starts_the_same():
    short, long, other = (
        simulate(TwoTank(), Wiener(600, clean_at=0.9), duration, seed=seed).readings["level_1"]
        for duration, seed in ((2000, 1), (4000, 1), (2000, 2))
    )
    assert np.array_equal(short, long[: len(short)])
    assert not np.allclose(short, other)


def test_a_fault_changes_the_plant_and_the_sensors_apart():
    class WeakPumpAndDeadGauge(Fault):
        def upset(self, time, upsets):
            upsets.delivery[time >= 50] = 0.5

        def corrupt(self, time, readings, rng):
            readings["flow"][time >= 50] = np.nan

    run = simulate(Pipe(clean=2e4), Healthy(), 100, faults=[WeakPumpAndDeadGauge()])
    assert run.truth["pressure_drop"][[0, -1]] == pytest.approx([2e4, 2e4 / 4])
    assert np.isnan(run.readings["flow"][-1])
    assert run.truth["flow"][-1] == pytest.approx(0.005)


def test_an_indicator_may_fall_to_its_limit():
    run = simulate(Indicator(clean=8, limit=4), Wiener(100, drift_spread=0, diffusion=0), 200, 1)
    assert run.truth["value"][[0, 50, 100]] == pytest.approx([8, 6, 4])
