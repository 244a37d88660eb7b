"""Exports whose devices, flags or times stand where a plain table does not have them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from monitor.errors import InputError
from monitor.sources.tally import BAD_QUALITY, OTHER_DEVICES, UNSET_CLOCK
from tests.sources.logs.recorded import read
from tests.sources.scans import SCANS, expected, iso, logged, ms, seconds, strainer

PLANT = strainer("dp")
LAG = timedelta(seconds=13)


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header.split(","), *rows])


def two_devices(header="time,device_id,dp", names=("F1", "F2"), *tag):
    first = [(iso(time), names[0], *tag, drop) for time, drop in SCANS]
    return table(header, first + [(iso(time + LAG), names[1], *tag, 8) for time, _ in SCANS])


@pytest.mark.parametrize(
    ("text", "column", "first"),
    [
        (two_devices(), "device_id", '"F1"'),
        (two_devices("time,Well No,dp", (17, 18)), "Well No", "17"),
        (two_devices("time,devEUI,field,value", ("F1", "F2"), "dp"), "devEUI", '"F1"'),
    ],
    ids=["wide", "numbered", "by tag"],
)
def test_two_devices_are_refused_until_one_is_chosen_or_both_routed(
    tmp_path, monkeypatch, text, column, first
):
    monkeypatch.setattr("monitor.text.BLOCK", 500)
    with pytest.raises(InputError, match=f"several devices, which '{column}' tells apart"):
        logged(tmp_path, PLANT, text)
    drops, log = logged(tmp_path, strainer("dp", f'where = {{ "{column}" = {first} }}'), text)
    assert (drops, log.skipped) == (expected(), {OTHER_DEVICES: 30})
    routed = strainer("dp", more=f'[log]\nasset = "{column}"', asset=first)
    assert logged(tmp_path, routed, text, first.strip('"'))[0] == expected()


def test_each_signal_and_asset_may_choose_a_device_of_its_own(tmp_path):
    plant = """[assets.a]
    model = "pipe"
    fails_at = "50 kPa"
    signals.pressure_in = { from = "dp", unit = "kPa", where = { device_id = "F1" } }
    signals.pressure_out = { from = "dp", unit = "kPa", where = { device_id = "F2" } }
    """ + strainer("dp", 'where = { device_id = "F2" }')
    series, _ = read(tmp_path, two_devices(), plant=plant)
    assert series["a"].values[::2, 0].round(6).tolist() == list(expected().values())
    assert set(series["a"].values[1::2, 1]) == set(series["strainer"].values[:, 0]) == {8000}


def test_a_column_of_any_name_that_splits_the_readings_is_named_in_a_warning(tmp_path):
    _, log = logged(tmp_path, PLANT, two_devices("time,Ort,dp"))
    assert "which 'Ort' tells apart" in log.tally.warnings[0]


def test_kinds_of_reading_that_come_a_few_times_each_are_no_devices(tmp_path):
    rows = [(iso(t), f"test {'abcde'[n % 5]}", v + n % 5) for n, (t, v) in enumerate(SCANS)]
    assert not logged(tmp_path, PLANT, table("time,occasion,dp", rows))[1].tally.warnings


@pytest.mark.parametrize("run", [15, 5], ids=["replaced", "in turns"])
def test_devices_that_do_not_report_at_once_are_one_signal(tmp_path, run):
    rows = [(iso(time), f"S{n // run % 2}", drop) for n, (time, drop) in enumerate(SCANS)]
    drops, log = logged(tmp_path, PLANT, table("time,serial,dp", rows))
    assert (drops, log.tally.warnings) == (expected(), [])


@pytest.mark.parametrize(("good", "bad", "held"), [(1, 0, 0), (0, 1, 19.5), (192, 0, 19.5)])
def test_an_outage_that_opens_the_log_and_outlasts_the_rest_does_not_pass_for_good(
    tmp_path, monkeypatch, good, bad, held
):
    monkeypatch.setattr("monitor.sources.logs.delimited.HEAD_ROWS", 20)
    outage = [(iso(SCANS[0][0] - timedelta(minutes=50 - n)), held, bad) for n in range(50)]
    text = table("time,dp,dp.Quality", outage + [(iso(time), drop, good) for time, drop in SCANS])
    drops, log = logged(tmp_path, PLANT, text)
    assert (drops, log.skipped) == (expected(), {BAD_QUALITY: 50})


@pytest.mark.parametrize(
    ("column", "good", "bad", "more"),
    [
        ("Status", "in-alarm", "out-of-service", ""),
        ("QualityCode", 192, 516, ""),
        ("Validity", 1, 2, ""),
        ("Marker", "A", "U", '[log]\nquality = { from = "Marker", good = "a" }'),
    ],
)
def test_other_historians_flags(tmp_path, column, good, bad, more):
    rows = [("dp", ms(t), v, good if n % 5 else bad) for n, (t, v) in enumerate(SCANS)]
    header = f"tag,time,value,{column}"
    drops, log = logged(tmp_path, strainer("dp", more=more), table(header, rows))
    assert drops == expected([scan for n, scan in enumerate(SCANS) if n % 5])
    assert log.skipped == {BAD_QUALITY: 6}


@pytest.mark.parametrize(
    "header",
    [
        "TT Time,TT ValueY,dp Time,dp ValueY",
        "Timestamp,TT,Timestamp,dp",
        "TT,,dp,",
        ",TT,,dp",
        "TT,,dp,\nTimestamp,Value,Timestamp,Value",
    ],
)
def test_each_signal_may_have_a_time_column_of_its_own(tmp_path, header):
    rows = [(iso(time + LAG), 71.5, iso(time), drop) for time, drop in SCANS]
    rows[25:] = [("", "", *row[2:]) for row in rows[25:]]
    assert logged(tmp_path, PLANT, table(header, rows))[0] == expected()


def test_a_signals_own_time_may_follow_it(tmp_path):
    rows = [(71.5, ms(time + LAG), drop, ms(time)) for time, drop in SCANS]
    assert logged(tmp_path, PLANT, table("TT,TT_time,dp,dp_time", rows))[0] == expected()


def test_a_column_of_milliseconds_does_not_upset_the_repeated_hour(tmp_path):
    start, zone = datetime(2025, 10, 26, 0, 0, tzinfo=UTC), ZoneInfo("Europe/Berlin")
    moments = [start + timedelta(minutes=10 * (n // 2)) for n in range(30)]
    rows = [
        (f"{moment.astimezone(zone):%Y-%m-%d,%H:%M:%S}", 500 * (n % 2), "dp", 20)
        for n, moment in enumerate(moments)
    ]
    plant = strainer("dp", more='[log]\ntimezone = "Europe/Berlin"')
    drops, _ = logged(tmp_path, plant, table("Date,Time,Millitm,Tagname,Value", rows))
    assert list(drops) == [seconds(t) * 10**9 + n % 2 * 5 * 10**8 for n, t in enumerate(moments)]


@pytest.mark.parametrize("form", ["%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S +0000 %Y"])
def test_the_year_may_come_after_the_time(tmp_path, form):
    text = table("t_stamp,dp", [(f"{time:{form}}", drop) for time, drop in SCANS])
    assert logged(tmp_path, PLANT, text)[0] == expected()


def test_an_asset_column_that_is_empty_throughout_is_ignored(tmp_path):
    text = table("time,Asset,dp", [(iso(time), "", drop) for time, drop in SCANS])
    assert logged(tmp_path, PLANT, text)[0] == expected()


def test_a_long_spell_of_an_unset_clock_is_dropped(tmp_path):
    unset = [(f"2000-01-01T00:{n:02}:00Z", 1) for n in range(20)]
    drops, log = logged(tmp_path, PLANT, table("time,dp", unset + [(iso(t), v) for t, v in SCANS]))
    assert (drops, log.skipped) == (expected(), {UNSET_CLOCK: 20})


@pytest.mark.parametrize(
    "text",
    [
        table("dp", [[drop] for _, drop in SCANS]),
        table("tag,value", [row for _, drop in SCANS for row in (("TT", 71), ("dp", drop))]),
    ],
    ids=["wide", "by tag"],
)
def test_a_log_with_no_time_can_state_its_interval(tmp_path, monkeypatch, text):
    monkeypatch.setattr("monitor.text.BLOCK", 64)
    with pytest.raises(InputError, match="every = "):
        logged(tmp_path, PLANT, text)
    drops, log = logged(tmp_path, strainer("dp", more='signals.time.every = "250 ms"'), text)
    assert drops == dict(zip(range(0, 10**10, 250_000_000), expected().values(), strict=False))
    assert log.elapsed


def test_a_timer_does_not_stand_in_for_a_time_that_cannot_be_read(tmp_path):
    text = table(
        "TimeStamp,dp,Cycle time", [("day 1 noon", v, n) for n, (_, v) in enumerate(SCANS)]
    )
    with pytest.raises(InputError, match="'TimeStamp' holds 'day 1 noon'"):
        logged(tmp_path, PLANT, text)
