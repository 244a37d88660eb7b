import numpy as np
import pytest

from monitor import InputError
from simulators.cycling import cycle_pressure, cycling_duration
from tests.fatigue.pipes import TRUNK, depth_after, load_of
from tests.feeding import spec_of

FAST = TRUNK.replace("5.2e-13", "2e-11")


def run(load, every=15.0, duration=None):
    spec = spec_of(FAST + load).fatigue
    time = np.arange(0, duration or cycling_duration(spec, every), every)
    return time, cycle_pressure(spec, time, np.random.default_rng(1))


@pytest.mark.parametrize("generator", ["constant", "uniform", "triangular", "multi-triangular"])
def test_the_samples_show_the_cycles_that_grow_the_true_crack(generator):
    load = f'load = {{ peak = "8 MPa", period = "67 s", generator = "{generator}" }}'
    _, truth = run(load, duration=2e5)
    assert 1000 * truth.depth[-1] == pytest.approx(
        depth_after(load_of(truth.pressure), 2e-11), rel=0.002
    )


def test_a_run_lasts_until_just_after_the_failure():
    time, truth = run('load = { peak = "8 MPa", period = "1 min" }')
    assert truth.remaining_life[0] == pytest.approx(4325.3 * 60, abs=30)
    assert time[-1] == pytest.approx(1.05 * 4325.3 * 60, abs=30)


def test_levels_follow_each_other():
    time, truth = run('load = [{ peak = "8 MPa", cycles = 10 }, { peak = "3 MPa" }]', duration=2000)
    assert [truth.pressure[(time < 600) == first].max() for first in (True, False)] == [8e6, 3e6]


def test_samples_too_far_apart_for_the_cycles_are_refused():
    with pytest.raises(InputError, match="quarter"):
        run('load = { peak = "8 MPa", period = "30 s" }')
