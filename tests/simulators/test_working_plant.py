import math
import re

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitor import InputError, read_logs
from monitor.asset.derivation import Derivation
from monitor.cli.simulate import command
from monitor.config.plant import parse_plant
from simulators import (
    Backwash,
    Fouling,
    Healthy,
    Indicator,
    Influence,
    Operation,
    Outages,
    Pipe,
    Shifts,
    Storms,
    Swing,
    TwoTank,
    Wiener,
    simulate,
)
from simulators.operation import water_viscosity
from simulators.scenario import record

HOUR, DAY = 3600, 86400
EXACT = {"life_spread": 0, "unsteadiness": 0, "acceleration": 2}
INTAKE = """
[assets.intake]
model = "pipe"
fails_at = "1 bar"
rated_flow = "100 t/h"
signals = { pressure_drop = { from = "dp", unit = "bar" }, flow.unit = "t/h" }
compensate.temperature = { unit = "degF", reference = "68 degF" }
inputs.program = {}
running_when = "program == 10"

[assets.intake.simulation]
every = "1 h"
inputs.program.running = 10
restores = ["50 %", 1]
flow_exponent = 1.6
flow_swing = { daily = "25 %", weekly = 0.05 }
shifts = {}
"""


def run(wear=None, days=28, every=600, plant=None, seed=0, **operation):
    plant, wear = plant or Pipe(flow_exponent=1.6), wear or Healthy()
    return simulate(plant, wear, days * DAY, every, seed=seed, operation=Operation(**operation))


def test_a_life_follows_its_curve_and_a_partial_cleaning_shortens_the_next():
    made = run(Fouling(**EXACT, clean_at=1.2, restores=0.5), days=50, plant=Indicator())
    assert made.health[15 * 144] == pytest.approx((math.e - 1) / (math.e**2 - 1))
    first, second, *_ = made.lives()
    # Wear of 1.2 and 0.6 is reached at ln(1 + 6.389 wear) / 2 = 1.0798 and 0.7878 of a life.
    assert (first.failure, first.cleaning) == pytest.approx((30 * DAY, 32.393 * DAY), abs=650)
    assert second.failure - second.start == pytest.approx(30 * 0.2122 * DAY, abs=650)
    assert (first.last_health, second.first_health) == pytest.approx((1.2, 0.6), abs=1e-3)


def test_lives_vary_by_a_fifth_and_each_fails_once():
    made = run(Fouling(), days=12_000, every=DAY / 2)
    lengths = np.log([(life.failure - life.start) / DAY for life in made.lives()[:-1]])
    assert (math.exp(lengths.mean()), lengths.std()) == pytest.approx((30, 0.21), rel=0.1)
    assert len(made.failures) - len(made.cleanings) in (0, 1)


def test_a_life_may_start_anywhere_and_be_cleaned_before_or_at_the_limit():
    early = run(Fouling(clean_at=(0.6, 0.9), starts_at=0.5), days=200, plant=Indicator())
    assert (early.health[0], early.failures) == (pytest.approx(0.5), ())
    assert all(0.59 < life.last_health < 0.9 for life in early.lives()[:-1])
    punctual = run(Fouling(**EXACT, clean_at=1), days=100).lives()
    assert [round(life.failure / DAY) for life in punctual[:-1]] == [30, 60, 90]


def test_neither_the_sampling_rate_nor_the_length_changes_the_lives():
    wear = Fouling(storms=Storms(), restores=(0.5, 1))
    fine, coarse = (
        run(wear, 200, flow=Swing(wander=0.1)),
        run(wear, 100, DAY, flow=Swing(wander=0.1)),
    )
    assert_allclose(coarse.truth["pressure_drop"], fine.truth["pressure_drop"][::144][:101])
    assert_allclose(coarse.failures, fine.failures[: len(coarse.failures)])


def test_storms_bring_days_of_fouling_in_hours():
    wear = Fouling(3000 * DAY, 0, acceleration=0, unsteadiness=0, storms=Storms(over=3 * DAY))
    assert run(wear, 1300, DAY, Indicator()).health[-1] == pytest.approx(1600 / 3000, rel=0.06)
    wear = Fouling(100 * DAY, 0, acceleration=0, unsteadiness=0, storms=Storms())
    days_worth = 100 * np.diff(run(wear, 50, 12 * HOUR, Indicator()).health)
    assert np.median(days_worth) == pytest.approx(0.5)
    assert 1.5 < days_worth.max() < 10


def test_a_regression_recovers_the_exponent_and_the_effect():
    warmth = Influence(293.15, Swing(daily=3, wander=3), effect=-0.024, mean=288.0)
    made = run(flow=Swing(0.25, 0.05), influences={"t": warmth})
    flow, kelvin = made.truth["flow"] / 0.01, made.truth["t"] - 293.15
    terms = np.c_[np.ones(len(flow)), np.log(flow), kelvin]
    fit = np.linalg.lstsq(terms, np.log(made.truth["pressure_drop"]))[0]
    assert_allclose(fit, [math.log(2e4), 1.6, -0.024])
    assert_allclose(made.health, 2e4)
    waves = 2 * np.abs(np.fft.rfft(flow[:-1])) / (len(flow) - 1)
    assert_allclose(waves[[28, 4]], [0.25, 0.05])


def test_cooling_water_adds_to_the_drop_by_its_viscosity():
    iapws = [1.51817, 1.13757, 0.89002, 0.65273, 0.35405]
    assert_allclose(1e3 * water_viscosity(273.15 + np.array([5, 15, 25, 40, 80])), iapws, rtol=0.01)
    made = run(days=1, influences={"t": Influence(295.15, viscosity=1, mean=279.15)})
    assert_allclose(made.truth["pressure_drop"], 1.54 * 2e4, rtol=0.01)


def test_ripple_and_backwash_move_the_reading_and_not_health():
    drop = run(ripple=0.1).truth["pressure_drop"]
    assert (drop.min(), drop.max()) == pytest.approx((1.8e4, 2.2e4), rel=1e-3)
    washed = run(days=2, every=60, backwash=Backwash(8 * HOUR, 0.4))
    drop = washed.truth["pressure_drop"]
    assert (drop.min(), drop.max()) == pytest.approx((1.2e4, 2e4), rel=2e-3)
    assert (np.diff(drop) < 0).sum() == 6
    assert_allclose(washed.health, 2e4)
    falling = run(plant=Indicator(10, 5), backwash=Backwash()).truth["value"]
    assert falling.min() == pytest.approx(10)


@pytest.mark.parametrize(
    "wear", [Fouling(**EXACT, clean_at=1.1), Wiener(30 * DAY, 0, 0, clean_at=1.1)]
)
def test_nothing_wears_in_a_stop_and_a_life_keeps_its_length(wear):
    made = run(wear, 140, shifts=Shifts())
    assert made.running[:-1].mean() == pytest.approx(80 / 168)
    assert made.failures[0] == pytest.approx(30 * DAY, abs=2 * DAY)
    falls = made.time[1:][np.diff(made.health) < -1e4]
    assert tuple(falls) == made.cleanings
    assert np.abs(np.diff(made.health)[~made.running[:-1]]).max() < 1e-3
    for life in made.lives()[:-1]:
        assert np.interp(life.failure, made.time, made.health) == pytest.approx(1e5, rel=1e-4)


@pytest.mark.parametrize(
    ("plant", "signal"),
    [(Pipe(), "pressure_drop"), (Indicator(1, 2), "value"), (TwoTank(), "inflow")],
)
def test_a_stop_is_noise_or_zeros_or_no_rows(plant, signal):
    def stopped(kind):
        made = run(days=7, plant=plant, shifts=Shifts(22 * HOUR, 6 * HOUR, 7), stopped=kind)
        assert np.all(made.readings[signal][made.running] > 0)
        return made.readings[signal][~made.running]

    assert stopped("noise").std() == pytest.approx(plant.usual_noise()[signal], rel=0.1)
    assert_array_equal(stopped("zeros"), np.zeros(7 * 16 * 6))
    assert np.isnan(stopped("no rows")).all()


def test_outages_take_their_share_of_the_time():
    made = run(days=4000, every=HOUR, outages=Outages(8 * DAY, 2 * DAY))
    assert made.running.mean() == pytest.approx(0.8, abs=0.03)


def test_a_deadband_gives_flat_steps_that_stay_near_the_sensor():
    kept = run(Fouling(), deadband={"pressure_drop": 2e3}).readings["pressure_drop"]
    assert np.abs(kept - run(Fouling()).readings["pressure_drop"]).max() <= 2e3
    steps = np.abs(np.diff(kept))
    assert (steps == 0).mean() > 0.9
    assert steps[steps > 0].min() > 2e3


def test_the_command_writes_an_export_that_the_monitor_reads(tmp_path):
    (tmp_path / "plant.toml").write_text(INTAKE)
    command(tmp_path / "plant.toml", out=tmp_path / "log.csv")
    log = pl.read_csv(tmp_path / "log.csv", try_parse_dates=True)
    assert log["true_life"].unique().sort().to_list() == [1, 2, 3, 4]
    ran = log.filter(pl.col("true_running") == 1)
    assert set(ran["time"].dt.weekday()) == {1, 2, 3, 4, 5}
    assert set(ran["time"].dt.hour()) == set(range(6, 22))
    kelvin = (ran["temperature"] - 68) / 1.8
    expected = ran["true_health"] * (ran["flow"] / 100) ** 1.6 * (-0.024 * kelvin).exp()
    assert (ran["dp"] - expected).std() < 0.01 < 0.1 < (ran["dp"] - ran["true_health"]).std()
    plant = parse_plant(INTAKE)
    with read_logs([tmp_path / "log.csv"], plant) as read:
        wide = Derivation(plant.asset("intake")).apply(read.series()["intake"])
    assert_array_equal(wide.values[:, -1], log["true_running"])


def test_a_stop_may_leave_no_rows_in_the_export():
    full, gappy = (
        record(parse_plant(INTAKE + line).asset("intake"), 0)
        for line in ("", 'stopped = "no rows"')
    )
    assert_array_equal(gappy.time, full.time[full.truth["true_running"] == 1])
    assert gappy.lives == full.lives


def test_the_law_of_water_follows_the_pipes_exponent():
    text = INTAKE.replace('"68 degF"', '"25 degC", law = "water"').replace("flow_swing", "# ")
    keys = 'wear = "healthy"\ncompensate.temperature = { mean = "5 degC", daily = "0 K" }'
    made = record(parse_plant(re.sub("restores.*", keys, text)).asset("intake"), 0)
    drop = made.readings["pressure_drop"][made.truth["true_running"] == 1].mean()
    assert drop == pytest.approx(0.25 * (1.51817 / 0.89002) ** 0.4, rel=0.005)


def test_a_fault_may_strike_a_reading_that_only_stands_still():
    text = INTAKE.replace("inputs.program = {}", "inputs.program = {}\nconditions.grade = {}")
    fault = 'faults = [{ kind = "sensor-silent", signal = "grade", at = "2 h" }]'
    grade = record(parse_plant(text + fault).asset("intake"), 0, 3 * HOUR).readings["grade"]
    assert_array_equal(grade, [1, 1, np.nan, np.nan])


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('from = "dp"', 'formula = "flow * program"', "cannot work back from it to flow, program"),
        ('unit = "degF"', 'formula = "program", unit = "degF"', "temperature has a formula"),
        ("inputs.program.running = 10", "", "Add simulation.inputs.program = { running"),
        ('["50 %", 1]', "[1, 0.5]", "restores: must be one value, or the lowest and the highest"),
        ('["50 %", 1]', "50", 'restores: must lie between "5 %" and "100 %"'),
        ("shifts = {}", "diffusion = 0", 'diffusion: goes with wear = "wiener" only'),
        ("shifts = {}", 'stopped = "zeros"', "goes with shifts or outages"),
        ("shifts = {}", "shifts.days = 8", "at most 7"),
        ("shifts = {}", "ripple = 10", "ripple: must be below 100 %"),
        ("shifts = {}", 'deadband.dp = "1 bar"', "deadband.dp: unknown key"),
        ("shifts = {}", "compensate.temperature.daily = 3", "the unit is missing"),
        ("shifts = {}", 'storms.every = "1 ms"', "too many lives, storms or outages"),
    ],
)
def test_what_cannot_be_simulated_is_named_with_its_cure(right, wrong, message):
    with pytest.raises(InputError, match=re.escape(message)):
        record(parse_plant(INTAKE.replace(right, wrong)).asset("intake"), 0)
