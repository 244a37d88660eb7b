"""What every asset promises, for fatigue alone and beside clogging."""

import json
import math
import re
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from monitor import Asset, BorewatchError, Forecast, Maintenance
from monitor.asset.combined import any_forecast
from monitor.records import Output
from simulators import TwoTank, Wiener, simulate
from tests.fatigue.flaws import STEEL, flawed, swings
from tests.fatigue.pipes import PIPE, TRUNK, cycled, square_wave
from tests.feeding import reloaded, samples_from, samples_of, spec_of
from tests.support import ROOT, TWO_TANK

BOTH = TWO_TANK + 'signals.pressure = { unit = "Pa" }\n' + PIPE
FLAW = TRUNK.replace("1 d", "10 min").replace('"N-mm"', '"N-mm", threshold = "2 MPa*m^0.5"')
FLAW = FLAW.replace("5.2e-13", "2e-10") + 'initial_length = "3 mm"\n'
INSPECTIONS = {400: None, 700: 0.0004}
seeded = settings(derandomize=True, deadline=None, max_examples=10)


def fed(spec, samples, cuts=(), save=False):
    asset, output = Asset(spec), Output()
    for start, end in pairwise(sorted({0, *cuts, *INSPECTIONS, len(samples)})):
        if start in INSPECTIONS:
            output.extend(
                asset.record(Maintenance(asset.last_time or 0, "inspected", INSPECTIONS[start]))
            )
        output.extend(asset.update(samples[start:end]))
        if save:
            asset.forecast(), asset.outlook()
            asset, _ = reloaded(asset)
    return output


@pytest.fixture(
    scope="module",
    params=[TRUNK.replace("1 d", "3 min"), BOTH.replace("1 min", "3 min"), FLAW],
    ids=["alone", "beside", "a flaw with a threshold"],
)
def case(request):
    """A crack that fails, with missing readings, a gap and two inspections."""
    spec = spec_of(request.param.replace("5.2e-13", "6e-10") + 'yield_strength = "400 MPa"')
    run, rng = simulate(TwoTank(), Wiener(life=7000), 6000, seed=1), np.random.default_rng(0)
    pressure = run.readings["pressure"] = rng.normal(6e6, 3e6, len(run.time))
    pressure[rng.random(len(pressure)) < 0.05] = pressure[200:260] = np.nan
    samples = samples_from(run, spec)
    whole = fed(spec, samples)
    statuses = {f.status for f in whole.forecasts if f.mode == "fatigue"}
    assert statuses == {"learning", "degrading", "failed"}
    return spec, samples, whole


@seeded
@given(cuts=st.lists(st.integers(0, 1201), max_size=25), save=st.booleans())
def test_cutting_saving_and_asking_anywhere_change_nothing(case, cuts, save):
    spec, samples, whole = case
    assert repr(fed(spec, samples, cuts, save)) == repr(whole)


def test_one_sample_at_a_time_changes_nothing(case):
    spec, samples, whole = case
    assert repr(fed(spec, samples, range(len(samples)))) == repr(whole)


@pytest.mark.parametrize(("text", "most"), [(TRUNK, 4500), (FLAW, 20_000)])
def test_the_state_does_not_grow(text, most):
    text = re.sub("1 d|10 min", "1 year", text)
    asset, rng = Asset(spec_of(text)), np.random.default_rng(0)
    for block in range(24):
        asset.update(samples_of(block * 2e4 + np.arange(20_000), rng.normal(5e6, 1e6, 20_000)))
        asset.record(Maintenance(asset.last_time or 0, "inspected", 0.0003 if block % 2 else None))
        assert len(msgspec.msgpack.encode(asset.state())) < most


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    rows=st.lists(st.tuples(st.floats(1e-6, 1e7), st.floats() | st.floats(-9e7, 9e7)), max_size=80),
    findings=st.lists(st.tuples(*[st.none() | st.floats(1e-12, 1e6)] * 3), max_size=3),
    text=st.sampled_from([TRUNK, FLAW]),
)
def test_no_readings_or_inspections_give_nonsense(rows, findings, text):
    steps, pressure = np.array(rows).reshape(-1, 2).T
    asset = Asset(spec_of(text + 'yield_strength = "400 MPa"'))
    forecasts = asset.update(samples_of(steps.cumsum(), pressure)).forecasts
    for finding in findings:
        asset.record(Maintenance(asset.last_time or 0, "inspected", *finding))
    forecasts += asset.update(square_wave(50, start=1e9)).forecasts + asset.forecast()
    for f in forecasts:
        assert 0 < f.health <= 8
        assert math.isfinite(f.health_sd)
        if f.status != "learning":
            assert 0 <= f.rul_p05_s <= f.rul_p50_s <= f.rul_p95_s
            assert 0 <= f.p_fail["1h"] <= f.p_fail["7d"] + 1e-9 <= 1 + 1e-9


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"8 mm"', '"7 mm"'),
        ("5.2e-13", "9e-13"),
        ('"1 mm"', '"2 mm"'),
        ("5.2e-13, m = 3", "4e-14, m = 3.5"),
    ],
)
def test_an_edited_file_gives_what_it_would_have_given_from_the_start(old, new):
    samples = samples_of(
        60.0 * np.arange(40_000), np.random.default_rng(0).normal(9e6, 3e6, 40_000)
    )
    edited, before = Asset(spec_of(TRUNK.replace(old, new))), Asset(spec_of(TRUNK))
    for asset in (edited, before):
        asset.update(samples[:20_000])
        asset.record(Maintenance(asset.last_time or 0, "inspected", 0.00025))
        asset.update(samples[20_000:])
    carried, notes = reloaded(before, TRUNK.replace(old, new))
    (found,), (expected,) = carried.forecast(), edited.forecast()
    assert notes == []
    assert (found.health, found.rul_p50_s) == pytest.approx(
        (expected.health, expected.rul_p50_s), rel=0.01
    )
    assert found.rul_p50_s != pytest.approx(before.forecast()[0].rul_p50_s, rel=0.02)


def test_a_change_to_what_counts_as_a_cycle_keeps_the_load_and_says_so():
    asset = cycled(20_000)
    carried, (note,) = reloaded(asset, TRUNK + "tensile_only = true")
    assert "stay counted" in note
    assert carried.forecast()[0].health == asset.forecast()[0].health


@pytest.mark.parametrize(
    "path",
    ["", "filled", "inspections 0", "record", "record clock", "record counter", "record spikes"],
)
def test_a_saved_field_that_is_unknown_or_missing_is_refused(path):
    asset = cycled(100)
    asset.record(Maintenance(asset.last_time, "inspected"))
    state = asset.state()
    part = state["modes"]["fatigue"]
    for key in path.split():
        part = part[int(key) if key.isdigit() else key]
    part["surprise"] = 1
    with pytest.raises(BorewatchError, match=r"line: .*'surprise'.* is unknown"):
        Asset(asset.spec).restore(state)
    del part["surprise"]
    name, _ = part.popitem()
    with pytest.raises(BorewatchError, match=f"line: .*'{name}'.* is missing"):
        Asset(asset.spec).restore(state)


@pytest.mark.parametrize("path", ["", "inspections 0", "record", "record clock"])
def test_a_field_that_format_1_never_had_is_refused(path):
    part = state = json.loads((ROOT / "tests/fatigue/state-1.json").read_text())["state"]
    for key in path.split():
        part = part[int(key) if key.isdigit() else key]
    part["surprise"] = 1
    with pytest.raises(BorewatchError, match="'surprise'"):
        Asset(spec_of(TRUNK)).modes[0].restore(state)


def test_a_state_of_format_1_carries_on_as_it_would_have():
    """The fixture holds a state, and the forecast that the first release made from it."""
    saved = json.loads((ROOT / "tests/fatigue/state-1.json").read_text())
    asset = Asset(spec_of(TRUNK))
    assert asset.modes[0].restore(saved["state"]) == []
    asset.update(square_wave(500, start=1e6))
    (forecast,) = asset.forecast()
    row = forecast.row()
    assert {name: row[name] for name in saved["next"]} == pytest.approx(saved["next"])
    yearly = 365.25 * 720 * (244 / 89.632) ** 3
    assert forecast.more["severity_index"] == pytest.approx(yearly, rel=0.002)


def test_a_state_of_format_2_carries_on_as_it_would_have():
    """The fixture has an inspected flaw, a gap and a spike, and the forecast of the unsaved run."""
    saved = json.loads((ROOT / "tests/fatigue/state-2.json").read_text())
    asset = Asset(spec_of(flawed(law='paris = "air-two-stage-mean"\n') + STEEL))
    assert asset.modes[0].restore(saved["state"]) == []
    asset.update(swings(500, start=340_000))
    row = asset.forecast()[0].row()
    assert {name: row[name] for name in saved["next"]} == pytest.approx(saved["next"])


def test_a_measured_depth_outlasts_any_number_of_later_inspections():
    asset = cycled(100)
    for depth in (0.00005, *[None] * 20):
        asset.record(Maintenance(asset.last_time, "inspected", depth))
    assert asset.forecast()[0].health == pytest.approx(0.05, rel=0.02)


def test_a_cleaning_leaves_the_crack():
    asset = cycled(20_000)
    before = asset.forecast()
    assert asset.record(Maintenance(asset.last_time or 0, "cleaned")).events == []
    assert asset.forecast() == before


def test_an_asset_with_two_modes_also_gets_any(case):
    spec, _, whole = case
    modes = [f.mode for f in whole.forecasts[:3]]
    assert modes == (["clogging", "fatigue", "any"] if spec.wear else ["fatigue"] * 3)
    for clogging, fatigue, both in zip(*[iter(whole.forecasts * bool(spec.wear))] * 3, strict=True):
        survives = (1 - clogging.p_fail["1h"]) * (1 - fatigue.p_fail["1h"])
        assert (
            both.p_fail["1h"] == pytest.approx(1 - survives, nan_ok=True) or both.status == "failed"
        )
        assert not both.rul_p50_s > min(clogging.rul_p50_s, fatigue.rul_p50_s)
        assert "modes-assumed-independent" in both.flags


@pytest.mark.parametrize("scales", [(100, 100), (100, 150), (100, 1e9)])
@pytest.mark.parametrize("shape", [0.7, 3, 30])
def test_the_first_of_two_weibull_lives_is_weibull(scales, shape):
    laws = [stats.weibull_min(shape, scale=scale) for scale in scales]
    asked = [0.05, 0.5, 0.95, 1e-5]
    forecasts = [
        Forecast(0, "a", f"mode {n}", "degrading", 1, 0, "", *law.ppf(asked[:3]), {}, law.ppf(1e-5))
        for n, law in enumerate(laws)
    ]
    both = any_forecast(forecasts, [lambda spans, law=law: law.cdf(spans) for law in laws], 1e-5)
    first = stats.weibull_min(shape, scale=sum(s**-shape for s in scales) ** (-1 / shape))
    found = both.rul_p05_s, both.rul_p50_s, both.rul_p95_s, both.maintain_in_s
    assert found == pytest.approx(first.ppf(asked), rel=0.01, abs=1e-3)
    assert both.more == {"governs": "mode 0"}
