import re
from datetime import datetime

import polars as pl
import pytest

from monitor import InputError, Maintenance
from monitor.config.plant import parse_plant
from monitor.records import HOUR, SECOND
from monitor.sources.logs.tally import Tally
from monitor.sources.maintenance_file import read_maintenance
from tests.support import shared

ASSET = '[assets.{}]\nmodel = "indicator"\nfails_at = 1\nsignals.value = {{}}\n'
PLANT = ASSET.format("a") + ASSET.format("b")


def cleaned(*dates):
    times = (int(datetime.fromisoformat(f"{date}+00:00").timestamp()) * SECOND for date in dates)
    return [Maintenance(time, "cleaned") for time in times]


@pytest.fixture
def read(tmp_path):
    def read(text, assets=("a",), *, elapsed=False, plant=PLANT):
        (tmp_path / "work.csv").write_text(text)
        tally = Tally()
        work = read_maintenance(
            tmp_path / "work.csv", parse_plant(plant), assets, elapsed=elapsed, tally=tally
        )
        return work, {reason.removeprefix("maintenance "): n for reason, n in tally.skipped.items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,action\n2026-03-14 06:30,cleaned\n2026-05-20 00:00,cleaned",
        "time,action\n46095.27083333,cleaned\n46162,cleaned\n",
        "time\n2026-05-20 00:00\n2026-03-14 06:30\n",
        "date\n14 Mar 2026 06:30\n20 May 2026 00:00\n",
        "Work log\n\nDatum;Uhrzeit;Arbeit\n14.03.2026;06:30;Filterwechsel\n20.05.2026;00:00;CIP\n",
        "No,Equipment,Work,Date\n1,A,Filter CHANGED,3/14/2026 6:30 AM\n2,a,pigged,5/20/2026\n",
        "start,cleaned\n2026-01-01,2026-03-14T06:30:00Z\n2026-03-14,2026-05-20T00:00:00Z\n",
        "started,finished,cost\n2026-03-13,2026-03-14 06:30,5\n2026-05-19,2026-05-20 00:00,7\n",
        "date,hours,remark\n2026-03-14 06:30,3,very dirty\n2026-05-20 00:00,2,\n",
        '{"time": 1773469800, "action": "cleaned"}\n{"time": 1779235200, "action": "Clean"}\n',
    ],
)
def test_a_table_is_read_as_people_keep_it(read, text):
    assert read(text) == ({"a": cleaned("2026-03-14 06:30", "2026-05-20 00:00")}, {})


def test_what_is_no_cleaning_of_these_assets_is_counted(read, caplog):
    work, skipped = read(
        "time,asset,action,status\n2026-01-01,a,washed,done\n2026-01-01,a,cleaned,\n"
        "2026-01-02,b,replaced,\n2026-01-03,c,cleaned,\nsoon,a,cleaned,\n2026-01-04,a,,\n"
        "2026-01-05,a,sensor replaced,\n2026-01-06,a,not cleaned,\n2026-01-07,a,backwash,\n"
        "2026-01-08,a,cleaned,Cancelled\n2026-01-09,a,inspected,\n",
        ("a", "b"),
    )
    assert work == {"a": cleaned("2026-01-01 00:00"), "b": cleaned("2026-01-02 00:00")}
    assert skipped == {
        "rows that repeat an earlier one": 1,
        "rows of other assets": 1,
        "rows with no readable time": 1,
        "rows with no action": 1,
        "rows whose action is neither a cleaning nor an inspection": 3,
        "rows of work that was not done": 1,
        "inspections with neither a depth nor 'none'": 1,
    }
    assert "'sensor replaced'" in caplog.text


def test_a_diary_gives_only_the_days_that_are_ticked(read):
    work, skipped = read("date,cleaned\n2026-01-01,0\n2026-01-02,1\n2026-01-03,\n")
    assert (work["a"], skipped) == (cleaned("2026-01-02 00:00"), {"rows with no action": 2})


@pytest.mark.parametrize(
    "text",
    [
        "hours;DEPTH (MM);depth_sd（mm）\n1;0,4;0,1\n2;none;\n3;0;\n",
        "hours,action,depth,depth sd\n1,ILI run,0.4 mm,100 um\n2,Survey,No crack,\n3,NDT,nil,\n",
    ],
)
def test_an_inspection_gives_a_depth_or_finds_none(read, text):
    first, *others = read(text, elapsed=True)[0]["a"]
    assert (first.time, first.depth, first.depth_sd) == pytest.approx((HOUR, 4e-4, 1e-4))
    assert others == [Maintenance(2 * HOUR, "inspected"), Maintenance(3 * HOUR, "inspected")]


def test_elapsed_time_is_in_the_headings_unit_or_else_the_logs(read):
    plant = ASSET.format("a") + 'signals.time.unit = "min"'
    for text in ("time\n120\n", "date,hours\n2026-01-01,2\n", "cleaned (s)\n7200\n"):
        assert read(text, elapsed=True, plant=plant)[0]["a"] == [Maintenance(2 * HOUR, "cleaned")]


def test_dates_are_in_the_plants_time_zone(read):
    work, _ = read("date\n2026-07-01\n", plant='log.timezone = "Europe/Berlin"\n' + PLANT)
    assert work["a"] == cleaned("2026-06-30 22:00")


def test_a_table_with_no_rows_yet_is_no_error(read, caplog):
    assert read("time,action\n") == ({"a": []}, {})
    assert "lists no work on a" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time\n2026-01-01\n", {"assets": ("a", "b")}, "Add an 'asset' column"),
        ("time,well\n2026-01-01,x\n2026-01-02,y\n", {}, "such as 'x', and none is an asset"),
        ("time\n2026-01-01\n", {"elapsed": True}, "it has dates, and the logs count elapsed"),
        ("hours\n12\n", {}, "it counts elapsed time, and the logs have dates"),
        ("time\n12\n", {"elapsed": True}, "states no unit"),
        ("raised,due\n2026-01-01,2026-01-05\n", {}, "'raised' and 'due' both hold times"),
        ("time,depth\n2026-01-01,0.4\n", {}, "as in 'depth (mm)'"),
        ("time\n01/02/2026\n", {}, "date_order"),
        ("cost,action\n12,cleaned\n", {}, "no column is plainly the time"),
        ("time,action\nlast week,cleaned\n", {}, "no row holds a time"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cure(read, text, options, message):
    with pytest.raises(InputError, match=r"work\.csv: .*" + re.escape(message)):
        read(text, **options)


@pytest.mark.parametrize(
    ("path", "asset", "whose", "column"),
    [
        ("data/plants/reverse-osmosis/cleanings.csv", "a", None, "time"),
        ("data/plants/turbine-filter/cleanings.csv", "a", None, "hours"),
        ("data/plants/water-wells/rehabilitations.csv", "162", "well_id", "rehabilitated"),
        ("logs/working-plant/lives.csv", "mixed", "log", "cleaned"),
    ],
)
def test_the_records_of_real_plants_are_read(path, asset, whose, column):
    table = pl.read_csv(shared(path), try_parse_dates=True)
    times = (table.filter(pl.col(whose).cast(str) == asset) if whose else table)[column]
    expected = times * HOUR if column == "hours" else times.dt.epoch("ns")
    work = read_maintenance(shared(path), parse_plant(PLANT), [asset], elapsed=column == "hours")
    assert work == {asset: [Maintenance(time, "cleaned") for time in expected.sort()]}


def test_a_cracks_length_is_read_beside_its_depth(read):
    rows = "2026-03-14,0.4,1.2\n2026-04-14,0.5,\n2026-05-14,0.6,long\n2026-06-14,none,\n"
    work, skipped = read("time,depth (mm),Crack length (cm)\n" + rows)
    assert [one.length for one in work["a"]] == [pytest.approx(0.012), None, None, None]
    assert skipped == {"crack lengths that are no number above 0": 1}
    with pytest.raises(InputError, match=re.escape("Head it as in 'length (mm)'")):
        read("time,depth (mm),length\n" + rows)


def test_the_length_of_a_job_is_no_cracks(read):
    work, _ = read("time,depth (mm),length (h)\n2026-03-14,0.4,3\n")
    assert [one.length for one in work["a"]] == [None]
    assert read("time,action,length\n2026-03-14,cleaned,3\n")[0] == {"a": cleaned("2026-03-14")}
