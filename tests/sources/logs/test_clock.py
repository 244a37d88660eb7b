from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from monitor.errors import InputError
from tests.sources.logs.recorded import ROWS, START, TIMES, assert_holds, iso, read, wide
from tests.support import TWO_TANK

BERLIN = ZoneInfo("Europe/Berlin")
IN_BERLIN = TWO_TANK + '[log]\ntimezone = "Europe/Berlin"'


def serial(moment):
    return (moment - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(days=1)


def written(form, zone=UTC):
    return lambda moment: moment.astimezone(zone).strftime(form)


def spaced(start, step):
    """The usual readings at other times, and those times."""
    rows = [(start + n * step, *row[1:]) for n, row in enumerate(ROWS)]
    return rows, [int(row[0].timestamp()) * 10**9 for row in rows]


DATES = {
    "offset": lambda t: t.astimezone(timezone(timedelta(hours=5, minutes=30))).isoformat(),
    "changing offset": lambda t: t.astimezone(timezone(timedelta(hours=t.minute))).isoformat(),
    "fraction": written("%Y-%m-%d %H:%M:%S.000"),
    "german": written("%d.%m.%y %H:%M:%S"),
    "american": written("%m/%d/%Y %I:%M:%S %p"),
    "month name": written("%d-%b-%y %H:%M:%S"),
    "no separators": written("%Y%m%d%H%M%S"),
    "basic iso": written("%Y%m%dT%H%M%SZ"),
    "mixed": lambda t: iso(t) if t.second % 15 else f"{t:%d.%m.%Y %H:%M:%S}",
    "unix s": lambda t: f"{t.timestamp():.0f}",
    "unix s with decimals": lambda t: f"{t.timestamp():.3f}",
    "unix ms": lambda t: f"{t.timestamp():.0f}000",
    "unix ns": lambda t: f"{t.timestamp():.0f}000000000",
    "serial": lambda t: repr(serial(t)),
    "rounded serial": lambda t: f"{serial(t):.5f}",
}


@pytest.mark.parametrize("form", DATES)
def test_every_way_to_write_a_date_gives_the_same_times(tmp_path, form):
    series, log = read(tmp_path, wide(DATES[form]))
    assert_holds(series["line"])
    assert not log.elapsed


@pytest.mark.parametrize(("form", "ms_per_count"), [("02", 10), ("03", 1), ("", 1)])
def test_parts_of_a_second_may_follow_a_space(tmp_path, form, ms_per_count):
    def count(moment):
        return (moment - START).seconds * 3 % (1000 // ms_per_count)

    text = wide(lambda t: f"{t:%Y-%m-%d %H:%M:%S} {count(t):{form}}")
    times = TIMES + [count(row[0]) * ms_per_count * 10**6 for row in ROWS]
    assert_holds(read(tmp_path, text)[0]["line"], times)


def test_date_and_time_may_be_two_columns(tmp_path):
    text = wide(written("%d.%m.%Y,%H:%M:%S"), header="Datum,Uhrzeit,h1,h2,q")
    assert_holds(read(tmp_path, text)[0]["line"])


def test_the_time_is_the_column_called_so_and_not_another_that_holds_dates(tmp_path):
    rows, times = spaced(datetime(2026, 3, 4, tzinfo=UTC), timedelta(days=1))
    rows = [(*row, iso(row[0] - timedelta(hours=7))) for row in rows]
    series, _ = read(tmp_path, wide(header="TIMESTAMP,h1,h2,q,peak_at", rows=rows))
    assert_holds(series["line"], times)


def test_a_zone_in_the_header_is_used(tmp_path):
    hawaii = written("%Y-%m-%d %H:%M:%S", timezone(timedelta(hours=-10)))
    text = wide(hawaii, header='"Date Time, GMT-10:00",h1,h2,q')
    assert_holds(read(tmp_path, text, plant=IN_BERLIN)[0]["line"])


@pytest.mark.parametrize("day", [datetime(2025, 10, 25, 23), datetime(2026, 3, 28, 23)])
@pytest.mark.parametrize("minutes", [5, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_local_times_cross_a_clock_change(tmp_path, day, minutes, direction):
    rows, times = spaced(day.replace(tzinfo=UTC), timedelta(minutes=minutes))
    text = wide(written("%d.%m.%Y %H:%M", BERLIN), rows=rows[::direction])
    assert_holds(read(tmp_path, text, plant=IN_BERLIN)[0]["line"], times)


def test_each_tag_crosses_the_clock_change_by_itself(tmp_path):
    rows, times = spaced(datetime(2025, 10, 25, 23, tzinfo=UTC), timedelta(minutes=5))
    lines = [
        f"{tag},{row[0].astimezone(BERLIN):%Y-%m-%d %H:%M},{row[n]}\n"
        for n, tag in enumerate(("h1", "h2", "q"), 1)
        for row in rows
    ]
    series, _ = read(tmp_path, "tag,time,value\n" + "".join(lines), plant=IN_BERLIN)
    assert_holds(series["line"], times)


def test_a_short_zone_name_needs_the_zone(tmp_path):
    text = wide(written("%Y-%m-%d %H:%M:%S %Z", BERLIN))
    with pytest.raises(InputError, match=r"'CET'.*timezone"):
        read(tmp_path, text)
    assert_holds(read(tmp_path, text, plant=IN_BERLIN)[0]["line"])


def test_day_against_month_is_refused_until_the_plant_file_says(tmp_path):
    rows, times = spaced(datetime(2026, 3, 4, tzinfo=UTC), timedelta(seconds=5))
    text = wide(written("%d/%m/%Y %H:%M:%S"), rows=rows)
    with pytest.raises(InputError, match=r"'04/03/2026'.*date_order"):
        read(tmp_path, text)
    series, _ = read(tmp_path, text, plant=TWO_TANK + '[log]\ndate_order = "day-first"')
    assert_holds(series["line"], times)


def test_an_order_that_the_log_contradicts_is_refused(tmp_path):
    rows, _ = spaced(datetime(2026, 3, 4, tzinfo=UTC), timedelta(hours=5))
    text = wide(written("%m/%d/%Y %H:%M"), rows=rows)
    with pytest.raises(InputError, match="'03/13/2026' cannot be"):
        read(tmp_path, text, plant=TWO_TANK + '[log]\ndate_order = "day-first"')


def test_days_are_not_taken_for_years(tmp_path):
    rows, times = spaced(datetime(2026, 3, 14, tzinfo=UTC), timedelta(hours=1))
    text = wide(written("%y/%m/%d %H:%M"), rows=rows)
    with pytest.raises(InputError, match="year first or last"):
        read(tmp_path, text)
    series, _ = read(tmp_path, text, plant=TWO_TANK + '[log]\ndate_order = "year-first"')
    assert_holds(series["line"], times)


@pytest.mark.parametrize("form", ["%d/%m/%y %H:%M", "%m/%d/%y %H:%M"])
def test_a_later_day_or_another_file_settles_day_against_month(tmp_path, monkeypatch, form):
    monkeypatch.setattr("monitor.sources.logs.delimited.HEAD_ROWS", 10)
    monkeypatch.setattr("monitor.text.BLOCK", 300)
    rows, times = spaced(datetime(2026, 3, 4, tzinfo=UTC), timedelta(hours=5))
    assert_holds(read(tmp_path, wide(written(form), rows=rows))[0]["line"], times)
    halves = [wide(written(form), rows=part) for part in (rows[:20], rows[20:])]
    assert_holds(read(tmp_path, *halves)[0]["line"], times)


@pytest.mark.parametrize(
    ("name", "per_second"), [("Time(s)", 1), ("t_ms", 1000), ("elapsed [min]", 1 / 60), ("t", 1)]
)
def test_elapsed_time_takes_its_unit_from_the_header(tmp_path, name, per_second):
    text = wide(lambda t: str((t - START).seconds * per_second), header=f"{name},h1,h2,q")
    series, log = read(tmp_path, text)
    assert_holds(series["line"], TIMES - TIMES[0])
    assert log.elapsed
    assert bool(log.tally.warnings) == (name == "t")


def test_the_plant_file_names_a_time_that_is_not_plain(tmp_path):
    text = wide(lambda t: str((t - START).seconds), header="cycles,h1,h2,q")
    with pytest.raises(InputError, match=r"signals\.time"):
        read(tmp_path, text)
    series, _ = read(tmp_path, text, plant=TWO_TANK + 'signals.time = {from="cycles", unit="h"}')
    assert_holds(series["line"], (TIMES - TIMES[0]) * 3600)


def test_times_that_a_spreadsheet_cut_to_minutes_run_on_past_the_hour(tmp_path):
    rows, _ = spaced(START.replace(minute=58), timedelta(seconds=5))
    series, log = read(tmp_path, wide(written("%M:%S.0"), rows=rows))
    assert_holds(series["line"], TIMES - TIMES[0] + (58 * 60 + 5) * 10**9)
    assert "spreadsheet has cut" in log.tally.warnings[0]


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (lambda t: f"{t.timestamp() * 1000:.5E}", "spreadsheet has rounded"),
        (lambda t: str(46000 + (t - START).seconds), "spreadsheet's date or elapsed time"),
        (written("%M:%S"), "hours and minutes, or minutes and seconds"),
        (lambda _: "########", "not a time"),
    ],
)
def test_unclear_times_are_refused_with_the_cause(tmp_path, time, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, wide(time))


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.0"])
def test_rows_with_impossible_times_are_counted(tmp_path, form):
    years = [datetime(year, 1, 1, tzinfo=UTC) for year in (1601, 1970, 2099, 2610, 9999)]
    rows = ROWS[:30] + [(moment, 9, 9, 9) for moment in years] + ROWS[30:]
    series, log = read(tmp_path, wide(written(form), rows=rows))
    assert_holds(series["line"])
    assert log.skipped == {
        "rows with no readable time": 3,
        "rows dated years away from the rest": 2,
    }


def test_dates_and_elapsed_time_do_not_mix(tmp_path):
    with pytest.raises(InputError, match="some have dates and some elapsed"):
        read(tmp_path, wide(), wide(lambda t: str((t - START).seconds)))
