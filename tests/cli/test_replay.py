import csv
import io
import json

import pytest
from typer.testing import CliRunner

from monitor.cli import build_app
from monitor.errors import InputError
from tests.runtime.gauges import GAUGES, wall
from tests.support import borewatch


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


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
