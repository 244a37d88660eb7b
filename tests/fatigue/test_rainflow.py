from collections import Counter
from itertools import pairwise

import msgspec
import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Rainflow

seeded = settings(derandomize=True, deadline=None, max_examples=150)
ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def counted(signal, cuts=(), gate=0.0):
    """Cycles by (low, high), with the state saved and loaded at each cut."""
    counter, found, total = Rainflow(gate), [], Counter()
    for start, end in pairwise([0, *sorted(cuts), len(signal)]):
        found.append(counter.update(signal[start:end]))
        state = msgspec.msgpack.decode(msgspec.msgpack.encode(counter.state()))
        counter = Rainflow(gate)
        counter.restore(state)
    for cycles in (*found, counter.open_cycles()):
        for start, end, weight in zip(*cycles, strict=True):
            total[min(start, end), max(start, end)] += weight
    return total


def by_the_package(signal):
    total = Counter()
    for span, _, weight, first, last in rainflow.extract_cycles(signal):
        if span:
            total[tuple(sorted((signal[first], signal[last])))] += weight
    return total


def cubes(cycles):
    return sum(weight * (high - low) ** 3 for (low, high), weight in cycles.items())


@pytest.mark.parametrize("cut", range(10))
def test_counts_equal_the_example_of_astm_e1049(cut):
    ranges = Counter()
    for (low, high), weight in counted(ASTM, [cut]).items():
        ranges[high - low] += weight
    assert ranges == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize("walks", [False, True])
def test_counts_equal_the_rainflow_package_wherever_the_signal_is_split(walks):
    noise = np.random.default_rng(1).normal(size=200)
    signal = (noise.cumsum() if walks else noise).tolist()
    expected = by_the_package(signal)
    assert all(counted(signal, [cut]) == expected for cut in range(201))
    assert counted(signal, range(200)) == expected


@seeded
@given(st.lists(st.integers(-4, 4), min_size=3, max_size=60), st.lists(st.integers(0, 60)))
def test_plateaus_and_equal_ranges_count_as_in_the_rainflow_package(signal, cuts):
    assert counted(signal, cuts) == by_the_package(signal)


@seeded
@given(st.lists(st.sampled_from([np.nan, *range(6)]), max_size=40), st.lists(st.integers(0, 40)))
def test_missing_readings_are_skipped(signal, cuts):
    assert counted(signal, cuts) == counted([x for x in signal if not np.isnan(x)])


@seeded
@given(st.lists(st.integers(-9, 9), min_size=3, max_size=60), st.lists(st.integers(0, 60)))
def test_the_gate_removes_the_cycles_within_it_and_no_others(signal, cuts):
    larger = {ends: n for ends, n in by_the_package(signal).items() if ends[1] - ends[0] > 4}
    assert counted(signal, cuts, gate=4) == larger


@pytest.mark.parametrize("signal", [[], [3], [3] * 50, [np.nan] * 5])
def test_a_flat_or_empty_signal_has_no_cycles(signal):
    assert not counted(signal)


def test_a_long_decaying_ring_keeps_the_state_small_and_loses_no_cycle():
    ring = (np.arange(5000, 0, -1) * (-1.0) ** np.arange(5000)).tolist()
    counter = Rainflow()
    counter.update(ring)
    assert len(counter.state()["turns"]) <= 256
    signal = [-6000, *ring, 7000]
    found, expected = counted(signal, range(0, 5000, 333)), by_the_package(signal)
    assert found.total() == expected.total()
    assert cubes(found) == pytest.approx(cubes(expected), rel=0.001)
