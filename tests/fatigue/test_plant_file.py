import pytest

from monitor import InputError
from tests.fatigue.flaws import EXACT, LINE, STEEL, flawed
from tests.fatigue.pipes import ASSET, PIPE, TRUNK, with_paris
from tests.feeding import INDICATOR, spec_of

TESTED = LINE + EXACT + STEEL + "test_pressure = "


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (TRUNK.replace(', units = "N-mm"', ""), r"paris\.units: is missing.*MPa-m"),
        (TRUNK.replace('"N-mm"', '"Nmm"'), r"paris\.units: .*N-mm"),
        (TRUNK.replace("radius", "radios"), r"radios: unknown key.*radius"),
        (TRUNK.replace("fatigue]", "fatige]"), r"fatige: unknown key.*fatigue"),
        (TRUNK.replace("unburied", "offshore"), r"fatigue\.depth: is missing"),
        (TRUNK + 'depth = "2 m"', r"depth: goes with"),
        (TRUNK.replace('"8 mm"', '"8 m"'), r"wall: must be thinner"),
        (TRUNK.replace('"1 mm"', '"9 mm"'), r"critical_crack: must be no deeper"),
        (TRUNK.replace('"0.2 mm"', '"2 mm"'), r"initial_crack: must lie between"),
        (with_paris("c_scatter = -1"), r"c_scatter: must lie between 0 and 2"),
        (TRUNK + "geometry = [1, -2]", r"geometry: must give a factor"),
        (TRUNK + "geometry = []", r"geometry: must give a factor"),
        (TRUNK + 'toughness = "60 MPa"', r"toughness: must be K_IC"),
        (TRUNK + 'load = { peak = "1 MPa", trough = "2 MPa" }', r"load\.peak: must be above"),
        (TRUNK + 'load = [{ peak = "2 MPa" }, { peak = "1 MPa" }]', r"load\[1\]\.cycles: is miss"),
        (TRUNK + 'load = "8 MPa"', r"load: must be a table"),
        (TRUNK.replace('"0.2 mm"', '"2 mm"'), r"For a reported flaw, add initial_length"),
        (flawed(6), r"initial_crack: .*80 % of the wall"),
        (flawed(2, 1), r"initial_length: is the flaw's full length"),
        (flawed() + 'geometry = "edge"', r"geometry: is for a crack with no length"),
        (flawed() + 'side = "inner"', r"side: 'inner' is not known"),
        (flawed() + 'tensile_strength = "455 MPa"', r"tensile_strength: needs a yield_strength"),
        (flawed(law='paris = "air"'), r"paris: 'air' is not known.*air-design"),
        (flawed(law=""), r"paris: is missing. Add a name"),
        (with_paris('law = "air-design"'), r"does not go with a named law"),
        (with_paris('threshold = "2 MPa"'), r"threshold: must be a ΔK"),
        (with_paris('threshold = "63 MPa*m^0.5"'), r"threshold: must be a ΔK"),
        (with_paris('threshold = "2 MPa*m^0.5"') + "load_uncertainty = 0.1", r"with a threshold"),
        (LINE + EXACT, r"initial_crack: is missing. Add it, or give test_pressure"),
        (LINE + EXACT + 'test_pressure = "8 MPa"', r"max_pressure: is missing"),
        (TESTED + '"6 MPa"', r"test_pressure: must be above max_pressure"),
        (TESTED + '"12 MPa"', r"test_pressure: would burst a sound pipe"),
        (TESTED.replace('"6 MPa"', '"1 MPa"') + '"1.2 MPa"', r"test_pressure: is so low"),
        (TESTED + '"8 MPa"\ninitial_length = "9 mm"', r"initial_length: goes with initial_crack"),
        (TESTED + '"8 MPa"\ntest_toughness = "9 MPa*m^0.5"', r"test_toughness: is the highest"),
        (TRUNK + 'test_toughness = "90 MPa*m^0.5"', r"test_toughness: goes with test_pressure"),
        (INDICATOR + PIPE, r"signals\.pressure: fatigue needs it"),
        (ASSET + 'fails_at = "1 mm"' + PIPE, r"model: is missing"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        spec_of(text)


def test_a_wall_that_is_not_thin_is_warned_of(caplog):
    spec_of(TRUNK)
    assert not caplog.text
    spec_of(TRUNK.replace('"8 mm"', '"30 mm"'))
    assert "assets.line.fatigue.wall: is over a tenth of the radius" in caplog.text


def test_a_pipes_upstream_pressure_serves_where_there_is_no_other():
    pipe = """
    [assets.line]
    model = "pipe"
    fails_at = "1 bar"
    signals.pressure_in = { unit = "bar", noise = "0.1 bar" }
    signals.pressure_out = { unit = "bar" }
    """
    fatigue = spec_of(pipe + PIPE).fatigue
    assert (fatigue.signal, fatigue.gate) == ("pressure_in", pytest.approx(6e4))


@pytest.mark.parametrize(("text", "k_ic"), [("60 MPa*m^0.5", 60e6), ("50 kJ/m^2", 106.65e6)])
def test_toughness_is_given_as_k_or_as_j(text, k_ic):
    assert spec_of(TRUNK + f'toughness = "{text}"').fatigue.limits.toughness == pytest.approx(
        k_ic, 1e-4
    )
