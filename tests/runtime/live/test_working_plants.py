"""Years of a working plant, from a log and over MQTT, with all that the asset learns on the way."""

import csv
import json
import math
import signal

import pytest

from monitor.config.plant import load_plant
from monitor.records import DAY, HOUR, iso_time
from monitor.sources.times import parse_time
from tests.asset import seasoned
from tests.cli.invoke import run
from tests.runtime.live import rig
from tests.servers.mosquitto import listening, publish
from tests.support import shared, wait_for

TURBINE = """
[assets.line]
model = "pipe"
fails_at = "4.5 mbar"
forecast_every = "5 d"
lateness = "0 s"
signals.pressure_drop = { from = "AFDP (mbar)", unit = "mbar" }
compensate.load = { from = "CDP (bar)", unit = "bar", reference = "12 bar" }
compensate.temperature = { from = "AT (degC)", unit = "degC", reference = "15 degC" }
"""
YEAR_2011 = 14_975 * DAY
NUMBERS = "health", "rul_p05_s", "rul_p50_s", "rul_running_p50_s", "duty", "lives", "set_aside"


def write_plant(folder, text, port, more=""):
    (folder / "plant.toml").write_text(f'{text}\n[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\n{more}')
    return load_plant(folder / "plant.toml")


def write_log(file, rows):
    with file.open("w", newline="") as out:
        writer = csv.DictWriter(out, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return file


def read(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def in_arrays(rows):
    return [(rig.TOPIC, json.dumps(rows[n : n + 100])) for n in range(0, len(rows), 100)]


def test_a_turbine_s_readings_reach_influxdb_with_replay_s_result(tmp_path, mosquitto, influxd):
    folder, rows = shared("data/plants/turbine-filter"), []
    for row in read(folder / "log.csv"):
        time = iso_time(YEAR_2011 + int(row.pop("hours")) * HOUR)
        rows.append({"time": time, **{name: float(cell) for name, cell in row.items()}})
    influxd.create()
    database = f'[influxdb]\nurl = "{influxd.url}"\nbucket = "borewatch"'
    plant = write_plant(tmp_path, TURBINE, mosquitto.port, database)
    out, events, exported, noted = (tmp_path / f"{name}.csv" for name in "abcd")
    run(
        "replay",
        plant.file,
        write_log(tmp_path / "log.csv", rows),
        "--out",
        out,
        "--events",
        events,
    )
    expected, cleanings = read(out), [x for x in read(events) if x["name"] == "cleaned"]

    with rig.Command(plant) as monitor:
        monitor.wait_until_ready()
        publish(mosquitto.port, in_arrays(rows))
        wait_for(lambda: len(influxd.query("SELECT status FROM forecast")) == len(expected))
        query = "SELECT happened FROM event WHERE \"name\" = 'cleaned'"
        wait_for(lambda: len(influxd.query(query)) == len(cleanings), "the cleanings")
        assert monitor.end(signal.SIGTERM) == 0

    run("export", plant.file, "--out", exported, "--events", noted)
    assert exported.read_text() == out.read_text()
    assert [x for x in read(noted) if x["name"] == "cleaned"] == cleanings
    for point, row in zip(influxd.query("SELECT * FROM forecast"), expected, strict=True):
        assert point["time"] == parse_time(row["time"])
        for name in ("status", "reason", "held_since"):
            assert (point.get(name) or "") == row[name]
        for name in NUMBERS:
            value = float(row[name] or "nan")
            assert point[name] == (value if math.isfinite(value) else None)
    happened = [parse_time(point["happened"]) for point in influxd.query(query)]
    assert happened == [parse_time(cleaning["happened"]) for cleaning in cleanings]
    for change in read(folder / "cleanings.csv"):
        assert min(abs(YEAR_2011 + int(change["hours"]) * HOUR - x) for x in happened) < 10 * DAY


def test_run_starts_with_all_that_a_saved_replay_taught(tmp_path, mosquitto):
    plant = write_plant(tmp_path, seasoned.PLANT, mosquitto.port)
    samples, signals = seasoned.samples(), plant.assets["line"].signals
    rows = [
        {
            "time": iso_time(time),
            **{s.source: x / s.gain for s, x in zip(signals, row, strict=True)},
        }
        for time, row in zip(samples.time.tolist(), samples.values.tolist(), strict=True)
    ]
    archive, whole = rows[: seasoned.SAVED_AT], rows[: seasoned.SAVED_AT + 4 * 24 + 22]
    out, exported = tmp_path / "replayed.csv", tmp_path / "exported.csv"
    run("replay", plant.file, write_log(tmp_path / "whole.csv", whole), "--out", out)
    run("replay", plant.file, write_log(tmp_path / "archive.csv", archive), "--save")
    *_, last = (row for row in read(out) if row["mode"] == "clogging")

    topic = "borewatch/forecasts/line/clogging"
    with rig.monitoring(plant), listening(mosquitto.port, topic) as heard:
        publish(mosquitto.port, in_arrays(whole[len(archive) :]))
        wait_for(lambda: last["time"].encode() in heard.get(topic, b""), "the last forecast")

    published = json.loads(heard[topic])
    assert (published["lives"], published["reason"]) == (3, last["reason"])
    assert published["duty"] == pytest.approx(seasoned.DUTY, abs=0.03)
    assert published["held_since"] == last["held_since"] != ""  # it stands at night
    assert [published[name] for name in NUMBERS] == [float(last[name]) for name in NUMBERS]
    assert list(published).index("diffusion") < list(published).index("rul_running_p50_s")
    run("export", plant.file, "--out", exported)
    assert sorted(exported.read_text().splitlines()) == sorted(out.read_text().splitlines())
