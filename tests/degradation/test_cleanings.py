"""Cleanings and failures in paths whose truth is plain. Health starts at 0.2; the limit is 1."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.degradation.blocks import MEAN
from monitor.degradation.cleanings import _quantile
from monitor.degradation.lives import Lives
from monitor.plants.model import Gauge, Setup
from monitor.records import SECOND
from tests.feeding import track_of


class Seen(NamedTuple):
    cleanings: list[int]
    """The rows to which they were dated."""
    ended: list
    lives: Lives


def path(*corners):
    """Straight lines between rows and levels. A row that stands twice is a step."""
    rows, levels = np.array(corners).T
    rows -= 0.5 * (np.diff(rows, append=np.inf) == 0)
    return np.interp(np.arange(rows[-1]), rows, levels)


def seen(health, drop=False, gauge=True, **columns):
    setup = Setup((), (), (), (), {}, gauge=Gauge("value", is_drop=drop) if gauge else None)
    lives, track = Lives(setup, 1.0, 1, 0), track_of(np.arange(1, len(health) + 1), health)
    for name, values in columns.items():
        track[name] = values
    found = lives.update(track, np.ones(len(track)), np.empty((len(track), 0)))
    return Seen([x.happened // SECOND - 1 for x in found], [x.life for x in found], lives)


def falls_from(high, low, start=0.2):
    return path((0, start), (200, high), (200, low), (240, low))


def test_quantiles_are_numpys():
    values = np.random.default_rng(0).integers(0, 9, 30).astype(float)
    for end in range(4, 30):
        for share in (0.0, 0.25, 0.5, 0.75):
            expected = np.quantile(values[3:end], share)
            assert _quantile(values, 3, end, share) == pytest.approx(expected)


def test_a_cleaning_is_dated_to_its_fall_and_parts_the_lives():
    found = seen(falls_from(0.8, 0.4))
    assert found.cleanings == [200]
    assert (found.ended[0].age, found.lives.life().age) == (199, 39)
    assert found.lives.life().span == pytest.approx(0.6)


def test_a_fall_must_be_worth_knowing_and_beyond_doubt():
    slight = path((0, 0.5), (10, 0.5), (10, 0.44), (40, 0.44))
    assert seen(slight).cleanings == []
    assert seen(falls_from(0.6, 0.4), variance=0.1**2).cleanings == []
    assert seen(falls_from(0.6, 0.4), mimicry=0.2).cleanings == []


def test_a_drop_near_its_limit_must_fall_by_a_tenth():
    health = falls_from(0.9, 0.83, start=0.85)
    assert (seen(health).cleanings, seen(health, drop=True).cleanings) == ([200], [])


def test_a_dip_that_comes_back_is_none_and_leaves_the_life():
    health = path((0, 0.2), (240, 0.8))
    health[200] = 0.1
    found = seen(health)
    assert (found.cleanings, found.lives.set_aside) == ([], 1)
    assert found.lives.life().blocks[-20:, MEAN].min() > -0.5


def test_nor_is_one_whose_end_the_filter_has_smoothed():
    reading = path((0, 0.2), (25, 0.95))
    health = reading.copy()
    reading[20], health[20:23] = 0.4, (0.4, 0.6, 0.8)
    assert seen(health, reading=reading).cleanings == []


def test_a_fall_that_only_takes_a_rise_back_is_none_unless_it_ends_a_failure():
    def blocked_to(level, then=0.4):
        return path((0, 0.2), (150, 0.4), (150, level), (200, level), (200, then), (240, then))

    assert seen(blocked_to(0.8)).cleanings == []
    assert seen(blocked_to(1.2)).cleanings == [200]
    past = path((0, 0.2), (150, 1.1), (150, 1.5), (170, 1.5), (170, 1.1), (200, 1.1))
    assert seen(past).cleanings == []


def test_a_load_that_steps_across_the_limit_passes_for_a_cleaning_only_once():
    assert len(seen(np.tile(np.repeat([0.5, 1.1], 20), 6)).cleanings) == 1


def test_the_end_of_a_burst_is_none():
    health = path((0, 0.2), (300, 0.7))
    health[250:254] += 0.2, 0.4, 0.6, 0.8
    found = seen(health)
    assert (found.cleanings, found.lives.life().failed) == ([], False)


def test_a_backwash_that_grows_with_the_drop_is_learned_while_it_is_small():
    rows = np.arange(700)
    health = np.geomspace(0.15, 1.1, len(rows)) * (0.7 + 0.3 * (rows % 24) / 24)
    assert seen(np.r_[health, np.full(30, 0.15)], drop=True).cleanings == [700]


def test_a_swing_that_has_ceased_is_forgotten():
    swinging = 0.4 + 0.3 * (np.arange(100) // 10 % 2)
    life = path((0, 0.4), (99, 1.1), (100, 1.1))
    health = np.r_[swinging, np.tile(life, 4), np.full(20, 0.8)]
    assert seen(health).cleanings[-1] == 500


def test_falls_with_no_such_rises_do_not_hide_the_next_cleaning():
    """Each is a little deeper than the one before, and the first too slight to be found."""
    lives = [np.linspace(0.7 - fall, 0.7, 12) for fall in (0.5, 0.1, 0.15, 0.21, 0.3, 0.4)]
    assert seen(np.concatenate(lives)).cleanings[-2:] == [48, 60]


def test_a_slow_fall_is_a_cleaning_only_if_it_gives_back_most_of_the_span():
    def ebbs(low):
        return path((0, 0.2), (200, 0.9), (208, low), (260, low))

    assert (seen(ebbs(0.5)).cleanings, len(seen(ebbs(0.2)).cleanings)) == ([], 1)
    assert seen(0.5 + 0.15 * np.cos(np.arange(72) * np.pi / 12)).cleanings == []


def test_a_pump_that_runs_down_is_waited_for():
    health = np.r_[path((0, 0.2), (200, 0.9)), 0.5, 0.4, 0.3, 0.2, 0.1]
    assert seen(health).cleanings == []


def test_a_slight_fall_just_before_it_does_not_misdate_a_cleaning():
    health = np.r_[path((0, 0.2), (200, 0.9)), 0.75, 0.72, 0.69, np.full(40, 0.2)]
    assert seen(health).cleanings == [203]


def test_a_spike_just_after_a_cleaning_is_no_second_one():
    health = np.r_[path((0, 0.2), (200, 0.9)), 0.2, 0.2, 0.9, np.full(20, 0.2)]
    assert seen(health).cleanings == [200]


def test_a_bare_drop_that_falls_with_its_flow_is_not_cleaned():
    flow = np.where(np.arange(240) < 200, 100, 70)
    assert seen(falls_from(0.8, 0.4), drop=True, flow=flow).cleanings == []
    assert seen(falls_from(0.8, 0.2), drop=True, flow=flow).cleanings == [200]
    assert seen(falls_from(1.2, 0.6), drop=True, flow=flow).lives.life().failed


@pytest.mark.parametrize("life", [(0.5, 0.58, 0.68, 0.8, 0.95), (0.2, 0.21, 0.23, 0.3, 0.5, 0.95)])
def test_steep_lives_of_a_few_readings_are_told_apart(life):
    health = np.r_[np.linspace(0.2, life[0] - 0.001, 8), np.tile(life, 4), life[:2]]
    assert seen(health).cleanings == [8 + k * len(life) for k in range(1, 5)]


def test_in_such_a_life_a_spike_is_no_fouling_and_a_climb_no_spike():
    climb = [0.2, 0.2, 0.2, 0.21, 0.22, 0.25, 0.3, 0.4, 0.65, 1.2]
    assert seen(climb).lives.life().failed
    spiked = np.linspace(0.2, 0.6, 20)
    spiked[12] = 1.5
    assert seen(spiked).cleanings == []
    assert not seen(spiked[:13]).lives.life().failed
    assert seen(spiked[:13]).lives.holding().flag == "excursion"


def test_a_day_past_the_limit_counts_though_it_is_cleaned_by_the_next():
    health = np.r_[np.linspace(0.2, 0.8, 20), 1.3, 0.2, 0.21, 0.22]
    [life] = seen(health).ended
    assert life.reached_at == pytest.approx(19.4)


def test_a_failure_waits_for_as_long_as_bursts_have_lasted():
    health = path((0, 0.2), (500, 0.9), (640, 0.9))
    quiet = health.copy()
    health[550:560] += 0.08
    for values in (health, quiet):
        values[-3:] = 1.01
    assert (seen(health).lives.life().failed, seen(quiet).lives.life().failed) == (False, True)


def test_a_vague_gauge_fails_at_its_second_reading_past_the_limit():
    health = np.linspace(0.2, 1.1, 19) + 0.01
    failed = [seen(health[:end], variance=0.2**2).lives.life().failed for end in (17, 18)]
    assert failed == [False, True]
    assert not seen(health, gauge=False, variance=0.2**2).lives.life().failed


def test_a_failure_that_ebbs_away_is_withdrawn():
    found = seen(path((0, 0.2), (200, 1.05), (400, 0.7)))
    assert (found.cleanings, found.lives.life().failed) == ([], False)


def test_a_glitch_among_the_first_readings_is_mended():
    life = seen(np.r_[5.0, np.full(20, 0.2)]).lives.life()
    assert (life.span, life.blocks[0, MEAN]) == pytest.approx((0.8, -1))


def test_inferred_health_that_settles_is_not_cleaned():
    health = path((0, 0.7), (10, 0.7), (10, 0.2), (40, 0.2))
    assert (seen(health, gauge=False).cleanings, seen(health).cleanings) == ([], [10])


def test_the_offset_of_an_idle_meter_begins_no_life():
    idle = np.arange(60) < 20
    life = seen(np.where(idle, 0.01, 0.3), drop=True, flow=np.where(idle, 1, 100)).lives.life()
    assert (life.age, life.span) == pytest.approx((39, 0.7))


def test_errors_of_compensation_leave_a_healthy_life_once_they_are_outgrown():
    young = np.arange(200) < 100
    error = young * lfilter([0.01], [1, -0.8], np.random.default_rng(0).normal(size=200))
    mimicry = np.where(young, 0.05, 0.01)
    assert np.ptp(seen(0.5 + error, mimicry=mimicry).lives.life().blocks[:, MEAN]) < 0.02
    fouling = seen(np.linspace(0.2, 0.8, 200), mimicry=mimicry).lives.life()
    assert fouling.blocks[0, MEAN] == pytest.approx(-1, abs=0.03)
