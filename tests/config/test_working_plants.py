import re

import pytest

from monitor import InputError
from monitor.config.plant import parse_plant
from tests.support import TWO_TANK

STAGE = """
[assets.stage]
model = "pipe"
fails_at = "250 psi"
rated_flow = "36 t/h"
running_when = "program == 10 and permeate > 50"
peaks_over = "8 h"
learn = false

[assets.stage.inputs]
program = { from = "Active program number" }
feed = { from = "PT301", unit = "psi" }
permeate = { from = "FT302", unit = "gpm" }

[assets.stage.signals]
pressure_drop = { formula = "feed * 200 / permeate", unit = "psi", noise = "1 kPa", max = "90 bar" }
flow = { unit = "kg/s" }

[assets.stage.compensate]
temperature = { from = "AT", unit = "degC", reference = "15 degC", law = "water" }
feed = { reference = "12 bar" }

[assets.stage.conditions]
solids = {}
duty = { formula = "permeate / 100" }
"""


def test_samples_hold_what_is_measured_and_the_widened_asset_what_is_derived():
    spec = parse_plant(STAGE).asset("stage")
    measured = ["flow", "feed", "permeate", "program", "temperature", "solids"]
    assert spec.signal_names == measured
    assert spec.widened.signal_names == [*measured, "pressure_drop", "duty", "running_when"]
    assert spec.conditions == spec.widened.conditions == ("duty", "solids")
    assert spec.inputs == ("feed", "permeate", "program", "temperature")
    drop = spec.widened.signals[6]
    assert (drop.gain, drop.noise, drop.high) == pytest.approx((6894.757, 1e3, 9e6))


def test_the_keys_of_a_working_plant_are_read_in_si():
    wear = parse_plant(STAGE).asset("stage").wear
    assert [(c.name, c.reference, c.unit.text, c.law) for c in wear.compensate] == [
        ("feed", 12e5, "psi", None),
        ("temperature", pytest.approx(288.15), "degC", "water"),
    ]
    assert (wear.peaks_over, wear.detect_cleanings, wear.learn) == (28800, True, False)
    assert wear.constants["rated_flow"] == pytest.approx(10)


def test_flow_may_be_a_speed():
    text = STAGE.replace("36 t/h", "600 ft/min").replace("kg/s", "m/s")
    assert parse_plant(text).asset("stage").wear.constants["rated_flow"] == pytest.approx(3.048)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("program ==", "program =", "stage.running_when: cannot be read at character 9"),
        ("feed * 200", "fede * 200", "pressure_drop.formula: 'fede' is no signal or input"),
        ("feed * 200", "pressure_drop", "circle: pressure_drop needs pressure_drop"),
        ('from = "PT301"', 'formula = "pressure_drop"', "goes round in a circle"),
        ('{ formula = "feed', '{ formual = "feed', "Did you mean 'formula'?"),
        ('noise = "1 kPa"', 'from = "dp"', "pressure_drop.from: is for a measured signal"),
        ("program = {", "pressure_in = {", "inputs.pressure_in: is a name of the model's own"),
        ("program = {", "flow = {", "inputs.flow: is already a signal"),
        ("program = {", "in = {", "inputs.in: needs a name"),
        ("program = {", '"PT 1" = {', "inputs.PT 1: needs a name"),
        ("temperature = {", "pressure_out = {", "compensate.pressure_out: is a name of the model"),
        ("feed = { ref", "pressure_drop = { ref", "is the reading that shows health"),
        ("feed = { ref", "flow = { ref", "is compensated by rated_flow"),
        ("feed = { ref", "program = { ref", "has a unit, and program has none"),
        ('{ reference = "12 bar"', '{ unit = "bar"', "feed is already read"),
        ('reference = "15 degC", ', "", "temperature.reference: is missing"),
        ('"15 degC"', '"15 bar"', "a unit of temperature is needed"),
        ('"15 degC"', '"15 K"', "liquid water"),
        ('"water"', '"oil"', "Choose from: water"),
        ('"12 bar"', '"12 bar", law = "water"', "feed.law: is for a temperature"),
        ("36 t/h", "36 m^3/h", "rated_flow: is a volume flow, and signals.flow is a mass flow"),
        ("kg/s", "kg", "flow.unit: 'kg' measures mass"),
        ("solids = {}", "feed = {}", "conditions.feed: needs a name"),
        ("flow = { unit", "speed = { unit", "goes under [assets.stage.inputs]"),
        ("learn = false", 'learn = "no"', "learn: must be true or false"),
        ('"8 h"', "8", "peaks_over: the unit is missing"),
    ],
)
def test_a_mistake_is_named_with_its_cure(right, wrong, message):
    assert right in STAGE
    with pytest.raises(InputError, match=r"^plant\.toml: .*" + re.escape(message)):
        parse_plant(STAGE.replace(right, wrong))


@pytest.mark.parametrize("line", ['peaks_over = "1 h"', "compensate.load.reference = 1"])
def test_two_tanks_take_no_compensation(line):
    with pytest.raises(InputError, match="serves the pipe and indicator models"):
        parse_plant(f"{TWO_TANK}\n{line}")


def test_two_tanks_take_inputs_and_say_when_they_run():
    spec = parse_plant(f'{TWO_TANK}\ninputs.on = {{}}\nrunning_when = "on"').asset("line")
    assert spec.widened.signal_names == ["level_1", "level_2", "inflow", "on", "running_when"]


def test_the_pressure_of_fatigue_may_be_derived():
    spec = parse_plant("""
        [assets.weld]
        running_when = "suction > 1"
        inputs = { suction.unit = "bar", head.unit = "m" }
        signals.pressure = { formula = "suction + head / 10.2", unit = "bar" }
        [assets.weld.fatigue]
        radius = "240 mm"
        wall = "8 mm"
        initial_crack = "0.2 mm"
        paris = { c = 5.2e-13, m = 3, units = "N-mm" }
    """).asset("weld")
    assert (spec.signal_names, spec.fatigue.signal) == (["head", "suction"], "pressure")


def test_assets_of_one_template_keep_their_own_formulas(tmp_path):
    (tmp_path / "fleet.csv").write_text("asset,area,running_when\na,2,2 * q > 1\nb,5,q\n")
    text = """
        [templates.filter]
        model = "indicator"
        fails_at = 9
        inputs.q = {}
        signals.value.formula = "q / {area}"
        [[fleet]]
        template = "filter"
        file = "fleet.csv"
    """
    assets = parse_plant(text, tmp_path / "plant.toml").assets
    texts = [[derived.formula.text for derived in spec.derived] for spec in assets.values()]
    assert texts == [["q / 2", "2 * q > 1"], ["q / 5", "q"]]
