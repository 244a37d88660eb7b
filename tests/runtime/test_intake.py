"""Readings and maintenance in any order in, an ordered stream out."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import msgpack

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Event, Maintenance
from monitor.runtime.intake import Intake
from monitor.runtime.ordering import Moment
from tests.support import TWO_TANK

NOW = 1_800_000_000
DAY, YEAR = 86400, 365 * 86400
PAST = NOW - 100 * DAY
NAN = math.nan
WHOLE = (1.0, 2.0, 3.0)


class Bench:
    """An intake with clocks in seconds, which only `wait` moves."""

    def __init__(self, keys='lateness = "0 s"', plant=TWO_TANK):
        self.spec = parse_plant(plant + keys).asset("line")
        self.intake, self.out = Intake(self.spec), []
        self.wall, self.listening, self.settling = NOW, 0, False

    @property
    def moment(self):
        return Moment(int(self.wall * SECOND), int(self.listening * SECOND), self.settling)

    @property
    def times(self):
        items = (item for item in self.out if not isinstance(item, Event))
        return [i.action if isinstance(i, Maintenance) else i[0] // SECOND for i in items]

    @property
    def dropped(self):
        return [(reason, time // SECOND) for reason, (time, _) in self.intake.dropped]

    def send(self, *times, values=WHOLE):
        for time in times:
            self.out += self.intake.read([(time * SECOND, list(values))], self.moment)

    def clean(self, time):
        self.out += self.intake.announce(Maintenance(time * SECOND, "cleaned"))

    def wait(self, seconds, listening=True):
        self.wall += seconds
        self.listening += seconds * listening
        self.out += self.intake.tick(self.moment) or []

    def save_and_load(self):
        state, dropped = msgpack.encode(self.intake.state()), self.intake.dropped
        self.intake = Intake(self.spec)
        self.intake.restore(msgpack.decode(state))
        self.intake.dropped = dropped


def alone(column):
    return [value if n == column else NAN for n, value in enumerate(WHOLE)]


def test_samples_within_the_lateness_are_put_in_order_and_later_ones_are_counted():
    bench = Bench('lateness = "3 s"')
    bench.send(*(PAST + n for n in (0, 2, 1, 4, 3, 4, 8, 2)))
    assert bench.times == [PAST + n for n in range(5)]
    assert bench.dropped == [("duplicate", PAST + 4), ("late", PAST + 2)]


def test_the_last_samples_come_out_once_the_stream_has_been_quiet_for_the_lateness():
    bench = Bench('lateness = "3 s"')
    bench.send(PAST, PAST + 1)
    bench.wait(2.9)
    assert bench.times == []
    bench.wait(0.2)
    assert bench.times == [PAST, PAST + 1]


def test_sensors_with_one_timestamp_make_one_row_even_with_no_lateness():
    bench = Bench()
    for column in (2, 0, 1):
        assert bench.out == []
        bench.send(PAST, values=alone(column))
    assert bench.out == [(PAST * SECOND, list(WHOLE))]


def test_a_dead_sensor_delays_rows_only_for_a_moment():
    bench = Bench()
    for step in range(10):
        bench.send(PAST + step, values=(1.0, NAN, 3.0))
        bench.wait(1)
    assert bench.times == [PAST + step for step in range(9)]


def test_a_sensor_that_is_catching_up_is_waited_for_as_long_as_it_keeps_coming():
    bench = Bench()
    bench.send(*range(PAST, PAST + 20), values=(1.0, NAN, 3.0))
    for time in range(PAST, PAST + 20):
        bench.wait(1)
        bench.send(time, values=alone(1))
    assert [values for _, values in bench.out] == [list(WHOLE)] * 20


def test_an_outage_does_not_flush_a_row_that_the_backlog_completes():
    bench = Bench()
    bench.send(PAST, values=(1.0, NAN, 3.0))
    bench.wait(3600, listening=False)
    bench.settling = True
    bench.wait(4)
    bench.send(PAST, values=alone(1))
    assert bench.out == [(PAST * SECOND, list(WHOLE))]


@given(st.sampled_from([0, 7, PAST + 3600, NOW, NOW + 30 * DAY, 4_070_908_800]), st.integers(0, 5))
@settings(derandomize=True)
def test_one_wrong_timestamp_costs_no_other_sample(wrong, place):
    bench, times = Bench(), [PAST + 5 * n for n in range(10)]
    place = max(place, wrong > PAST and wrong <= NOW)  # as a first sample that could be right
    bench.send(*times[:place], wrong, *times[place:])
    bench.wait(60)
    assert bench.times == times
    assert [time for _, time in bench.dropped] == [wrong]


def test_a_sample_of_1970_does_not_slip_in_while_the_first_true_one_waits():
    bench = Bench('lateness = "3 s"')
    bench.send(PAST, 0, PAST + 5)
    bench.wait(3)
    assert (bench.times, bench.dropped) == ([PAST, PAST + 5], [("late", 0)])


def test_a_gateway_stuck_in_2099_is_never_believed():
    bench = Bench()
    bench.send(PAST, *range(4_070_908_800, 4_070_908_900), PAST + 5)
    assert bench.times == [PAST, PAST + 5]


def test_a_punctual_asset_is_not_believed_about_next_month():
    bench = Bench()
    for _ in range(20):
        bench.wait(60)
        bench.send(bench.wall)
    bench.send(*range(NOW + 30 * DAY, NOW + 30 * DAY + 10), bench.wall + 1)
    assert bench.times[-2:] == [bench.wall, bench.wall + 1]


def test_a_backlog_with_long_gaps_is_taken_whole_even_if_one_sample_ends_it():
    bench = Bench()
    times = [PAST, PAST + 5, *range(PAST + 40 * DAY, PAST + 40 * DAY + 25, 5), PAST + 90 * DAY]
    bench.send(*times)
    bench.wait(3)
    assert (bench.times, bench.dropped) == (times, [])


def test_a_hole_in_steady_samples_is_an_event_and_samples_in_bursts_are_not():
    bench = Bench()
    bench.send(*range(PAST, PAST + 300, 5), *range(PAST + 1495, PAST + 1510, 5))
    bench.send(*(PAST + 2000 + 600 * burst + n for burst in range(20) for n in range(3)))
    bench.wait(3)
    [gap] = [item for item in bench.out if isinstance(item, Event)]
    assert (gap.time, gap.kind) == ((PAST + 1495) * SECOND, "gap")
    assert "20 min" in gap.message


def test_the_first_sample_after_a_long_shutdown_is_taken_at_once():
    bench = Bench()
    bench.send(NOW - 5, NOW)
    bench.wait(2 * YEAR, listening=False)
    bench.send(bench.wall)
    assert bench.times[-1] == NOW + 2 * YEAR


def test_a_fast_simulation_may_run_years_into_the_future():
    bench, times = Bench(), list(range(NOW, NOW + 3 * YEAR, 7 * DAY))
    bench.send(*times)
    assert bench.times == times


@pytest.mark.parametrize("ahead", [600, 3600, 30 * DAY])
@pytest.mark.parametrize("wrong", [3, 4, 50])
@pytest.mark.parametrize("pace", [1, 10])
def test_agreeing_timestamps_from_the_future_cost_no_true_sample(ahead, wrong, pace):
    bench, true = Bench(), []
    for step in range(wrong + 20):
        bench.wait(pace)
        if 10 <= step < 10 + wrong:
            bench.send(bench.wall + ahead)
        else:
            true.append(bench.wall)
            bench.send(bench.wall)
    assert bench.times == true
    assert [reason for reason, _ in bench.dropped] == ["wild time"] * wrong


@pytest.mark.parametrize("place", [0, 1, 5])
@pytest.mark.parametrize("start", [NOW + 3600, NOW + 200 * DAY])
def test_nor_do_they_at_the_start_or_within_a_backlog(place, start):
    bench, times = Bench(), [PAST + 5 * n for n in range(10)]
    bench.send(*times[:place], start, start + 5, start + 10, *times[place:])
    bench.wait(3600)
    assert bench.times == times


@pytest.mark.parametrize("before", [0, 1, 10])
@pytest.mark.parametrize(("pace", "pause"), [(1, 30), (60, 0), (60, 1800), (3600, 0)])
def test_nor_does_a_slow_pace_or_a_pause_after_them(before, pace, pause):
    bench, true = Bench(), []
    for step in range(before + 8):
        bench.wait(pace + pause * (step == before + 3))
        if before <= step < before + 3:
            bench.send(bench.wall + 12 * 3600)
        else:
            true.append(bench.wall)
            bench.send(bench.wall)
    assert bench.times == true
    assert [reason for reason, _ in bench.dropped] == ["wild time"] * 3


def test_one_sensor_with_a_clock_that_stays_ahead_blocks_no_other():
    bench = Bench()
    for step in range(200):
        bench.wait(10)
        bench.send(bench.wall + 3600 * (step > 10), values=alone(0))
        bench.send(bench.wall, values=(NAN, 2.0, 3.0))
    bench.wait(3)
    assert bench.times == list(range(NOW + 10, NOW + 2001, 10))


def test_a_gateway_whose_clock_stays_ahead_is_believed_in_the_end_and_loses_nothing():
    bench, times = Bench(), []
    for step in range(80):
        bench.wait(10)
        times.append(bench.wall + 3600 * (step > 10))
        bench.send(times[-1])
    assert (bench.times, bench.dropped) == (times, [])


def test_maintenance_takes_its_place_among_the_samples_or_acts_at_once_when_late():
    bench = Bench()
    bench.clean(PAST + 10)
    bench.send(PAST, PAST + 5, PAST + 10, PAST + 15)
    bench.clean(PAST + 1)
    assert bench.times == [PAST, PAST + 5, "cleaned", PAST + 10, PAST + 15, "cleaned"]


def test_maintenance_acts_on_a_stopped_line_unless_a_backlog_may_come_first():
    bench = Bench()
    bench.send(PAST, PAST + 5)
    bench.clean(PAST + 8)
    bench.clean(NOW)
    bench.wait(YEAR)
    assert bench.times == [PAST, PAST + 5, "cleaned"]


def test_silence_is_judged_by_the_pace_of_samples_or_of_their_batches():
    bench = Bench()
    bench.send(*range(NOW - 600, NOW, 60))
    assert bench.intake.stale_after() == 5 * 60 * SECOND
    for _ in range(3):
        bench.wait(3600)
        bench.send(*range(bench.wall - 3600, bench.wall, 60))
    assert bench.intake.stale_after() == 3 * 3600 * SECOND


def test_signals_that_report_on_change_are_never_silent_unless_the_plant_file_says_so():
    on_change = TWO_TANK.replace("noise =", "on_change = true, noise =")
    assert Bench(plant=on_change).intake.stale_after() is None
    assert Bench('stale_after = "1 h"', on_change).intake.stale_after() == 3600 * SECOND


TIMES = st.integers(PAST, PAST + 30) | st.sampled_from([5, PAST + DAY, PAST + DAY + 1, NOW + DAY])
STEPS = st.one_of(
    st.tuples(st.just("send"), TIMES, st.sampled_from([WHOLE, *map(alone, range(3))])),
    st.tuples(st.just("wait"), st.integers(0, 4), st.none()),
    st.tuples(st.just("clean"), TIMES, st.none()),
)


@given(st.lists(STEPS, max_size=40), st.sampled_from([0, 3]))
@settings(derandomize=True, max_examples=150, deadline=None)
def test_times_always_rise_and_saving_anywhere_changes_nothing(steps, lateness):
    plain, saved = benches = [Bench(f'lateness = "{lateness} s"') for _ in range(2)]
    for verb, number, values in steps:
        for bench in benches:
            getattr(bench, verb)(number, **({"values": values} if values else {}))
        saved.save_and_load()
    times = [time for time in plain.times if time != "cleaned"]
    assert times == sorted(set(times))
    assert msgpack.encode(saved.out) == msgpack.encode(plain.out)
    assert saved.dropped == plain.dropped


def test_the_samples_of_one_message_may_be_in_any_order():
    bench, times = Bench(), [PAST + 600 * n for n in (0, 90, 1, 40, 2, 3, 91, 92, 41, 42, 4)]
    bench.out += bench.intake.read([(time * SECOND, list(WHOLE)) for time in times], bench.moment)
    bench.wait(3)
    assert (bench.times, bench.dropped) == (sorted(times), [])
