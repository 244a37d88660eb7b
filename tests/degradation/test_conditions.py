"""How conditions stretch a life. Here a load shortens it in proportion."""

import math

import numpy as np
import pytest

from monitor.degradation.conditions import Conditions

SEEN = Conditions(np.array([[1.0], [1.0], [2.0], [2.0]]), np.array([100.0, 100.0, 50.0, 50.0]))


def doubt(load):
    return SEEN.compare(np.array([load])).doubt


def test_each_past_life_is_stretched_to_the_present_load():
    assert SEEN.compare(np.array([4.0])).stretch == pytest.approx([0.25, 0.25, 0.5, 0.5], rel=0.01)


def test_a_load_between_those_seen_is_in_doubt_and_one_beyond_them_more():
    """Both lie a factor of √2 from the nearest."""
    assert doubt(2.0) == 0 < 2 * doubt(math.sqrt(2)) < doubt(2 * math.sqrt(2))


def test_a_condition_that_only_its_meters_noise_has_moved_gets_no_effect():
    steady = Conditions(np.array([[1.0], [1.001], [0.999]]), np.array([100.0, 120.0, 85.0]))
    assert steady.compare(np.array([1.01])).stretch == pytest.approx([1, 1, 1], abs=0.02)
