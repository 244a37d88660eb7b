import json
import math
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from tests.cli.invoke import run
from tests.sources.logs.recorded import ROWS, START, by_tag, save, wide
from tests.support import shared


def drafted(folder, log, *options):
    """The draft's text and content, once `check` and `replay` have taken it as it stands."""
    [path] = save(folder, log) if isinstance(log, str) else [log]
    plant = folder / "plant.toml"
    plant.write_bytes(run("init", path, *options).stdout_bytes)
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


def test_a_log_of_many_lives_is_forecast_hourly_and_a_month_ahead(tmp_path):
    _, asset = draft(tmp_path, "dP (bar)", np.tile(RISING, 20))
    assert (asset["forecast_every"], asset["horizons"]) == ("1 h", ["7 d", "30 d", "90 d"])


def test_a_few_measurements_get_a_noise_and_a_forecast_each_so_that_a_failure_shows(tmp_path):
    days, walls = (0, 1500, 2900, 2903, 4800, 4802), (8, 6.6, 6.3, 6.4, 3.7, 3.6)
    rows = [(START + timedelta(days=day), wall) for day, wall in zip(days, walls, strict=True)]
    [log], plant = save(tmp_path, wide(header="date,wall_mm", rows=rows)), tmp_path / "plant.toml"
    plant.write_text(text := run("init", log, "--fails-at", "4 mm").stdout)
    assert 'noise = "0.1 mm" }  # GUESS' in text
    forecasts = run("replay", plant, log).stdout.splitlines()[1:]
    assert len(forecasts) == len(days) - 1  # none is due at the first
    assert ",failed," in forecasts[-1]


def test_weekends_are_not_offered_as_backwashes(tmp_path):
    flow = 80 * (np.arange(1200) % 168 < 120)
    text, _ = draft(tmp_path, "dP (bar),Flow (m3/h)", np.repeat(RISING, 5) * flow / 80, flow)
    assert "peaks_over" not in text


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


def draft(folder, header, *columns, options=()):
    """The text and the one asset of a draft for hourly readings."""
    rows = [(START + timedelta(hours=n), *row) for n, row in enumerate(zip(*columns, strict=True))]
    text = run("init", *save(folder, wide(header=f"time,{header}", rows=rows)), *options).stdout
    return text, tomllib.loads(text)["assets"]["line-1"]


HOURS = np.arange(240)
RISING = (1 + HOURS / 240 + np.random.default_rng(0).normal(0, 0.005, 240)).round(3)
SWING = (1 + 0.2 * np.sin(HOURS * 2 * np.pi / 24)).round(3)


def test_ids_counters_timers_and_states_are_not_the_signal(tmp_path):
    header = "batch_id,Record No,Wash timer,Step,y"
    _, asset = draft(tmp_path, header, HOURS // 7, HOURS, HOURS % 9, HOURS % 3, RISING)
    assert (asset["signals"]["value"]["from"], asset["direction"]) == ("y", "rises")


def test_a_state_in_which_the_drop_falls_away_becomes_running_when(tmp_path):
    mode = np.where(HOURS % 20 == 19, 4, 2)
    text, asset = draft(tmp_path, "dP (bar),Mode", RISING * (mode == 2), mode)
    assert (asset["running_when"], asset["inputs"]["state"]["from"]) == ("state == 2", "Mode")
    assert '# peaks_over = "20 h"' in text


def test_a_state_that_is_rare_still_becomes_running_when(tmp_path):
    mode = np.where(np.arange(2400) % 200 == 199, 4, 2)
    _, asset = draft(tmp_path, "dP (K Pa),Mode", np.repeat(RISING, 10) * (mode == 2), mode)
    assert asset["running_when"] == "state == 2"
    assert asset["signals"]["pressure_drop"]["unit"] == "kPa"


def test_a_flow_that_stops_and_swings_gives_running_when_and_a_rated_flow(tmp_path):
    flow = 80 * SWING * (HOURS % 60 < 48)
    _, asset = draft(tmp_path, "dP (bar),Flow (m3/h)", RISING * (flow / 80) ** 2, flow)
    assert (asset["running_when"], asset["rated_flow"]) == ("flow > 20", "80 m3/h")


def test_a_load_and_a_temperature_are_compensated_and_not_subtracted(tmp_path):
    header = "Intake (Pa),Boost (bar),Ambient (degC)"
    _, asset = draft(tmp_path, header, 300 * RISING * SWING, 2 * SWING, 15 + 9 * np.sin(HOURS / 9))
    assert list(asset["signals"]) == ["pressure_drop"]
    assert asset["compensate"]["load"] == {
        "from": "Boost (bar)",
        "unit": "bar",
        "reference": "2 bar",
    }
    assert asset["compensate"]["temperature"]["from"] == "Ambient (degC)"


def test_a_cycling_pressure_gets_an_offer_of_fatigue_that_is_valid(tmp_path):
    text, _ = draft(tmp_path, "P (MPa)", 6 * SWING)
    for line in ("pressure =", "[assets.line-1.fatigue]", "radius", "wall", "initial", "paris"):
        text = text.replace(f"\n# {line}", f"\n{line}")
    assert parse_plant(text).assets["line-1"].fatigue
    assert "fatigue" not in draft(tmp_path, "P (MPa)", 6 * RISING)[0]


@pytest.mark.parametrize(
    ("options", "model", "signals"),
    [
        (["--signal", "b", "--fails-at", "4 bar"], "pipe", ["pressure_drop"]),
        (
            ["--signal", "b", "--signal", "a", "--fails-at", "4"],
            "pipe",
            ["pressure_in", "pressure_out"],
        ),
        (["--signal", "B", "--fails-at", "0.5 bar"], "indicator", ["value"]),
    ],
)
def test_the_signal_and_its_limit_leave_nothing_to_edit(tmp_path, options, model, signals):
    text, asset = draft(tmp_path, "a (bar),b (bar)", SWING, 2 * RISING, options=options)
    assert (asset["model"], list(asset["signals"])) == (model, signals)
    assert asset["signals"][signals[0]]["from"] == "b (bar)"
    assert asset["fails_at"] in ("4 bar", "0.5 bar")
    assert "GUESS" not in text
    assert "UNKNOWN" not in text


def test_a_signal_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"--signal.*Did you mean 'wall'"):
        draft(tmp_path, "wall", RISING, options=["--signal", "wal"])


def test_what_could_not_be_read_is_told(tmp_path):
    text, _ = draft(tmp_path, "wall,Pump", ["Bad", *RISING[1:]], ["Running"] * 240)
    assert "not read: 'Pump' holds 'Running'" in text
    assert "skipped: readings that are not numbers: 1, such as 'Bad'" in text


def test_a_log_with_no_time_gets_an_interval_to_fill_in(tmp_path):
    _, plant = drafted(tmp_path, "wall\n" + "".join(f"{value}\n" for value in RISING))
    assert plant["assets"]["line-1"]["signals"]["time"] == {"every": "1 s"}


def test_many_devices_share_a_template(tmp_path):
    rows = [(row[0], 100 + unit, row[1] + unit) for unit in range(10) for row in ROWS]
    _, plant = drafted(tmp_path, wide(header="time,Pump No,vibration", rows=rows))
    assert plant["log"]["asset"] == "Pump No"
    assert list(plant["fleet"][0]["assets"]) == [str(100 + unit) for unit in range(10)]


@pytest.mark.parametrize(
    ("log", "sources"),
    [
        ("logs/misread/log-init-tags/log.csv", ["sensor.filter_in", "sensor.filter_out"]),
        ("logs/misread/live-batch-in-object/messages.jsonl", ["metrics.modbus.fields.dp"]),
        ("data/plants/nanofiltration/log.tsv", ["TMP", "Flux", "Active program number"]),
        ("data/plants/turbine-filter/log.csv", ["AFDP (mbar)", "CDP (bar)", "AT (degC)"]),
        ("data/plants/water-wells/log.csv", ["Qs_rel"]),
        (
            "data/plants/reverse-osmosis/log.csv",
            ["stage 3 feed pressure (psi)", "stage 3 permeate flowrate (gpm)"],
        ),
    ],
)
def test_drafts_read_the_columns_that_the_datas_own_notes_name(log, sources):
    spec = next(iter(parse_plant(run("init", shared(log)).stdout).assets.values()))
    assert [signal.source for signal in spec.signals] == sources
