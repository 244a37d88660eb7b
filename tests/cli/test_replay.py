import csv
import io
import json
import time

import pytest

from monitor.config.plant import load_plant
from monitor.errors import BorewatchError, InputError
from monitor.records import Maintenance
from monitor.sources import stored
from monitor.store import Store
from tests.cli.invoke import run
from tests.runtime.gauges import GAUGES, wall
from tests.servers.recorder import Recorder
from tests.support import borewatch


@pytest.fixture
def files(tmp_path):
    """A plant file, and a log of ten hours in which the wall of `a` wears through."""
    samples = wall(0)
    lines = [f"{t},a,{x * 1000}\n" for t, (x,) in zip(samples.time, samples.values, strict=True)]
    (tmp_path / "plant.toml").write_text(GAUGES)
    (tmp_path / "log.csv").write_text("time,asset,wall\n" + "".join(lines) + "never,a,1\n")
    return tmp_path / "plant.toml", tmp_path / "log.csv"


def test_the_command_reads_standard_input_and_prints_only_forecasts(files):
    plant, log = files
    done = borewatch("replay", plant, "-", input=log.read_text())
    forecasts = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [row["time"] for row in forecasts[:2]] == [
        "2026-03-14T06:00:00Z",
        "2026-03-14T06:30:00Z",
    ]
    assert (forecasts[0]["status"], forecasts[0]["rul_p50_s"]) == ("learning", "")
    assert (forecasts[-1]["status"], forecasts[-1]["rul_p50_s"]) == ("failed", "0.0")
    assert "600 samples over 10 h gave 20 forecasts" in done.stderr
    assert "rows with no readable time: 1, such as 'never'" in done.stderr
    assert not (plant.parent / "data").exists()


def test_forecasts_and_events_go_to_files(files, tmp_path):
    done = run("replay", *files, "--out", tmp_path / "f.csv", "--events", tmp_path / "e.jsonl")
    assert not done.stdout
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 21
    events = map(json.loads, (tmp_path / "e.jsonl").read_text().splitlines())
    assert ("alert", "failed", "firing") in {(e["kind"], e["name"], e["state"]) for e in events}


def test_the_summary_counts_the_readings_of_a_broken_sensor(files):
    plant, log = files
    last = wall(0).time[-1]
    log.write_text(log.read_text() + "".join(f"{last + n * 10**9},a,-9999\n" for n in range(1, 8)))
    assert "value that are frozen or out of range: 7\n" in run("replay", plant, log).stderr


def test_the_log_is_never_overwritten(files):
    with pytest.raises(InputError, match="overwritten"):
        run("replay", *files, "--out", files[1])


def test_a_missing_log_is_bad_input(files):
    with pytest.raises(InputError, match=r"absent\.csv: cannot read the log"):
        run("replay", files[0], "absent.csv")


def test_check_says_how_a_log_is_read(files):
    shown = run("check", *files).stdout
    assert "'time': Unix time in ns" in shown
    assert "rows with no readable time" in shown
    [signal] = json.loads(run("check", *files, "--json").stdout)["signals"]
    assert (signal["readings"], signal["last"]) == (600, "2026-03-14T15:59:00Z")
    assert signal["highest"] == pytest.approx(wall(0).values.max() * 1000)


def test_check_warns_of_a_history_that_is_not_written_yet_and_replay_refuses_it(files):
    files[0].write_text(GAUGES.replace("[assets.a]", '[assets.a]\nhistory = "lives.json"'))
    assert "lives.json" in run("check", files[0]).stderr
    with pytest.raises(InputError, match=r"lives\.json"):
        run("replay", *files)


def test_saved_results_export_as_they_were_printed_however_often_they_are_saved(files):
    printed = run("replay", *files, "--save").stdout
    run("replay", *files, "--save")
    assert run("export", files[0]).stdout == printed
    assert run("replay", files[0], "--from", "store").stdout == printed


def test_the_store_and_influxdb_replay_a_range_as_the_log_does(files, influxd, monkeypatch):
    monkeypatch.setattr(stored, "_PAGE", 70)
    plant, log = files
    influxd.create()
    plant.write_text(f'[influxdb]\nurl = "{influxd.url}"\n{GAUGES}')
    saved = run("replay", plant, log, "--save")
    points = influxd.query("SELECT * FROM forecast")
    assert len(points) == 20
    assert f"replay={points[0]['replay']}" in saved.stderr

    span = ("--since", "2026-03-14 08:00", "--until", "2026-03-14T12:00:00Z")
    expected = run("replay", plant, log, *span)
    assert "240 samples" in expected.stderr
    for source in ("store", "influxdb"):
        assert run("replay", plant, "--from", source, *span).stdout == expected.stdout
    with pytest.raises(InputError, match="no readings of these assets in that time range"):
        run("replay", plant, "--from", "influxdb", "--since", "2027-01-01")


def test_a_replay_from_the_store_repeats_its_maintenance(files, tmp_path):
    run("replay", *files, "--save")
    work = Maintenance(int(wall(0).time[100]), "cleaned")
    with Store(load_plant(files[0]).store) as store, store.commit():
        store.take("a", work, work.time)
    run("replay", files[0], "--from", "store", "--events", tmp_path / "events.csv")
    assert "2026-03-14T07:40:00Z,a,maintenance,cleaned" in (tmp_path / "events.csv").read_text()


def test_since_may_be_so_long_ago(files):
    now = time.time()
    files[1].write_text("time,wall\n" + "".join(f"{now - 3600 * n - 60},8\n" for n in range(50)))
    assert "24 samples" in run("replay", *files, "--asset", "a", "--since", "1 d").stderr


def test_check_sends_a_test_alert_and_fails_where_it_does_not_arrive(files):
    with Recorder() as hook:
        files[0].write_text(f'{GAUGES}\n[[notify]]\nwebhook = "{hook.url}"')
        assert "sent" in run("check", files[0], "--notify").stdout
        assert json.loads(hook.posts[0].body)["kind"] == "test"
        hook.answer = lambda _: (503, {}, b"")
        with pytest.raises(BorewatchError, match="did not reach"):
            run("check", files[0], "--notify")


def test_an_asset_past_its_limit_comes_first_though_it_has_too_few_readings_for_a_date(tmp_path):
    asset = 'model = "indicator"\ndirection = "falls"\nfails_at = "4 mm"\n'
    asset += 'signals.value = { unit = "mm" }\n'
    (plant := tmp_path / "plant.toml").write_text(f"[assets.a]\n{asset}[assets.b]\n{asset}")
    rows = "2020-01-01,a,9\n2020-01-01,b,9\n2025-01-01,a,8\n2025-01-01,b,3\n"
    (log := tmp_path / "log.csv").write_text("time,asset,value\n" + rows)
    endings = run("replay", plant, log).stderr.splitlines()[-2:]
    assert endings == [
        "b indicator: learning at 3 mm [past-limit]",
        "a indicator: learning at 8 mm",
    ]
