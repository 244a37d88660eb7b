import json
import math
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitor import BorewatchError
from monitor.asset.derivation import Derivation
from monitor.config.plant import parse_plant
from monitor.records import SECOND, Samples
from tests.support import ROOT

NAN = math.nan
RATIO = 'signals.value.formula = "a / b"\ninputs.a = {}\ninputs.b = {}\n'


def asset(keys):
    return parse_plant(f'[assets.x]\nmodel = "indicator"\nfails_at = 9\n{keys}').asset("x")


def samples(spec, seconds=None, **raw):
    values = np.column_stack([np.array(raw[s.name], float) * s.gain + s.bias for s in spec.signals])
    return Samples(np.array(seconds or range(len(values)), np.int64) * SECOND, values)


def derive(spec, name="value", seconds=None, **raw):
    return (
        Derivation(spec).apply(samples(spec, seconds, **raw)).values[:, spec.widened.column(name)]
    )


def test_with_nothing_derived_the_samples_pass_as_they_are():
    spec = asset("signals.value = {}")
    block = samples(spec, value=[1, 2])
    assert Derivation(spec).apply(block) is block
    assert spec.widened is spec


def test_names_are_in_their_stated_units_and_the_result_in_si():
    spec = asset(
        'signals.value.formula = "drop"\ninputs.drop = { formula = "feed - t", unit = "bar" }\n'
        'inputs.feed = { unit = "psi", scale = 2, offset = 1 }\ninputs.t.unit = "degC"'
    )
    assert_allclose(derive(spec, "drop", feed=[10], t=[15]), [6e5])
    assert_allclose(derive(pickle.loads(pickle.dumps(spec)), feed=[10], t=[15]), [6])


@pytest.mark.parametrize("unit", ["", "%", "psi", "gpm", "m^3/h", "degC", "degF", "in", "t/h"])
def test_a_reading_equals_the_number_that_was_sent_whatever_its_unit(unit):
    spec = asset(f'signals.value.formula = "a"\ninputs.a.unit = "{unit}"')
    sent = np.concatenate([np.arange(-5000, 5000) / n for n in (1, 10, 1000)])
    assert_array_equal(derive(spec, a=sent), sent)


def test_a_division_by_zero_is_a_missing_reading_and_is_counted():
    spec = asset(RATIO + 'inputs.twice.formula = "2 * value"')
    derivation = Derivation(spec)
    wide = derivation.apply(samples(spec, a=[1, 6, 1, 0, NAN], b=[NAN, 3, 0, 0, NAN]))
    assert_array_equal(wide.values[:, 2:].T, [[NAN, 2, NAN, NAN, NAN], [NAN, 4, NAN, NAN, NAN]])
    assert derivation.undefined == {"value": 2}
    assert derivation.incomplete == {"value": 1, "twice": 3}


def test_tags_that_arrive_apart_are_joined_until_one_falls_silent():
    seconds = [0, 1, 60, 61, 120, 180, 240, 300, 301]
    a = [2, NAN, 4, NAN, 8, 12, 16, 20, NAN]
    b = [NAN, 2, NAN, 4, NAN, NAN, NAN, NAN, 5]
    assert_array_equal(
        derive(asset(RATIO), "value", seconds, a=a, b=b), [NAN, 1, 2, 1, 2, 3, 4, NAN, 4]
    )
    strict = asset(RATIO + 'stale_after = "90 s"')
    assert_array_equal(derive(strict, "value", seconds, a=a, b=b)[4:7], [2, NAN, NAN])


def test_neither_a_lone_reading_nor_one_after_an_outage_is_held_for_long():
    spec = asset(RATIO)
    assert_array_equal(
        derive(spec, "value", [0, 30, 90], a=[1, 2, 3], b=[1, NAN, NAN]), [1, 2, NAN]
    )
    seconds = [0, 10, 20, 9000, 9010, 9100]
    assert_array_equal(
        derive(spec, "value", seconds, a=[1] * 6, b=[1, 1, 1, 1, NAN, NAN])[-2:], [1, NAN]
    )


def test_running_is_judged_in_every_row_and_may_be_unknown():
    spec = asset(
        'signals.value = {}\ninputs = { program = {}, feed.unit = "gpm" }\nstale_after = "1 s"\n'
        'running_when = "program == 10 and feed >= 50"'
    )
    program, feed = [10, 3, 10, NAN, NAN, 10], [NAN, NAN, 50, NAN, NAN, 49]
    running = derive(spec, "running_when", value=[1] * 6, program=program, feed=feed)
    assert_array_equal(running, [NAN, 0, 1, 1, NAN, 0])


def test_blocks_and_restarts_change_nothing():
    spec, random = asset(RATIO + 'running_when = "exp(a) > b ^ 1.3"'), np.random.default_rng(1)
    values = random.integers(0, 5, (600, 2)) * np.where(random.random((600, 2)) < 0.6, NAN, 1.1)
    block = Samples(np.cumsum(random.integers(1, 30, 600) ** 2) * SECOND, values)
    whole = Derivation(spec)
    expected, parts, state = whole.apply(block).values, [], Derivation(spec).state()
    cuts = np.sort(random.integers(0, 600, 200)).tolist()
    for start, end in zip([0, *cuts], [*cuts, 600], strict=True):
        derivation = Derivation(spec)
        derivation.restore(json.loads(json.dumps(state)))
        parts.append(derivation.apply(block[start:end]).values)
        state = derivation.state()
    assert_array_equal(np.concatenate(parts), expected)
    assert state == whole.state()
    assert min(whole.undefined["value"], whole.incomplete["value"]) > 10


def test_a_state_with_an_unknown_field_is_refused():
    derivation = Derivation(asset(RATIO))
    with pytest.raises(BorewatchError, match="surplus"):
        derivation.restore({**derivation.state(), "surplus": 1})
    with pytest.raises(BorewatchError, match="valeu"):
        derivation.restore({**derivation.state(), "held": {"a": {"valeu": 1, "times": []}}})


def example(name):
    pages = (ROOT / f"docs/how-to/{page}.md" for page in ("membrane", "heat-exchanger"))
    blocks = re.findall(r"```toml\n(.*?)```", "".join(page.read_text() for page in pages), re.S)
    return parse_plant("".join(blocks)).asset(name)


def test_the_manuals_membrane_has_the_permeability_worked_out_by_hand():
    pressures = {"p_feed": [15], "p_concentrate": [13.5], "p_permeate": [0.5]}
    raw, spec = (
        {**pressures, "feed": [100 / 0.75], "permeate": [100], "t": [15]},
        example("membrane"),
    )
    assert_allclose(derive(spec, "driving", **raw), [11.5319e5], rtol=1e-5)
    assert_allclose(derive(spec, "correction", **raw), [0.70362], rtol=1e-5)
    assert_allclose(derive(spec, **raw), [12.324 / 3600 / 1e5], rtol=1e-4)


def test_the_manuals_exchanger_has_the_resistance_worked_out_by_hand():
    # 2,508 kW over 50 m² and 20 / ln(5/3) = 39.152 K, and then over 30 K at both ends.
    hot = {"hot_in": [90, 70], "hot_out": [50, 50]}
    resistance = derive(
        example("cooler"), **hot, cold_in=[20, 20], cold_out=[40, 40], water=[30, 30]
    )
    assert_allclose(resistance, [2.8055e-4, 0.98086e-4], rtol=1e-4)
