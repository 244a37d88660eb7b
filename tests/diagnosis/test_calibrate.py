"""`borewatch calibrate`, on plants whose constants are known and on a real rig."""

import json
import tomllib

import numpy as np
import polars as pl
import pytest

from monitor.analysis.calibration import calibrate
from monitor.cli.calibrate import command
from monitor.config.plant import load_plant
from monitor.errors import InputError
from monitor.runtime.watch import Watch
from simulators import Healthy, Pipe, TwoTank, Wiener, simulate
from simulators.faults import Bias, Stuck, Turndown
from tests.feeding import PIPE, samples_from, samples_of, spec_of
from tests.support import TWO_TANK, borewatch, shared

TRUE = TwoTank(tank_area=11.0, pipe_area=0.31, outlet_area=0.23, pump_gain=0.6)
SHIFTS = [Turndown(s, at=900 * n, until=900 * n + 600) for n, s in enumerate([0.5, -0.3, 0.25], 1)]
COMMANDED = TWO_TANK.replace("signals.inflow", 'pump_gain = "1 m^3/s"\nsignals.pump = {}\n#')
RIG = """
[assets.rig]
model = "two-tank"
tank_area = "1 m^2"  # none of these is known
pipe_area = "0.02 m^2"
outlet_area = "0.02 m^2"
pump_gain = "0.1 m^3/s"
fails_at = "80 %"
signals.time = { from = "t_s", unit = "s" }
signals.level_1 = { from = "y2", unit = "m" }
signals.level_2 = { from = "y1", unit = "m" }
signals.pump = { from = "u" }
"""


def calibrated(text, plant=TRUE, faults=SHIFTS, wear=None, **options):
    spec, run = spec_of(text), simulate(plant, wear or Healthy(), 4000, faults=faults, **options)
    return calibrate(spec, samples_from(run, spec))


def test_a_log_of_several_flows_gives_the_areas_an_offset_and_the_noise():
    faults = [*SHIFTS, Bias("level_2", 0.2, at=0), Stuck("level_1", -9999.0, at=200, until=300)]
    found = calibrated(TWO_TANK, faults=faults, noise={"level_1": 0.02})
    areas = {"tank_area": 11.0, "pipe_area": 0.31, "outlet_area": 0.23}
    assert found.constants == pytest.approx(areas, rel=0.03)
    assert found.offsets == pytest.approx({"level_2": -0.2}, abs=0.02)
    assert found.noise == pytest.approx({"level_1": 0.02, "level_2": 0.01, "inflow": 0.015}, 0.15)


def test_a_steady_log_does_not_determine_the_tanks_area_or_an_offset():
    found = calibrated(TWO_TANK, faults=[])
    assert found.constants == pytest.approx({"pipe_area": 0.31, "outlet_area": 0.23}, rel=0.005)
    assert found.offsets == {}
    assert all(word in " ".join(found.undetermined) for word in ("tank_area", "offset"))


def test_without_a_flow_meter_the_areas_are_known_only_as_ratios():
    found = calibrated(COMMANDED)
    true = {"pump_gain": 0.6, "pipe_area": 0.31, "outlet_area": 0.23}
    assert found.constants == pytest.approx({k: v * 16 / 11 for k, v in true.items()}, rel=0.02)
    assert "only their ratios" in found.undetermined[0]


def test_a_log_that_clogs_is_called_unhealthy_and_gives_the_area_at_its_start():
    found = calibrated(TWO_TANK, wear=Wiener(9000, 0, 0.02))
    assert "may not be healthy" in " ".join(found.notes)
    assert found.constants["pipe_area"] == pytest.approx(0.31, rel=0.02)


def test_a_pipe_gives_its_exponent_and_its_zero():
    faults = [*SHIFTS, Turndown(1, at=100, until=400), Bias("pressure_drop", 3e3, at=0)]
    found = calibrated(PIPE + 'signals.flow = { unit = "l/s" }', Pipe(flow_exponent=1.4), faults)
    assert found.constants == pytest.approx({"flow_exponent": 1.4}, abs=0.05)
    assert found.offsets == pytest.approx({"pressure_drop": -3e3}, abs=200)


@pytest.mark.parametrize(("rows", "cause"), [(20, "Give a longer log"), (500, "nothing flows")])
def test_a_log_that_shows_nothing_is_refused_with_its_cause(rows, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(spec_of(), samples_of(range(rows), *np.zeros((3, rows))))


@pytest.fixture
def log(tmp_path):
    run = simulate(TRUE, Healthy(), 4000, faults=[*SHIFTS, Bias("level_2", 0.2, at=0)])
    names = {"h1": "level_1", "h2": "level_2", "q": "inflow"}
    columns = {column: run.readings[name] for column, name in names.items()}
    pl.DataFrame({"time": 1.7e9 + run.time, **columns}).write_csv(tmp_path / "log.csv")
    return tmp_path / "log.csv"


@pytest.mark.parametrize(
    "text",
    [
        TWO_TANK,
        TWO_TANK.replace("assets.line", "templates.tanks") + '[assets.line]\ntemplate = "tanks"',
    ],
    ids=["own keys", "template"],
)
def test_the_written_file_keeps_its_comments_and_needs_no_second_calibration(text, log, capsys):
    plant, out = log.with_name("plant.toml"), log.with_name("out.toml")
    plant.write_text("# north line\n" + text)
    command(plant, [log], out=out)
    lines = tomllib.loads(capsys.readouterr().out)["assets"]["line"]
    assert lines["fails_at"] == "80 %"
    assert out.read_text().startswith("# north line\n")
    assert load_plant(out).asset(None).wear.limit == pytest.approx(0.8 * 0.31, rel=0.02)
    command(out, [log], as_json=True)
    assert "offset" not in json.loads(capsys.readouterr().out)["signals"]["level_2"]


def test_the_real_rig_raises_no_alarm_on_its_second_half_once_calibrated_on_its_first(tmp_path):
    frame = pl.read_csv(shared("data/two-tank-rig/healthy.csv"))
    first, second = frame[:3750], frame[3750:]
    first.write_csv(tmp_path / "first.csv")
    (tmp_path / "rig.toml").write_text(RIG)
    borewatch("calibrate", "rig.toml", "first.csv", "--out", "rig.toml", cwd=tmp_path)
    plant = load_plant(tmp_path / "rig.toml")
    spec = plant.asset(None)
    columns = (second[signal.source] * signal.gain + signal.bias for signal in spec.signals)
    output = Watch(spec, plant.alerts).update(samples_of(second["t_s"], *columns))
    assert {forecast.status for forecast in output.forecasts} == {"learning", "stable"}
    assert output.events == []


def test_the_calibrated_plant_file_never_takes_the_place_of_the_log(tmp_path):
    plant, log = tmp_path / "plant.toml", tmp_path / "log.csv"
    plant.write_text(TWO_TANK)
    log.write_text(rows := "time,h1,h2,q\n0,1.8,2.9,1.5\n")
    with pytest.raises(InputError, match="overwritten"):
        command(plant, [log], out=log)
    assert log.read_text() == rows
