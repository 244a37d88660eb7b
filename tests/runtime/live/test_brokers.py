"""The whole monitor on a real mosquitto that is set up in other ways than ours."""

import json
import time
from contextlib import closing, contextmanager

import pytest

from monitor.clients.mqtt import new_client
from monitor.clients.mqtt_publisher import Publisher
from monitor.config.plant import load_plant
from monitor.records import iso_time
from monitor.store import Reader
from tests.runtime.live import rig
from tests.servers.certificates import Certificates
from tests.servers.mosquitto import Mosquitto, connected, listening, publish
from tests.support import free_port, wait_for

CLEANED = "borewatch/maintenance/line"


def edited(plant, old, new):
    plant.file.write_text(plant.file.read_text().replace(old, new))
    return load_plant(plant.file)


def results_sent(monitor):
    return monitor.registry.get_sample_value("borewatch_sent_total", {"destination": "mqtt"})


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_a_broker_that_names_sessions_by_user_loses_nothing(tmp_path, protocol):
    sensors_port = free_port()
    extra = f"use_username_as_clientid true\nlistener {sensors_port} 127.0.0.1"
    with Mosquitto(tmp_path / "broker", extra=extra) as broker:
        mqtt = f'username = "plant"\nprotocol = "{protocol}"'
        plant = rig.write_plant(tmp_path, broker.port, mqtt)
        samples = rig.life(plant, minutes=30)
        messages, expected = rig.whole_messages(samples), rig.replayed(plant, samples)
        with rig.monitoring(plant) as monitor:
            publish(sensors_port, messages[:121])
            wait_for(lambda: results_sent(monitor) >= 11, "the results")
            assert monitor.counts.broker_connections == 1
        publish(sensors_port, messages[121:])
        with closing(Publisher(plant.mqtt)) as other_command:  # as `check --notify` is
            other_command.publish([("plant/alarms", b"test")], retain=False)
        with rig.monitoring(plant):
            rig.assert_stores(plant, expected)


def test_a_command_that_began_before_the_monitor_does_not_end_its_session(tmp_path):
    sensors_port = free_port()
    extra = f"use_username_as_clientid true\nlistener {sensors_port} 127.0.0.1"
    with Mosquitto(tmp_path / "broker", extra=extra) as broker:
        plant = rig.write_plant(tmp_path, broker.port, 'username = "plant"\nprotocol = "3.1.1"')
        samples = rig.life(plant, minutes=6)
        with closing(Publisher(plant.mqtt)) as other_command:
            other_command.publish([("plant/alarms", b"test")], retain=False)
            with rig.monitoring(plant):
                pass
            publish(sensors_port, rig.whole_messages(samples))
        with rig.monitoring(plant):
            rig.assert_stores(plant, rig.replayed(plant, samples))


def test_results_that_the_acl_denies_wait_until_it_allows_them(tmp_path, caplog):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite borewatch/sensors/#\ntopic read borewatch/#\n")
    with Mosquitto(tmp_path / "broker", extra=f"acl_file {acl}") as broker:
        plant = rig.write_plant(tmp_path, broker.port)
        samples = rig.life(plant, minutes=5)
        with rig.monitoring(plant) as monitor:
            publish(broker.port, rig.whole_messages(samples))
            rig.assert_stores(plant, rig.replayed(plant, samples))
            denial = "denies publishing on borewatch/forecasts/line/clogging. Check its ACL"
            wait_for(lambda: denial in caplog.text, "the denial")
            assert "denies publishing on borewatch/status" in caplog.text
            assert results_sent(monitor) == 0
            acl.write_text("topic readwrite borewatch/#\n")
            broker.reload()
            wait_for(lambda: results_sent(monitor) == 6, "the results")


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("retain_available false", "retains no messages"),
        ("max_qos 0", "grants only QoS 0"),
        ("retain_available false\nmax_qos 0", "retains no messages"),
        ("max_inflight_messages 1", ""),
    ],
)
def test_results_keep_within_the_limits_that_the_broker_states(tmp_path, caplog, setting, warning):
    with Mosquitto(tmp_path / "broker", extra=setting) as broker:
        plant = rig.write_plant(tmp_path, broker.port)
        samples = rig.life(plant, minutes=10)
        last = [rig.replayed(plant, samples)[-1].finite_row()]
        with listening(broker.port, "borewatch/forecasts/#") as heard, rig.monitoring(plant) as run:
            with closing(Publisher(plant.mqtt)) as sensors:
                backlog = json.dumps(list(rig.rows(samples))).encode()
                sensors.publish([(rig.TOPIC, backlog)], retain=False)
            wait_for(lambda: list(map(json.loads, heard.values())) == last, "the last forecast")
    assert run.counts.broker_connections == 1
    assert warning in caplog.text


def test_a_result_over_the_broker_s_size_is_set_aside_and_ends_no_connection(tmp_path):
    with Mosquitto(tmp_path / "broker", extra="max_packet_size 200") as broker:
        plant = rig.write_plant(tmp_path, broker.port)
        with rig.monitoring(plant) as monitor, Reader(plant.store.path) as store:
            publish(broker.port, rig.whole_messages(rig.life(plant, minutes=1)[:1]))
            [refused] = wait_for(store.rejected, "the refusal")
    assert "no message over 200 bytes" in refused.reason
    assert monitor.counts.broker_connections == 1


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_samples_and_results_travel_over_a_websocket(tmp_path, scheme):
    port, tls = free_port(), Certificates(tmp_path / "tls")
    extra = f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4"
    secure = scheme == "wss"
    with Mosquitto(tmp_path / "broker", None, tls if secure else None, extra) as broker:
        plant = rig.write_plant(tmp_path, port)
        trust = f"ca_file = '{tls.ca}'\n" if secure else ""
        plant = edited(plant, 'url = "mqtt://', f'{trust}url = "{scheme}://')
        samples = rig.life(plant, minutes=60)
        messages = rig.whole_messages(samples[:300])
        messages.append((rig.TOPIC, json.dumps(list(rig.rows(samples[300:])))))
        with rig.monitoring(plant) as monitor:
            publish(port, messages[:10], new_client(plant.mqtt, "sensor"))
            publish(broker.port, messages[10:])
            rig.assert_stores(plant, rig.replayed(plant, samples))
            wait_for(lambda: results_sent(monitor) >= 61, "the results")


@pytest.fixture(params=["auto", "3.1.1"])
def protocol(request):
    return f'protocol = "{request.param}"'


@contextmanager
def caught_up(plant, port):
    """A monitor that has taken whatever the broker had for it."""
    with rig.monitoring(plant) as monitor:
        publish(port, [("borewatch/sensors/marker", "1")])
        wait_for(lambda: monitor.rejects.counts["unknown topic"], "the marker")
        yield monitor


def stored_readings(plant):
    with Reader(plant.store.path) as store:
        return [
            row for block in store.readings("line", ["inflow"]) for row in block.values.tolist()
        ]


def test_retained_messages_with_no_time_are_counted_and_never_used(tmp_path, mosquitto, protocol):
    plant = rig.write_plant(tmp_path, mosquitto.port, protocol)
    sample = json.dumps({"h1": 1, "h2": 2, "q": 1.5})
    old = [(CLEANED, '{"action": "cleaned"}'), (f"{rig.TOPIC}/q", "1.5"), (rig.TOPIC, sample)]
    publish(mosquitto.port, old, retain=True)
    counts = []
    for _ in range(3):
        with caught_up(plant, mosquitto.port) as monitor:
            counts.append(monitor.rejects.counts["retained"])
    assert counts[0] == 3
    assert monitor.counts.readings_received == 0
    with Reader(plant.store.path) as store:
        assert (store.state("line"), store.events("line")) == (None, [])


def test_a_cleaning_that_is_retained_while_the_monitor_runs_acts_once(
    tmp_path, mosquitto, protocol
):
    plant = rig.write_plant(tmp_path, mosquitto.port, protocol)
    with caught_up(plant, mosquitto.port), connected(mosquitto.port) as client:
        client.publish(CLEANED, '{"action": "cleaned"}', 1, retain=True).wait_for_publish()
    for _ in range(3):
        with caught_up(plant, mosquitto.port):
            publish(mosquitto.port, [(rig.TOPIC, json.dumps({"h1": 1, "h2": 2, "q": 1.5}))])
    with caught_up(plant, mosquitto.port):
        pass
    assert rig.events(plant).count(("cleaned", "noted")) == 1


def test_a_retained_message_counts_with_its_own_time_or_where_its_value_holds(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    plant = edited(plant, 'from = "q",', 'from = "q", on_change = true,')
    then = iso_time(time.time_ns() - 10**10)
    timed = json.dumps({"time": then, "h1": 1, "h2": 2, "q": 1.25})
    publish(mosquitto.port, [(rig.TOPIC, timed), (f"{rig.TOPIC}/q", "1.5")], retain=True)
    with caught_up(plant, mosquitto.port) as monitor:
        wait_for(lambda: len(stored_readings(plant)) == 2, "both readings")
    assert stored_readings(plant) == [[1.25], [1.5]]
    assert not monitor.rejects.counts["retained"]
