import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from monitor import Asset, InputError, load_plant
from simulators import Fault, Healthy, Pipe, Steps, TwoTank, simulate
from tests.feeding import PIPE, monitored, samples_of, spec_of
from tests.support import ROOT


def stepped(state, inflow=1.5):
    wear = spec_of().wear
    x, F, G = np.array(state), np.eye(3), np.zeros((3, 3))
    wear.model.step(x, np.array([inflow, np.nan, np.nan]), wear.setup.parameters, 5.0, F, G)
    return x, F, G


def test_a_two_tank_step_agrees_with_a_fine_integration():
    def rates(_, h):
        through, out = np.array([0.22, 0.2]) * np.sqrt(2 * 9.80665 * h)
        return [(1.5 - through) / 16, (through - out) / 16]

    exact = solve_ivp(rates, (0, 5), [2.0, 3.0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert stepped([2.0, 3.0, 0.22])[0][:2] == pytest.approx(exact, abs=1e-4)


def test_the_two_tank_jacobians_are_the_slopes_of_its_step():
    state = np.array([2.3, 2.9, 0.22])
    x, F, G = stepped(state)
    slopes = np.transpose([(stepped(state + d)[0] - x) / 1e-6 for d in 1e-6 * np.eye(3)])
    assert pytest.approx(slopes, rel=0.01, abs=1e-3) == F
    assert G[:, 0] == pytest.approx((stepped(state, 1.5 + 1e-6)[0] - x) / 1e-6, rel=1e-4)


class MoreThroughput(Fault):
    def upset(self, time, upsets):
        upsets.demand[time > 5000] = 1.6


def test_with_a_rated_flow_more_throughput_is_not_clogging():
    run = simulate(Pipe(), Healthy(), 10000, seed=1, faults=[MoreThroughput()])
    rated = PIPE + 'rated_flow = "10 l/s"\nsignals.flow = { unit = "m^3/s" }'
    assert monitored(run, PIPE).forecasts[-1].health == pytest.approx(20 * 1.6**2, rel=0.02)
    assert monitored(run, rated).forecasts[-1].health == pytest.approx(20, rel=0.02)
    assert "degrading" not in {forecast.status for forecast in monitored(run, rated).forecasts}


OWN = """
[assets.tank]
model = "own_model.py"
fails_at = "0.03 m^2"
signals.level = { unit = "m" }
signals.inflow = { unit = "m^3/s" }
"""


def test_a_users_own_model_follows_its_plant(tmp_path):
    shutil.copy(ROOT / "examples/own_model.py", tmp_path)
    (tmp_path / "plant.toml").write_text(OWN)
    plant = TwoTank(tank_area=4, pipe_area=0.05, outlet_area=0.05, fails_at=0.03, inflow=0.3)
    run = simulate(plant, Steps([(900, 0.04)]), 1800, seed=1)
    samples = samples_of(run.time, run.readings["level_1"], run.readings["inflow"])
    forecasts = Asset(load_plant(tmp_path / "plant.toml").asset(None)).update(samples).forecasts
    assert [forecasts[14].health, forecasts[-1].health] == pytest.approx([0.05, 0.04], rel=0.01)


@pytest.mark.parametrize(
    ("code", "cause"), [("1 / 0", "ZeroDivisionError"), ("", "must set MODEL")]
)
def test_a_broken_model_file_is_named(tmp_path, code, cause):
    (tmp_path / "own_model.py").write_text(code)
    (tmp_path / "plant.toml").write_text(OWN)
    with pytest.raises(InputError, match=f"assets.tank.model: .*{cause}"):
        load_plant(tmp_path / "plant.toml")


def test_a_flow_meter_that_reports_seldom_is_waited_for():
    run = simulate(Pipe(limit=4e4), Healthy(), 10000, seed=1, faults=[MoreThroughput()])
    run.readings["flow"][np.arange(len(run.time)) % 60 > 0] = np.nan
    rated = PIPE.replace("100 kPa", "40 kPa") + 'rated_flow = "10 l/s"\nsignals.flow.unit = "m^3/s"'
    assert max(forecast.health for forecast in monitored(run, rated).forecasts) < 22
