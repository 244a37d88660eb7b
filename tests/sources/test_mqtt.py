"""The subscription, against a real mosquitto."""

import re
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.clients.mqtt import new_client
from monitor.config.plant import parse_plant
from monitor.sources.mqtt import Subscription
from monitor.sources.payloads import MAX_BYTES
from tests.servers.certificates import Certificates, CertificatesOfTheManual
from tests.servers.mosquitto import Mosquitto, listening, publish
from tests.support import ROOT, TWO_TANK, wait_for

PASSWORD = "correct horse"
BROKERS_PAGE = ROOT / "docs/how-to/brokers.md"


def options(url, keys=""):
    return parse_plant(f'{TWO_TANK}[mqtt]\nurl = "{url}"\n{keys}').mqtt


def subscribe(settings, filters=("in/#",), old=()):
    """A subscription that has either succeeded or found its problem."""
    subscription = Subscription(settings, "tested", filters, old)
    subscription.early = []
    while not (subscription.is_subscribed or subscription.problem):
        subscription.early += subscription.poll(0.05)
    return closing(subscription)


def receive(subscription, count):
    messages, subscription.early = subscription.early, []
    wait_for(lambda: messages.extend(subscription.poll(0.05)) or len(messages) >= count)
    return messages


def test_only_what_was_acknowledged_is_gone_after_a_restart(mosquitto):
    first, second = [("in/a", b"1")], [("in/b", b""), ("in/ü", b"x" * 200_000)]
    with subscribe(options(mosquitto.url)) as subscription:
        assert not subscription.session_kept
        publish(mosquitto.port, first)
        assert receive(subscription, 1) == first
        subscription.acknowledge()
        publish(mosquitto.port, second)
        assert receive(subscription, 2) == second
    with subscribe(options(mosquitto.url)) as subscription:
        assert subscription.session_kept
        assert receive(subscription, 2) == second


def test_topics_that_the_plant_file_has_dropped_leave_the_session(mosquitto):
    with subscribe(options(mosquitto.url), ["in/#", "old"]):
        pass
    with subscribe(options(mosquitto.url), old=["in/#", "old"]) as subscription:
        publish(mosquitto.port, [("old", b"1"), ("in/a", b"2")])
        assert receive(subscription, 1) == [("in/a", b"2")]


def test_properties_are_skipped_and_a_huge_payload_holds_up_nothing(mosquitto):
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("site", "north" * 50)
    with subscribe(options(mosquitto.url)) as subscription:
        messages = [("in/huge", bytes(MAX_BYTES + 2**22)), ("in/a", b"1.5")]
        sender = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        publish(mosquitto.port, messages, sender, properties=properties)
        (_, huge), after = receive(subscription, 2)
    assert len(huge) == MAX_BYTES + 2**22
    assert after == ("in/a", b"1.5")


def test_the_broker_tells_of_a_monitor_that_vanishes(mosquitto):
    with listening(mosquitto.port, "borewatch/status") as heard:
        with subscribe(options(mosquitto.url)) as subscription:
            wait_for(lambda: heard.get("borewatch/status") == b"online")
            subscription._connection.lose("as if killed")
        wait_for(lambda: heard.get("borewatch/status") == b"offline")


def test_a_server_that_says_nothing_is_tried_with_both_versions_and_given_up(monkeypatch):
    monkeypatch.setattr("monitor.clients.mqtt_connection._ANSWER_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as server:
        with subscribe(options(f"mqtt://127.0.0.1:{server.getsockname()[1]}")) as subscription:
            assert "does not answer" in subscription.problem
        for version in (b"MQTT\x05", b"MQTT\x04"):
            with server.accept()[0] as connection:
                assert version in connection.recv(100)


def test_the_broker_s_keep_alive_takes_the_place_of_ours(tmp_path):
    with (
        Mosquitto(tmp_path, extra="max_keepalive 10") as broker,
        subscribe(options(broker.url)) as subscription,
    ):
        assert subscription._connection.client.keepalive == 10


def test_no_packet_holds_more_filters_than_aws_iot_takes(mosquitto, monkeypatch):
    sizes, filters = [], [f"in/{n}" for n in range(20)]
    for verb in ("subscribe", "unsubscribe"):

        def counted(client, topics, send=getattr(Client, verb)):  # noqa: B008
            sizes.append(len(topics))
            return send(client, topics)

        monkeypatch.setattr(Client, verb, counted)
    with subscribe(options(mosquitto.url), filters, [f"old/{n}" for n in range(9)]) as subscription:
        publish(mosquitto.port, [(topic, b"1") for topic in filters])
        assert len(receive(subscription, 20)) == 20
    assert (max(sizes), sum(sizes)) == (8, 29)


def test_a_broker_that_hangs_up_at_a_message_is_not_sent_it_again_at_once(tmp_path):
    """With MQTT 3.1.1 that is its only way to refuse. A topic may have at most 200 levels here."""
    with (
        Mosquitto(tmp_path) as broker,
        subscribe(options(broker.url)) as subscription,
        ThreadPoolExecutor(1) as pool,
    ):
        problems = []
        for _ in range(3):
            wait_for(lambda: subscription.poll(0.01) or subscription.is_subscribed)
            sent = pool.submit(subscription.publish, [("a/" * 300, b"1")], retain=False)
            wait_for(lambda: subscription.poll(0.01) or sent.done())  # noqa: B023
            problems.append(str(sent.exception()))
        assert ["hangs up at messages" in problem for problem in problems] == [False, False, True]
        assert subscription.is_subscribed


def test_an_answer_may_wait_behind_a_long_backlog(mosquitto, monkeypatch):
    monkeypatch.setattr("monitor.clients.mqtt_connection.TIMEOUT_S", 0.5)
    monkeypatch.setattr("monitor.sources.mqtt.BATCH", 5)
    with subscribe(options(mosquitto.url)) as subscription, ThreadPoolExecutor(1) as pool:
        publish(mosquitto.port, [("in/a", b"1")] * 100)
        sent = pool.submit(subscription.publish, [("out", b"1")], retain=False)
        wait_for(lambda: subscription.poll(0.01) is None or sent.done())  # 20 polls a second
        assert sent.exception() is None


def test_a_websocket_address_of_a_plain_port_is_named(mosquitto):
    with subscribe(options(mosquitto.url.replace("mqtt", "ws"))) as subscription:
        assert "opens no WebSocket there" in subscription.problem


def test_an_authority_that_python_3_13_refuses_is_named_with_a_cure_that_works(
    tmp_path, monkeypatch
):
    def strict_context(usual=ssl.create_default_context, **files):
        context = usual(**files)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    tls = CertificatesOfTheManual(tmp_path / "tls")
    with Mosquitto(tmp_path / "broker", certificates=tls) as broker:
        settings = options(broker.url, f"ca_file = '{tls.ca}'")
        with subscribe(settings) as subscription:
            assert "keyUsage=critical,keyCertSign" in subscription.problem
            assert "ca_file" not in subscription.problem
            [cure] = re.findall(r"```sh\n(openssl.*?)```", BROKERS_PAGE.read_text(), re.DOTALL)
            subprocess.run(cure, shell=True, cwd=tls.ca.parent, check=True, capture_output=True)
            wait_for(lambda: subscription.poll(0.01) or subscription.is_subscribed, seconds=30)


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    tls = Certificates(folder / "tls")
    (folder / "right").write_text(PASSWORD + "\n")
    (folder / "wrong").write_text("wrong " + PASSWORD)
    keys = {
        "username": "plant",
        "password_file": folder / "right",
        "ca_file": tls.ca,
        "cert_file": tls.client,
        "key_file": tls.client_key,
    }
    login, extra = ("plant", PASSWORD), "require_certificate true"
    with Mosquitto(folder / "broker", login, tls, extra) as broker:

        def settings(url=broker.url, **changes):
            given = {key: folder / "wrong" if v == "wrong" else v for key, v in changes.items()}
            lines = [f"{key} = '{value}'" for key, value in (keys | given).items() if value]
            return options(url.format(port=broker.port), "\n".join(lines))

        yield settings


def test_right_credentials_work_over_tls_with_a_private_authority(secured):
    messages = [("in/a", b"%d" % n * 50) for n in range(500)]
    with subscribe(secured()) as subscription:
        publish(secured().port, messages, new_client(secured(), "sensor"))
        assert receive(subscription, len(messages)) == messages


def test_a_password_that_is_being_replaced_is_waited_for(secured, tmp_path):
    file = tmp_path / "password"
    file.write_text("outdated")
    with subscribe(secured(password_file=file)) as subscription:
        file.unlink()
        wait_for(lambda: subscription.poll(0.01) or "cannot read" in subscription.problem)
        file.write_text(PASSWORD)
        wait_for(lambda: subscription.poll(0.01) or subscription.is_subscribed)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"password_file": "wrong"}, "refused the user name or password"),
        ({"ca_file": None}, "certificate is not trusted"),
        ({"url": "mqtts://localhost:{port}"}, "not valid for the host name 'localhost'"),
        ({"cert_file": None, "key_file": None}, "cert"),
        (
            {"url": "mqtt://127.0.0.1:{port}", "ca_file": "", "cert_file": "", "key_file": ""},
            "needs mqtts://",
        ),
    ],
)
def test_a_failed_connection_names_its_cause_and_no_secret(secured, changes, cause):
    with subscribe(secured(**changes)) as subscription:
        assert cause in subscription.problem
        assert PASSWORD not in subscription.problem
