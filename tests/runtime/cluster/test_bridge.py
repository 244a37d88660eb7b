import json
import time

from monitor.records import SECOND, Maintenance
from monitor.runtime.cluster import bridge
from monitor.runtime.cluster.inputs import Announce, HandOver, Read
from monitor.store import Reader, submit_maintenance
from tests.runtime.cluster.rig import bridging, reading, write_plant
from tests.runtime.live.rig import START, life, monitoring, rows, stored, whole_messages
from tests.servers.mosquitto import publish
from tests.servers.tansu import Tansu
from tests.support import wait_for

TOPIC = "borewatch/sensors/line-4"


def times(records):
    return [time for _, record in records if isinstance(record, Read) for time, _ in record.rows]


def test_what_kafka_has_not_taken_stays_with_the_mqtt_broker(
    tmp_path, mosquitto, tansu, monkeypatch, caplog
):
    monkeypatch.setattr(bridge, "_PATIENCE_S", 0.2)
    monkeypatch.setattr(bridge, "_TICK", 3600 * SECOND)  # so that it is a sample that waits
    plant = write_plant(tmp_path, mosquitto.port, tansu.address)
    samples = life(plant, 1, asset="line-4")
    with bridging(plant):
        tansu.freeze()
        caplog.clear()
        publish(mosquitto.port, whole_messages(samples, TOPIC))
        wait_for(lambda: "Kafka does not answer" in caplog.text, "the bridge to wait")
    with Tansu(tmp_path / "another") as another:
        plant = write_plant(tmp_path, mosquitto.port, another.address)
        with bridging(plant), reading(plant) as records:
            wait_for(lambda: samples.time[-1] in times(records()), "the last sample")
            assert times(records()) == samples.time.tolist()
            assert {key for key, _ in records()} == {"line-4"}


def test_a_backlog_larger_than_a_kafka_message_arrives_whole(tmp_path, mosquitto, tansu):
    plant = write_plant(tmp_path, mosquitto.port, tansu.address)
    seconds = range(START // SECOND, START // SECOND + 30_000)
    backlog = [{"time": second, "h1": 1.5, "h2": 2.5, "q": 1.0} for second in reversed(seconds)]
    with bridging(plant), reading(plant) as records:
        publish(mosquitto.port, [(TOPIC, json.dumps(backlog))])
        wait_for(lambda: len(times(records())) >= len(seconds), "the backlog")
        assert times(records()) == [second * SECOND for second in seconds]


def test_the_bridge_takes_over_from_a_single_machine(tmp_path, mosquitto, tansu):
    plant = write_plant(tmp_path, mosquitto.port, tansu.address)
    samples = life(plant, 2, asset="line-4")
    with monitoring(plant):
        publish(mosquitto.port, [(TOPIC, json.dumps(list(rows(samples[:50]))))])
        wait_for(lambda: stored(plant, "line-4"), "a forecast")
    publish(mosquitto.port, [*whole_messages(samples[50:], TOPIC), (TOPIC, "rubbish")])
    work = Maintenance(time.time_ns(), "cleaned")
    with reading(plant) as records:
        with bridging(plant):
            wait_for(lambda: samples.time[-1] in times(records()), "what was queued meanwhile")
        submit_maintenance(plant.store.path, "line-1", work)
        with bridging(plant):
            wait_for(lambda: any(isinstance(r, Announce) for _, r in records()), "the cleaning")
        first, *rest = (record for key, record in records() if key == "line-4")
        assert isinstance(first, HandOver)
        assert first.intake["guard"]["newest"] == samples.time[49]
        assert [row[0] for record in rest for row in record.rows] == samples.time[50:].tolist()
        assert [(k, r.work) for k, r in records() if isinstance(r, Announce)] == [("line-1", work)]
    with Reader(plant.store.path) as store:
        assert [rejected.body for rejected in store.rejected()] == [b"rubbish"]
