import json
import threading

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from monitor.errors import BorewatchError
from tests.cli.invoke import run
from tests.runtime.live import rig
from tests.servers.mosquitto import Mosquitto, connected, publish
from tests.sources.scans import SCANS, TOPIC, iso, strainer
from tests.support import free_port, wait_for


def test_it_shows_what_was_read_and_the_names_on_a_topic_that_yields_nothing(tmp_path, mosquitto):
    plant = tmp_path / "plant.toml"
    other = strainer("PDT-7", asset="other").replace(TOPIC, "plc/7")
    plant.write_text(strainer() + other + f'[mqtt]\nurl = "{mosquitto.url}"\n')
    point = {"id": "PDT101", "v": 20.5, "q": True, "t": iso(SCANS[0][0])}
    payloads = {TOPIC: {"values": [point]}, "plc/7": {"d": {"PDT7": 3.5, "TT8": 70.1}}}
    publish(mosquitto.port, [(t, json.dumps(p)) for t, p in payloads.items()], retain=True)
    shown = json.loads(run("check", plant, "--live", "--for", "1s", "--json").stdout)
    lacking, heard = shown["heard"]
    assert (lacking["asset"], lacking["readings"]) == ("other", 0)
    assert (heard["last"], heard["time"]) == (20.5, "2026-03-14T06:00:00Z")
    assert {row["topic"]: row["holds"] for row in shown["topics"]} == {
        TOPIC: None,
        "plc/7": "d.PDT7, d.TT8",
    }


def test_it_leaves_the_monitors_session_alone(tmp_path, mosquitto):
    plant = tmp_path / "plant.toml"
    plant.write_text(strainer() + f'[mqtt]\nurl = "{mosquitto.url}"\nclient_id = "monitor"\n')
    monitor = Client(CallbackAPIVersion.VERSION2, "monitor", clean_session=False)
    subscribed, queued = threading.Event(), threading.Event()
    monitor.on_subscribe, monitor.on_message = lambda *_: subscribed.set(), lambda *_: queued.set()
    with connected(mosquitto.port, monitor):
        monitor.subscribe(TOPIC, qos=1)
        assert subscribed.wait(60)
    publish(mosquitto.port, [(TOPIC, "20.5")])
    shown = json.loads(run("check", plant, "--live", "--for", "0.2s", "--json").stdout)
    assert "nothing arrived" in shown["warnings"][0]
    with connected(mosquitto.port, monitor):
        assert queued.wait(60)


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_it_takes_nothing_from_a_session_that_the_broker_names_by_user(tmp_path, protocol):
    sensors_port = free_port()
    extra = f"use_username_as_clientid true\nlistener {sensors_port} 127.0.0.1"
    with Mosquitto(tmp_path / "broker", extra=extra) as broker:
        mqtt = f'username = "plant"\nprotocol = "{protocol}"'
        plant = rig.write_plant(tmp_path, broker.port, mqtt)
        samples = rig.life(plant, minutes=6)
        messages = rig.whole_messages(samples)
        with rig.monitoring(plant):
            pass
        publish(sensors_port, messages[:30])
        shown = json.loads(run("check", plant.file, "--live", "--for", "0.5s", "--json").stdout)
        assert "the session of another client" in shown["warnings"][0]
        assert {row["readings"] for row in shown["heard"]} == {30}
        publish(sensors_port, messages[30:])  # queued only if the subscription is still at QoS 1
        with rig.monitoring(plant):
            rig.assert_stores(plant, rig.replayed(plant, samples))


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_it_leaves_no_session_of_its_own_behind(tmp_path, protocol):
    with Mosquitto(tmp_path / "broker", extra="use_username_as_clientid true") as broker:
        plant = rig.write_plant(tmp_path, broker.port, f'username = "me"\nprotocol = "{protocol}"')
        run("check", plant.file, "--live", "--for", "0.2s")
        later, found = Client(CallbackAPIVersion.VERSION2, "later", clean_session=False), []
        later.username_pw_set("me")
        later.on_connect = lambda _, __, flags, *___: found.append(flags.session_present)
        with connected(broker.port, later):
            assert wait_for(lambda: found, "the answer") == [False]


def test_a_broker_that_is_down_is_named(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(strainer() + f'[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"\n')
    with pytest.raises(BorewatchError, match="cannot listen to the broker mqtt://127"):
        run("check", plant, "--live")


def test_formulas_and_compensation_are_shown(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text("""[assets.a]
    model = "pipe"
    fails_at = "2 bar"
    running_when = "p > 1"
    inputs.p = { from = "PT1", unit = "bar" }
    signals.pressure_drop = { formula = "p - 1", unit = "bar" }
    compensate.t = { from = "TT1", unit = "degC", reference = "20 degC", law = "water" }""")
    shown = json.loads(run("check", plant, "--json").stdout)
    assert shown["assets"][0]["signals"] == "p from PT1, t from TT1"
    assert [row["rule"] for row in shown["operation"]] == [
        "pressure_drop = p - 1, in bar",
        "p > 1",
        "t to 20 degC; its effect is that of water",
    ]
