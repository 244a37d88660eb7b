"""The quality, the time and the encoding of live values."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.sources.tally import BAD_QUALITY, UNSET_CLOCK
from tests.sources.scans import (
    ARRIVAL,
    SCANS,
    Live,
    as_lines,
    expected,
    iso,
    logged,
    seconds,
    strainer,
)


@pytest.mark.parametrize("outage", [range(20), range(10, 16)], ids=["first", "later"])
@pytest.mark.parametrize(
    ("field", "good", "bad", "stated"),
    [
        ("Quality", "GOOD", "Uncertain", ""),
        ("dp_quality", "good", "BadNotConnected", ""),
        ("valid", True, False, ""),
        ("quality", 192, 0, ""),
        ("quality", 192, 24, ""),
        ("quality", 1, 0, ""),
        ("quality", 0, 8, ""),
        ("StatusCode", 0, -2147155968, ""),
        ("status", "OK", "stale", ""),
        ("health", 7, 2, 'quality = { from = "health", good = [7, 9] }'),
    ],
)
def test_a_rows_quality_spoils_it_wherever_the_outage_lies(
    tmp_path, outage, field, good, bad, stated
):
    rows = [
        {"time": iso(time), "dp": 0 if n in outage else drop, field: bad if n in outage else good}
        for n, (time, drop) in enumerate(SCANS)
    ]
    live = Live(strainer("dp", stated), rows)
    drops, log = logged(tmp_path, strainer("dp", stated), as_lines(rows))
    assert live.drops == drops == expected([s for n, s in enumerate(SCANS) if n not in outage])
    assert live.skipped == log.skipped == {BAD_QUALITY: len(outage)}


@pytest.mark.parametrize("code", [7, "ZZ"])
def test_a_flag_that_is_not_understood_gets_one_warning_with_the_cure(tmp_path, code):
    rows = [{"time": iso(time), "dp": drop, "quality": code} for time, drop in SCANS]
    live, (drops, log) = (
        Live(strainer("dp"), rows),
        logged(tmp_path, strainer("dp"), as_lines(rows)),
    )
    assert live.drops == drops == expected()
    assert live.warnings == log.tally.warnings
    [warning] = live.warnings
    assert f"{code!r}, which is not understood" in warning
    assert 'quality = { from = "quality", good =' in warning


@pytest.mark.parametrize(
    ("keys", "fields"),
    [
        ("", lambda n: {"status": n % 3}),
        ("", lambda n: {"status": "pump fault"}),
        ("", lambda n: {"q": 190 + n}),
        ("", lambda n: {"linkquality": 180 + n}),
        ("quality = false", lambda n: {"quality": "bad"}),
    ],
)
def test_what_is_no_quality_of_the_data_spoils_nothing(keys, fields):
    rows = [{"time": iso(time), "dp": drop, **fields(n)} for n, (time, drop) in enumerate(SCANS)]
    live = Live(strainer("dp", keys), rows)
    assert (live.drops, live.warnings) == (expected(), [])


@pytest.mark.parametrize("minutes", [5, 30, 60])
@pytest.mark.parametrize("repeats", [1, 2], ids=["once", "redelivered"])
def test_local_times_cross_autumns_repeated_hour(minutes, repeats):
    start, zone = datetime(2025, 11, 2, 4, 30, tzinfo=UTC), ZoneInfo("America/New_York")
    scans = [(start + timedelta(minutes=minutes * n), 20.0 + n) for n in range(40)]
    rows = [
        {"d": {"dp": {"value": drop, "ts": f"{time.astimezone(zone):%Y-%m-%d %H:%M:%S}"}}}
        for time, drop in scans
        for _ in range(repeats if minutes == 5 else 1)
    ]
    plant = strainer("dp", more='[log]\ntimezone = "America/New_York"')
    assert Live(plant, rows).drops == expected(scans)


def test_after_a_restart_in_the_repeated_hour_the_arrival_tells_the_pass():
    plant = strainer("dp", more='[log]\ntimezone = "Europe/Berlin"')
    for hour in (0, 1):
        now = seconds(datetime(2026, 10, 25, hour, 30, tzinfo=UTC)) * 10**9
        assert list(Live(plant, [{"time": "2026-10-25T02:30:00", "dp": 1}], now).drops) == [now]


@pytest.mark.parametrize("unset", [7, "2000-01-01 00:00:07", "1980-01-06T00:00:07Z"])
def test_samples_from_before_the_clock_is_set_are_dropped_and_counted(unset):
    rows = [{"ts": unset if n < 4 else seconds(t), "dp": v} for n, (t, v) in enumerate(SCANS)]
    live = Live(strainer("dp"), rows)
    assert (live.drops, live.skipped) == (expected(SCANS[4:]), {UNSET_CLOCK: 4})


def test_a_count_since_boot_is_refused_even_once_it_looks_like_a_date_and_each_cure_works():
    counts = [940_000_000 + 3_600_000 * n for n in range(30)]
    rows = [{"ts": count, "dp": 20} for count in counts]
    live = Live(strainer("dp"), rows)
    assert not live.readings
    assert "counts from boot" in live.refusals[-1].detail
    stamped = Live(strainer("dp", more="signals.time = { on_arrival = true }"), rows)
    assert list(stamped.drops) == [ARRIVAL + n * 10**9 for n in range(30)]
    counted = Live(strainer("dp", more='signals.time = { unit = "ms" }'), rows)
    assert list(counted.drops) == [count * 10**6 for count in counts]


def test_a_count_since_boot_inside_an_object_is_refused_unless_the_message_has_a_time():
    inner = {"d": {"ts": 5000, "dp": SCANS[0][1]}}
    assert "counts from boot" in Live(strainer("dp"), [inner]).refusals[0].detail
    assert Live(strainer("dp"), [inner | {"time": iso(SCANS[0][0])}]).drops == expected(SCANS[:1])


def test_a_clock_that_stands_still_gets_a_warning_and_a_repeated_message_does_not():
    rows = [{"time": iso(SCANS[0][0]), "dp": drop} for _, drop in SCANS]
    assert "have the same time" in Live(strainer("dp"), rows).warnings[0]
    assert not Live(strainer("dp"), rows[:1] * 30).warnings


def test_a_named_time_that_is_absent_is_told_of():
    plant = strainer("dp", more='signals.time.from = "rx_tiem"')
    misspelt = Live(plant, [{"rx_time": iso(SCANS[0][0]), "dp": 1}])
    assert not misspelt.readings
    assert "'rx_tiem'" in misspelt.refusals[0].detail
    assert "Did you mean 'rx_time'?" in misspelt.refusals[0].detail
    timeless = Live(plant, [{"dp": 1}])
    assert list(timeless.drops) == [ARRIVAL]
    assert "stamped on arrival" in timeless.warnings[0]


@pytest.mark.parametrize(("key", "more"), [("msec", ""), ("f", 'signals.time.milliseconds = "f"')])
def test_milliseconds_may_have_a_field_of_their_own(tmp_path, key, more):
    rows = [{"time": iso(SCANS[n // 4][0]), key: 250 * (n % 4), "dp": 20 + n} for n in range(8)]
    start = seconds(SCANS[0][0]) * 10**9
    times = [start + n // 4 * 60 * 10**9 + n % 4 * 250_000_000 for n in range(8)]
    plant = strainer("dp", more=more)
    assert (
        list(Live(plant, rows).drops) == list(logged(tmp_path, plant, as_lines(rows))[0]) == times
    )


@pytest.mark.parametrize(
    ("keys", "text", "kpa"),
    [
        ('encoding = "hex"', "0129", 297),
        ('encoding = "hex"', "0x01E2", 482),
        ('encoding = "signed-hex"', "FF38", -200),
        ('encoding = "hex", bits = [2, 15]', "04A7", 297),
        ('encoding = "signed-hex", bits = [16, 31]', "ff fe 00 01", -2),
        ('encoding = "decimal"', "0129", 129),
    ],
)
def test_stated_hex_is_read_live_and_in_a_log(tmp_path, keys, text, kpa):
    time, plant = SCANS[0][0], strainer("pdin", keys)
    assert Live(plant, [{"time": iso(time), "pdin": text}]).drops == expected([(time, kpa)])
    csv = f"time,other,pdin\n{iso(time)},1,{text}\n"
    assert logged(tmp_path, plant, csv)[0] == expected([(time, kpa)])


def test_hex_that_is_not_stated_gives_no_number(tmp_path):
    rows = [{"time": iso(time), "p": f"{0x1DE + n:04X}"} for n, (time, _) in enumerate(SCANS)]
    live = Live(strainer("p"), rows)
    assert not live.readings
    assert 'encoding = "hex"' in live.refusals[-1].detail
    assert not Live(strainer("pdin"), [{"pdin": "0129"}]).readings
    with pytest.raises(InputError, match="look like hex"):
        logged(tmp_path, strainer("p"), as_lines(rows))


def test_digits_with_a_leading_zero_are_a_decimal_with_a_warning():
    live = Live(strainer("p"), [{"p": "0129"}])
    assert list(live.drops.values()) == [129_000]
    assert "read as a decimal" in live.warnings[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("bits = [0, 7]", "Add encoding"),
        ('encoding = "hex", bits = [9, 2]', "lowest bit and the highest"),
        ('encoding = "hexx"', "Did you mean 'hex'"),
        ("where = { id = [] }", "where.id: must be text"),
        ('quality = { form = "q" }', "Did you mean 'from'"),
    ],
)
def test_a_wrong_key_is_refused_with_the_cure(keys, cause):
    with pytest.raises(InputError, match=cause):
        parse_plant(strainer("dp", keys))
