"""Sensors on MQTT to forecasts in the store, on MQTT and in InfluxDB, the same as from a log."""

import csv
import json
import math
import signal

from monitor.sources.times import parse_time
from simulators.broker import embedded_broker
from tests.runtime.live import rig
from tests.servers.mosquitto import listening, publish
from tests.support import borewatch, wait_for


def replay_command(plant, samples):
    log, out = plant.file.with_name("log.csv"), plant.file.with_name("replayed.csv")
    with log.open("w", newline="") as file:
        writer = csv.DictWriter(file, ["time", *rig.SOURCES])
        writer.writeheader()
        writer.writerows(rig.rows(samples))
    borewatch("replay", plant.file, log, "--out", out)
    return out


def test_influxdb_and_export_hold_the_forecasts_that_replay_gives(tmp_path, mosquitto, influxd):
    influxd.create()
    database = f'[influxdb]\nurl = "{influxd.url}"\nbucket = "borewatch"'
    plant = rig.write_plant(tmp_path, mosquitto.port, database, asset="")
    samples = rig.life(plant, minutes=180)
    replayed = replay_command(plant, samples)
    expected = list(csv.DictReader(replayed.read_text().splitlines()))
    assert len(expected) == 181
    assert "degrading" in {row["status"] for row in expected}

    with rig.Command(plant) as run:
        run.wait_until_ready()
        publish(mosquitto.port, rig.whole_messages(samples))
        wait_for(lambda: len(influxd.query("SELECT health FROM forecast")) == len(expected))
        borewatch("export", plant.file, "--out", tmp_path / "exported.csv")
        [shown] = json.loads(borewatch("status", plant.file, "--json").stdout)
        assert run.end(signal.SIGTERM) == 0

    assert (tmp_path / "exported.csv").read_text() == replayed.read_text()
    assert (shown["time"], shown["status"]) == (expected[-1]["time"], expected[-1]["status"])
    assert len(influxd.query("SELECT * FROM reading")) >= len(samples)
    for point, row in zip(influxd.query("SELECT * FROM forecast"), expected, strict=True):
        assert point["time"] == parse_time(row["time"])
        assert (point["asset"], point["mode"], point["status"]) == (
            "line",
            "clogging",
            row["status"],
        )
        for column in ("health", "health_sd", "rul_p05_s", "rul_p50_s", "rul_p95_s", "p_fail_1h"):
            value = float(row[column] or "nan")
            assert point.get(column) == (value if math.isfinite(value) else None)


def test_the_embedded_broker_carries_sensors_in_and_the_latest_forecast_out(tmp_path):
    with embedded_broker() as port:
        plant = rig.write_plant(tmp_path, port)
        samples = rig.life(plant, minutes=10)
        expected = rig.replayed(plant, samples)
        by_sensor = [rig.sensor_messages(samples, source) for source in rig.SOURCES]
        with rig.monitoring(plant), listening(port, "borewatch/forecasts/line/clogging") as heard:
            publish(
                port, [message for instant in zip(*by_sensor, strict=True) for message in instant]
            )
            rig.assert_stores(plant, expected)
            last = expected[-1].finite_row()
            wait_for(lambda: [json.loads(payload) for payload in heard.values()] == [last])


def test_a_sensor_may_run_far_ahead_of_the_others_for_a_moment(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=20)
    messages = [m for source in rig.SOURCES for m in rig.sensor_messages(samples, source)]
    with rig.monitoring(plant):
        publish(mosquitto.port, messages)
        rig.assert_stores(plant, rig.replayed(plant, samples))


def test_rubbish_is_counted_kept_with_its_reason_and_changes_nothing(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=5)
    messages = rig.whole_messages(samples)
    wild = {"h1": 1.0, "h2": 1.0, "q": 1.0}
    messages[30:30] = [
        (rig.TOPIC, b"\xff{not json"),
        ("borewatch/sensors/no-such-line", "1.5"),
        (rig.TOPIC, json.dumps({"time": "2099-01-01T00:00:00Z", **wild})),
        (rig.TOPIC, json.dumps({"time": "1970-01-01T00:00:07Z", **wild})),
        (rig.TOPIC, json.dumps({"time": "2011-01-01T00:00:07Z", **wild})),
        messages[29],
    ]
    with rig.monitoring(plant) as monitor:
        publish(mosquitto.port, messages)
        rig.assert_stores(plant, rig.replayed(plant, samples))
        for reason in ("malformed", "unknown_topic", "wild_time", "bad_time", "late", "duplicate"):
            labels = {"reason": reason}
            assert monitor.registry.get_sample_value("borewatch_rejected_total", labels) == 1
        received = monitor.registry.get_sample_value("borewatch_messages_received_total")
        assert received == len(messages)


def test_it_waits_for_an_absent_broker_and_stops_cleanly(tmp_path, mosquitto):
    mosquitto.stop()
    with rig.Command(rig.write_plant(tmp_path, mosquitto.port)) as run:
        wait_for(lambda: "Connection refused" in run.log, "the complaint", 300)
        assert "ready" not in run.log
        mosquitto.start()
        run.wait_until_ready()
        assert run.end(signal.SIGINT) == 0
