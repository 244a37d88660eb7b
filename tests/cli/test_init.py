import json
import math
import tomllib
from datetime import UTC, datetime, timedelta

import pytest

from monitor.errors import InputError
from tests.cli.invoke import run
from tests.sources.logs.recorded import ROWS, START, by_tag, save, wide
from tests.support import shared


def drafted(folder, log):
    """The draft's text and content, once `check` and `replay` have taken it as it stands."""
    [path] = save(folder, log) if isinstance(log, str) else [log]
    plant = folder / "plant.toml"
    plant.write_bytes(run("init", path).stdout_bytes)
    run("check", plant, path)
    assert len(run("replay", plant, path).stdout.splitlines()) > 20
    text = plant.read_text(encoding="utf-8")
    return text, tomllib.loads(text)


@pytest.mark.parametrize("log", [wide(), by_tag()], ids=["wide", "by tag"])
def test_two_levels_and_a_flow_make_a_two_tank_line(tmp_path, log):
    text, plant = drafted(tmp_path, log)
    line = plant["assets"]["line-1"]
    torricelli = 1.5 / math.sqrt(2 * 9.81 * 1.83)
    assert float(line["pipe_area"].split()[0]) == pytest.approx(torricelli, rel=0.02)
    assert (line["model"], line["forecast_every"]) == ("two-tank", "5 s")
    marked = {row.split()[0] for row in text.splitlines() if "GUESS" in row or "UNKNOWN" in row}
    assert marked >= {"tank_area", "pipe_area", "fails_at", "level_1", "inflow"}


@pytest.mark.parametrize(
    "header",
    [
        "time,Inlet pressure (psi),Outlet pressure [psi],Flow_gpm",
        "time,Inlet pressure,Outlet pressure,Flow\n,psi,psi,gpm",
    ],
)
def test_units_come_from_names_and_from_a_row_of_units(tmp_path, header):
    rows = [(time, high, low, flow) for time, low, high, flow in ROWS]
    signals = drafted(tmp_path, wide(header=header, rows=rows))[1]["assets"]["line-1"]["signals"]
    assert signals["pressure_in"]["from"].startswith("Inlet")
    assert [signal["unit"] for signal in signals.values()] == ["psi", "psi", "gpm"]


def test_what_replay_would_refuse_as_ambiguous_is_a_marked_guess(tmp_path):
    shift = datetime(2026, 3, 4, tzinfo=UTC) - START
    text, _ = drafted(tmp_path, wide(lambda t: f"{t + shift:%d/%m/%Y %H:%M:%S} CET"))
    assert "GUESS: the date '04/03/2026'" in text
    assert tomllib.loads(text)["log"] == {"date_order": "day-first", "timezone": "Europe/Berlin"}


def test_each_asset_of_the_log_gets_a_section_and_odd_names_stay_text(tmp_path):
    names = ["Zulauf.Süd 1", "b", "no/good"]
    rows = [(row[0], row[1], name) for row in ROWS for name in names]
    text, plant = drafted(tmp_path, wide(header='time,"wall ""A"" \\ (mm)",asset', rows=rows))
    assert list(plant["assets"]) == names[:2]
    assert plant["assets"]["b"]["signals"]["value"] == {"from": 'wall "A" \\ (mm)', "unit": "mm"}
    assert "# Left out" in text


def test_forecasts_and_horizons_suit_a_log_of_years(tmp_path):
    rows = [(START + timedelta(days=30 * n), 9 - n / 20) for n in range(60)]
    asset = drafted(tmp_path, wide(header="date,wall_mm", rows=rows))[1]["assets"]["line-1"]
    assert (asset["forecast_every"], asset["horizons"][0]) == ("30 d", "1 year")
    assert 0 < float(asset["fails_at"].split()[0]) < 6


def test_a_log_with_no_readings_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column holds readings"):
        run("init", *save(tmp_path, wide(number=lambda _: "off")))


@pytest.mark.parametrize(
    ("name", "first", "readings"),
    [
        ("campbell-toa5.dat", "2014-04-11T00:00:00Z", 57),
        ("hobo-level.csv", "2023-02-09T02:50:00Z", 12_889),
        ("pipe-loop-excel-mangled.csv", 14 * 60 + 11.6, 6548),
        ("pipe-loop-healthy.csv", "2024-10-22T15:41:04.201Z", 6383),
        ("water-loop-semicolons.csv", "2020-03-09T10:14:33Z", 1147),
    ],
)
def test_real_loggers_files_replay_unedited(tmp_path, name, first, readings):
    log = shared(f"data/loggers/{name}")
    drafted(tmp_path, log)
    signal = json.loads(run("check", tmp_path / "plant.toml", log, "--json").stdout)["signals"][0]
    assert (signal["first"], signal["readings"]) == (first, readings)


def test_a_draft_offers_a_history_and_conditions(tmp_path):
    log = "time,wall (mm),grit\n" + "".join(f"{n},{8 - n / 100},3\n" for n in range(50))
    (tmp_path / "log.csv").write_text(log)
    text = run("init", tmp_path / "log.csv").stdout
    assert "[assets.line-1.conditions]" in text
    uncommented = tomllib.loads(text.replace("# history", "history"))
    assert uncommented["assets"]["line-1"]["history"] == "history.json"
