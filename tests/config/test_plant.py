import re

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import InputError, load_plant
from monitor.config.plant import parse_plant
from monitor.units import COMMON, parse_quantity
from tests.support import TWO_TANK


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("tank_area", "tank_aera", "assets.line.tank_aera: unknown key. Did you mean 'tank_area'?"),
        ("model =", "modle =", "Did you mean 'model'?"),
        ("[assets.", "[asset.", "Did you mean 'assets'?"),
        ('"two-tank"', '"two_tanks"', "Did you mean 'two-tank'?"),
        ("level_2", "level2", "Did you mean 'level_2'?"),
        ('"16 m^2"', '"16 m"', "tank_area: 'm' measures length, and a unit of area is needed"),
        ('"16 m^2"', "16", "tank_area: the unit is missing"),
        ('"16 m^2"', '"-16 m^2"', "tank_area: must be above 0"),
        ('"16 m^2"', '"1,6 m^2"', "Use a decimal point"),
        ('"16 m^2"', "“16 m^2”", "curly quotes"),
        ('"1 min"', '"1 mni"', "'mni' is not a unit. Did you mean 'min'?"),
        ('fails_at = "0.2', 'fails_at = "0.3', "fails_at: must lie between 0 and pipe_area"),
        ('["1 h"]', '["0 h"]', "horizons: '0 h' must be a duration above 0"),
        ('pipe_area = "0.25 m^2"', "", "assets.line.pipe_area: is missing"),
        ("signals.inflow", "# ", "signals: needs either inflow, or pump"),
        ("assets.line", 'assets."a/b"', "an asset's id"),
        ("assets.line", 'assets."=1"', "an asset's id"),
    ],
)
def test_a_mistake_is_named_with_its_cure(right, wrong, message):
    with pytest.raises(InputError, match=r"^plant\.toml: .*" + re.escape(message)):
        parse_plant(TWO_TANK.replace(right, wrong))


def test_a_limit_may_be_a_share_of_the_clean_area():
    wear = parse_plant(TWO_TANK.replace('at = "0.2 m^2"', 'at = "80 %"')).asset("line").wear
    assert (wear.limit, wear.unit.text) == (pytest.approx(0.2), "m^2")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "p.toml").write_text(TWO_TANK.replace("^2", "²"), encoding, newline="\r\n")
    assert load_plant(tmp_path / "p.toml").asset(None).wear.constants["tank_area"] == 16


def test_the_table_of_common_units_agrees_with_pint():
    registry = pint.UnitRegistry()
    for units in COMMON.values():
        for name, factor in units.items():
            assert factor == pytest.approx(registry.Quantity(1, name).to_base_units().m, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "si"),
    [("10 gpm", 6.30901964e-4), ("20 °C", 293.15), ("2 weeks", 1209600), ("36 m3/h", 0.01)],
)
def test_other_units_are_understood(text, si):
    assert parse_quantity(text)[0] == pytest.approx(si)


VALUES = st.one_of(
    st.sampled_from(["nan", "inf", "-1", "0", "true", "[]", "{}", "[1]", '""', "2026-01-01"]),
    st.sampled_from(['"1e999 m"', '"0 m^2"', '"9**9**9 m"', '"1 m^99999"', '"1e-320 s"', "1e308"]),
    st.text("0123456789.e-+^*/% msh()", max_size=8).map('"{}"'.format),
)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.data())
def test_no_value_in_a_plant_file_gives_a_traceback(data):
    text = TWO_TANK + 'lateness = "2 s"\naccepted_risk = "5 %"\nhistory = "h"\nconditions.c = "x"'
    text = text.replace('"x"', '{ scale = "x", min = "1" }' if data.draw(st.booleans()) else "{}")
    value = data.draw(st.sampled_from(list(re.finditer(r'"[^"]*"', text))))
    try:
        outcome = str(
            parse_plant(text[: value.start()] + data.draw(VALUES) + text[value.end() :]).file
        )
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith("plant.toml")


def test_a_key_below_the_wrong_heading_is_told_its_place():
    text = '[assets.a]\nmodel = "indicator"\nfails_at = 1\n[assets.a.signals]\nhistory = "h.json"'
    with pytest.raises(InputError, match=r"signals\.history: .* directly under \[assets\.a\]"):
        parse_plant(text)
