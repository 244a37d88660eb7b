"""The stages between the filter and the life, each against a plain calculation."""

import numpy as np
import pytest

from monitor.degradation.blocks import CAPACITY, END, MASS, MEAN, MIDDLE, START
from monitor.degradation.duty import Duty
from monitor.degradation.lives import Lives
from monitor.degradation.peaks import Peaks
from monitor.records import SECOND
from tests.feeding import INDICATOR, spec_of, track_of

HOURS = np.arange(24 * 70)
IN_SHIFT = (HOURS % 24 >= 6) & (HOURS % 24 < 22) & (HOURS // 24 % 7 < 5)


def duty_after(hours, running, gaps_stop=True):
    duty = Duty(gaps_stop)
    return duty, duty.update(track_of(3600 * (hours + 168), 0.5, running=running))


def mean_duty(duty):
    ran, seen = duty.record().days.sum(axis=1)
    return ran / seen


def test_running_time_and_the_week_are_those_of_the_shifts():
    duty, elapsed = duty_after(HOURS, IN_SHIFT)
    ran, seen = duty.record().week
    assert elapsed.sum() == 3600 * IN_SHIFT[:-1].sum()
    assert ran / seen == pytest.approx(1.0 * IN_SHIFT[:168])
    assert duty.record().days[0, -8:-1] / 3600 == pytest.approx([0, 16, 16, 16, 16, 16, 0])


def test_regular_gaps_in_the_rows_are_stops_from_the_third_on():
    minutes = np.flatnonzero(IN_SHIFT.repeat(12)) / 12
    assert duty_after(minutes, True)[1].sum() / 3600 == pytest.approx(IN_SHIFT.sum() + 16, abs=1)
    assert duty_after(minutes, True, gaps_stop=False)[0].record() is None


def test_rare_gaps_are_the_loggers_and_irregular_rows_have_none():
    rare = HOURS[HOURS % 400 < 380]
    irregular = np.random.default_rng(0).exponential(1, 3000).cumsum()
    for hours in (rare, irregular):
        assert duty_after(hours, True)[1].sum() / 3600 == pytest.approx(np.ptp(hours))


def test_one_stop_is_no_habit_and_the_wait_to_be_commissioned_is_no_stop():
    assert duty_after(HOURS, (HOURS > 100) & (HOURS // 100 != 5))[0].record() is None


def test_one_overhaul_does_not_lower_the_duty():
    overhauled = IN_SHIFT & ((HOURS < 336) | (HOURS >= 1176))
    assert mean_duty(duty_after(HOURS, overhauled)[0]) == pytest.approx(80 / 168, abs=0.05)


def saw_tooth(rows, cycle):
    return (1 + rows / 5000) * (1 - 0.4 * (-(rows + 1) / cycle % 1))


@pytest.mark.parametrize("direction", [1, -1])
def test_health_is_the_moving_maximum_and_each_peak_is_handed_on_once_with_its_age(direction):
    rows = np.arange(1000)
    values, peaks, handed = saw_tooth(rows, 48), Peaks(48 * 600, direction), []
    for k in rows:
        [row] = peaks.update(track_of([600 * k], direction * values[k]))
        assert direction * peaks.level()[0] >= values[max(k - 47, 0) : k + 1].max()
        assert direction * peaks.level()[0] <= values[max(k - 54, 0) : k + 1].max()
        handed += [(k - row["lag_s"] / 600, direction * row["health"])] * bool(row["weight"])
    assert handed == [(k, values[k]) for k in range(47, 990, 48)]


def test_a_peak_outlasts_a_stop():
    peaks, rows = Peaks(48 * 600, 1), np.arange(400)
    peaks.update(track_of(600 * rows, saw_tooth(rows, 48), running=(rows < 100) | (rows > 390)))
    assert peaks.level()[0] == saw_tooth(95, 48)


def test_peaks_are_read_from_the_filter_only_where_it_can_follow_the_saw_tooth():
    for interval, expected in ((10, 1.0), (600, 1.2)):
        peaks, track = Peaks(3600, 1), track_of(interval * np.arange(1, 500), 1.0)
        track["reading"] = 1.2
        peaks.update(track)
        assert peaks.level()[0] == expected


def test_a_reading_that_only_rises_still_hands_on_a_peak_each_cycle():
    rows = np.arange(480)
    handed = Peaks(48 * 600, 1).update(track_of(600 * rows, 1 + rows / 100))
    assert 8 <= np.count_nonzero(handed["weight"]) <= 10


def test_a_revision_of_health_reaches_the_peaks_that_are_held():
    peaks, track = Peaks(3600, 1), track_of([0, 600], [2.0, 0.5])
    track["revision"][1] = np.log(0.5)
    peaks.update(track)
    assert peaks.level()[0] == pytest.approx(1.0)


def life_of(track):
    lives = Lives(spec_of(INDICATOR).wear.setup, 1.0, 1, 0)
    elapsed = np.diff(track["time"], prepend=track["time"][0]) / SECOND
    assert lives.update(track, elapsed, np.empty((len(track), 0))) == []
    return lives.life()


def test_each_block_is_the_weighted_mean_of_its_readings():
    rng, seconds = np.random.default_rng(0), np.arange(20000.0)
    track = track_of(seconds, 0.2 + seconds / 40000)
    track["reading"] += rng.normal(0, 0.01, len(track))
    track["weight"] = rng.uniform(0.5, 1, len(track))
    life = life_of(track)
    assert len(life.blocks) == CAPACITY
    assert life.blocks[1:, START] == pytest.approx(life.blocks[:-1, END] + 1)
    assert np.diff(life.blocks[:, END]).max() < life.age / 16
    assert life.blocks[-1, END] - life.blocks[-1, START] < life.age / 500
    for block in life.blocks:
        rows = track[int(block[START]) : int(block[END]) + 1]
        ages, weights = rows["time"] / SECOND, rows["weight"]
        assert block[MASS] == pytest.approx(weights.sum())
        assert block[MIDDLE] == pytest.approx(np.average(ages, weights=weights))
        assert life.health(block[MEAN]) == pytest.approx(np.average(rows["reading"], 0, weights))


def test_no_block_averages_over_a_step():
    seconds = np.arange(20000.0)
    track = track_of(seconds, 0.2 + 0.02 * (seconds >= 5003))
    track["stepped"][5003] = True
    assert life_of(track).step_at == 5003
    assert 5003 in life_of(track).blocks[:, START]


def test_a_revision_of_health_reaches_the_whole_life():
    track = track_of(np.arange(1000.0), np.where(np.arange(1000) < 500, 0.6, 0.3))
    track["revision"][500] = np.log(0.5)
    life = life_of(track)
    assert life.health(life.blocks[:, MEAN]) == pytest.approx(0.3)
    assert life.span == pytest.approx(0.7)


def test_the_limit_is_reached_where_a_line_between_two_readings_passes_it():
    seconds = 100.0 * np.arange(40)
    life = life_of(track_of(seconds, 0.2 + seconds / 4321))
    assert (life.failed, life.reached_at) == (True, pytest.approx(0.8 * 4321))
