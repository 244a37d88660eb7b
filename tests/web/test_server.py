import base64
import json
import socket
from contextlib import contextmanager

import pytest

from monitor.config.plant import parse_plant
from monitor.errors import BorewatchError, InputError
from monitor.runtime.live import Monitor
from monitor.web import serve
from simulators.broker import embedded_broker
from simulators.messages import backlog_messages
from simulators.publish import publish
from simulators.scenario import record
from tests.support import TWO_TANK, free_port, wait_for
from tests.web.client import get

NEW_YEAR = 1_767_225_600 * 10**9


@contextmanager
def served(tmp_path, web='listen = "127.0.0.1:0"', broker=None):
    text = f'mqtt.url = "mqtt://127.0.0.1:{broker or free_port()}"\n[web]\n{web}\n{TWO_TANK}'
    plant = parse_plant(text, tmp_path / "plant.toml")
    with Monitor(plant) as monitor, serve(plant, monitor) as address:
        yield address, plant, monitor


def test_the_api_gives_the_latest_forecast_of_what_the_sensors_sent(tmp_path):
    with (
        embedded_broker() as port,
        served(tmp_path, broker=port) as (address, plant, monitor),
        monitor.in_background(),
    ):
        recording = record(plant.asset("line"), 1, 6 * 3600 + 30)
        publish(backlog_messages(recording, NEW_YEAR, 10**15), plant.mqtt, 1)

        def last_rows():
            rows = json.loads(get(address + "api/assets")[1])
            return rows[0].get("time") == "2026-01-01T06:00:00Z" and rows

        [row] = wait_for(last_rows)
        assert get(address + "readyz")[:2] == (200, "ok\n")
        assert "borewatch_messages_received_total 1.0" in get(address + "metrics")[1]
    assert (row["asset"], row["mode"], row["status"]) == ("line", "clogging", "degrading")
    assert row["health"] == pytest.approx(recording.truth["true_health"][-7], abs=0.002)
    assert row["rul_p05_s"] < row["rul_p50_s"]
    assert "p_fail_1h" in row


def test_a_monitor_with_no_broker_is_healthy_but_not_ready(tmp_path):
    with served(tmp_path) as (address, *_):
        assert get(address + "healthz")[0] == 200
        status, text, _ = get(address + "readyz")
    assert status == 503
    assert "Not subscribed" in text


def test_nothing_can_be_written_and_every_answer_carries_the_policy(tmp_path):
    with served(tmp_path) as (address, *_):
        status, _, headers = get(address + "api/assets", "POST")
    assert status == 405
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("plant.example", 403), ("127.0.0.1.example", 403)],
)
def test_without_a_token_only_loopback_names_are_answered(tmp_path, host, status):
    with served(tmp_path) as (address, *_):
        assert get(address + "api/assets", Host=host)[0] == status


def test_a_token_guards_all_but_the_probes_which_then_give_no_detail(tmp_path, monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", "open:sesame")
    basic = "Basic " + base64.b64encode(b"anyone:open:sesame").decode()
    with served(tmp_path, 'listen = "127.0.0.1:0"\ntoken_env = "PAGE_TOKEN"') as (address, *_):
        for path in ("", "api/assets", "metrics"):
            assert get(address + path)[0] == 401
        for wrong in ("Bearer open", "Basic !", "Basic é", "open:sesame"):
            assert get(address + "api/assets", Authorization=wrong)[0] == 401
        for right in ("Bearer open:sesame", basic):
            assert get(address + "api/assets", Authorization=right, Host="plant.example")[0] == 200
        assert get(address + "readyz")[:2] == (503, "not ok\n")


@pytest.mark.parametrize(
    ("listen", "message"),
    [("0.0.0.0:8080", "needs a token"), ("8080", "not HOST:PORT"), ("[::1]:70000", "not HOST")],
)
def test_an_unsafe_or_malformed_address_is_refused_in_the_plant_file(listen, message):
    with pytest.raises(InputError, match=rf"web\.listen: .*{message}"):
        parse_plant(f'web.listen = "{listen}"\n{TWO_TANK}')


def test_a_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with (
            pytest.raises(BorewatchError, match=f"{listen}: address already in use"),
            served(tmp_path, f'listen = "{listen}"'),
        ):
            pass
