from calendar import timegm
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.logs import LogOptions
from monitor.errors import InputError
from monitor.sources.times import parse_time
from monitor.units import parse_unit

WHEN = timegm((2026, 3, 14, 6, 0, 5)) * 10**9


@pytest.mark.parametrize(
    "written",
    [
        "2026-03-14T06:00:05Z",
        "2026-03-14 06:00:05",
        "2026-03-14T11:30:05+05:30",
        "2026-03-14T02:00:05-0400",
        "2026/03/14 06:00:05 UTC",
        "14.03.2026 06:00:05",
        "3/14/2026 6:00:05 AM",
        "14-Mar-26 06:00:05",
        "14. März 2026 06:00:05",
        "Sat, 14 Mar 2026 06:00:05 GMT",
        "March 14, 2026 at 6:00:05 a.m.",
        "1773468005",
        1773468005,
        1773468005.0,
        1773468005000,
        1773468005000000,
        1773468005000000000,
    ],
)
def test_every_spelling_of_one_instant_is_that_instant(written):
    assert parse_time(written) == WHEN


def test_fractions_of_a_second_are_exact():
    assert parse_time("2026-03-14T06:00:05.123456789Z") == WHEN + 123_456_789
    assert parse_time(1773468005.1) == WHEN + 100_000_000


def test_twelve_am_is_midnight():
    assert parse_time("2026-03-14 12:00:05 AM") == WHEN - 6 * 3600 * 10**9


def test_a_stated_unit_and_zone_are_used():
    assert parse_time(1500, parse_unit("ms")) == 1_500_000_000
    berlin = LogOptions(timezone=ZoneInfo("Europe/Berlin"))
    assert parse_time("2026-03-14 07:00:05", options=berlin) == WHEN


def test_day_against_month_is_never_guessed():
    with pytest.raises(InputError, match="date_order"):
        parse_time("03/04/2026 06:00")
    april = parse_time("03/04/2026", options=LogOptions(date_order="day-first"))
    assert april == timegm((2026, 4, 3, 0, 0, 0)) * 10**9


@pytest.mark.parametrize(
    "written",
    ["", "soon", "2026-02-30", "2026-03-14 25:00", "9999-01-01", True, float("nan"), 1e30],
)
def test_what_is_no_time_is_refused(written):
    with pytest.raises(InputError, match="is not a time"):
        parse_time(written)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("0123456789-+:/., TZeMarPM", max_size=30) | st.floats() | st.integers())
def test_anything_gives_a_time_that_fits_64_bits_or_a_clear_error(written):
    try:
        time = parse_time(written)
    except InputError:
        return
    assert abs(time) < 2**63
