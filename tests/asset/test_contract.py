"""What every asset promises, whatever its model."""

import hashlib
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Asset, BorewatchError, Samples
from monitor.records import Output
from simulators import (
    Backwash,
    Fouling,
    Indicator,
    Influence,
    Operation,
    Pipe,
    Shifts,
    Swing,
    TwoTank,
    Wiener,
    simulate,
)
from tests.feeding import INDICATOR, PIPE, reloaded, samples_from, samples_of, spec_of
from tests.support import TWO_TANK

CASES = {
    "two-tank": (TwoTank(), TWO_TANK),
    "pipe": (Pipe(), PIPE + 'signals.flow = { unit = "m^3/s", on_change = true }'),
    "indicator": (Indicator(), INDICATOR),
}
seeded = settings(derandomize=True, deadline=None, max_examples=15)


@pytest.fixture(scope="module", params=[*CASES, "working plant"])
def case(request):
    """1,201 rows of two lives or more, with missing readings and spikes."""
    if request.param in CASES:
        plant, text = CASES[request.param]
        spec = spec_of(text)
        samples = samples_from(simulate(plant, Wiener(life=3000, clean_at=1.1), 6000, seed=1), spec)
    else:
        spec, samples = spec_of(WORKING), working_plant(days=25)
    chance = np.random.default_rng(0).random(samples.values.shape)
    samples.values[chance < 0.05] = np.nan
    samples.values[chance > 0.995] *= 3
    whole = Asset(spec).update(samples)
    assert {f.status for f in whole.forecasts} >= {"degrading", "failed"}
    assert "cleaned" in {event.name for event in whole.events}
    if request.param not in CASES:
        assert whole.forecasts[-1].more["lives"] >= 3
        assert whole.forecasts[-1].more["duty"] < 0.6
        assert any("paused" in forecast.flags for forecast in whole.forecasts)
    return spec, samples, digest(whole)


WORKING = """
[assets.line]
model = "pipe"
fails_at = "100 kPa"
rated_flow = "10 l/s"
forecast_every = "12 h"
horizons = ["2 d"]
running_when = "program == 10"
peaks_over = "4 h"
inputs.program = {}
signals.pressure_drop = { unit = "Pa" }
signals.flow = { unit = "m^3/s" }
compensate.temperature = { unit = "K", reference = "293 K" }
"""


def working_plant(days):
    """Shifts, swings and backwashes, with a life of five days at a row every half hour."""
    operation = Operation(
        Swing(daily=0.2, wander=0.05),
        {"temperature": Influence(293, Swing(daily=3, wander=1), -0.024, noise=0.1)},
        shifts=Shifts(),
        backwash=Backwash(every=4 * 3600),
        states={"program": (10, 0)},
    )
    wear = Fouling(life=5 * 86400, clean_at=1.3, restores=(0.8, 1.0))
    run = simulate(Pipe(flow_exponent=1.6), wear, days * 86400, 1800, seed=1, operation=operation)
    return samples_from(run, spec_of(WORKING))


def digest(output):
    return hashlib.sha256(repr(output).encode()).hexdigest()


@seeded
@given(cuts=st.lists(st.integers(0, 1201), max_size=30), save=st.booleans())
def test_cutting_saving_and_asking_anywhere_change_nothing(case, cuts, save):
    spec, samples, whole = case
    asset, output, edges = Asset(spec), Output(), [0, *sorted(cuts), len(samples)]
    for start, end in pairwise(edges):
        output.extend(asset.update(samples[start:end]))
        asset.forecast(), asset.outlook(), asset.lives(), asset.findings(), asset.set_aside()
        if save:
            asset, _ = reloaded(asset)
    assert digest(output) == whole


def test_saving_after_every_sample_changes_nothing(case):
    spec, samples, whole = case
    asset, output = Asset(spec), Output()
    for k in range(len(samples)):
        output.extend(asset.update(samples[k : k + 1]))
        asset, _ = reloaded(asset)
    assert digest(output) == whole


def test_a_forecast_does_not_change_when_later_samples_do(case):
    spec, samples, _ = case
    other = Samples(samples.time, samples.values.copy())
    other.values[481:] *= 0.7
    one, two = (Asset(spec).update(block).forecasts for block in (samples, other))
    earlier = sum(forecast.time <= samples.time[480] for forecast in one)
    assert repr(one[:earlier]) == repr(two[:earlier])
    assert repr(one[earlier:]) != repr(two[earlier:])


def test_the_state_does_not_grow():
    spec, sizes = spec_of(), []
    samples = samples_from(simulate(TwoTank(), Wiener(life=1e6), 5e5, seed=1), spec)
    for rows in (1000, len(samples)):
        asset = Asset(spec_of(TWO_TANK.replace("1 min", "1 d")))
        asset.update(samples[:rows])
        sizes.append(len(msgspec.msgpack.encode(asset.state())))
    assert sizes[0] == pytest.approx(sizes[1], abs=50)
    assert sizes[1] < 20_000


def test_the_state_of_a_working_plant_stops_growing_once_its_memory_of_lives_is_full():
    asset, samples = Asset(spec_of(WORKING.replace("12 h", "30 d"))), working_plant(days=600)
    sizes, lives = [], 0
    for part in (samples[:14400], samples[14400:]):
        lives += len(asset.update(part).lives)
        sizes.append(len(msgspec.msgpack.encode(asset.state())))
    assert lives > 100
    assert sizes[1] == pytest.approx(sizes[0], rel=0.1)
    assert sizes[1] < 100_000


@seeded
@given(rows=st.lists(st.tuples(st.floats(1e-6, 1e7), *[st.floats()] * 4), max_size=60))
def test_no_readings_spoil_the_state_for_good(case, rows):
    spec, samples, _ = case
    rubbish = np.array(rows).reshape(-1, 5)
    asset = Asset(spec)
    output = asset.update(samples_of(rubbish[:, 0].cumsum(), *rubbish.T[1 : 1 + len(spec.signals)]))
    output.extend(asset.update(Samples(samples.time + 10**18, samples.values)))
    assert np.isfinite([output.forecasts[-1].health, output.forecasts[-1].health_sd]).all()
    assert all(0 <= p <= 1 or np.isnan(p) for f in output.forecasts for p in f.p_fail.values())


def test_a_forecast_comes_at_the_first_sample_at_or_past_each_multiple():
    seconds = [50, 59, 61, 100, 120, 400, 410, 420]
    output = Asset(spec_of(INDICATOR)).update(samples_of(seconds, np.zeros(8)))
    assert [forecast.time / 1e9 for forecast in output.forecasts] == [61, 120, 400, 420]


@pytest.mark.parametrize("samples", [samples_of([2, 1], [0, 0]), samples_of([1], [0], [0])])
def test_samples_out_of_order_or_of_the_wrong_shape_are_refused(samples):
    with pytest.raises(ValueError, match="line: "):
        Asset(spec_of(INDICATOR)).update(samples)


@pytest.fixture(scope="module")
def half_worn():
    asset = Asset(spec_of())
    asset.update(samples_from(simulate(TwoTank(), Wiener(life=20000), 10000, seed=1), asset.spec))
    return asset


def test_a_new_limit_keeps_the_life(half_worn):
    asset, notes = reloaded(half_worn, TWO_TANK.replace('"0.2 m^2"\nfore', '"60 %"\nfore'))
    assert notes == []
    assert asset.forecast()[0].rul_p50_s > 2 * half_worn.forecast()[0].rul_p50_s


def test_a_new_constant_starts_afresh_and_says_so(half_worn):
    asset, notes = reloaded(half_worn, TWO_TANK.replace("16 m^2", "12 m^2"))
    assert notes == ["line: its clogging forecast starts afresh: tank_area changed."]
    assert asset.forecast()[0].status == "learning"


def test_a_newer_state_is_refused(half_worn):
    with pytest.raises(BorewatchError, match="newer"):
        Asset(half_worn.spec).restore({**half_worn.state(), "version": 99})
