"""The installed commands, between a real mosquitto, Tansu and InfluxDB."""

import json
import signal
from contextlib import ExitStack, contextmanager

import msgspec
import urllib3

from monitor.runtime.watch import Watch
from tests.runtime.cluster.rig import ASSETS, write_plant
from tests.runtime.live.rig import Command, life, rows
from tests.servers.mosquitto import connected, publish
from tests.servers.recorder import Recorder
from tests.support import free_port, wait_for

MINUTES = 45
PATIENT = 'stale_after = "1 h"'  # a replay knows no silence


def test_with_one_of_two_workers_killed_the_results_equal_a_replay(
    tmp_path, mosquitto, tansu, influxd
):
    influxd.create()
    with ExitStack() as stack:
        hook = stack.enter_context(Recorder(lambda _: (503, {}, b"")))
        more = f'[influxdb]\nurl = "{influxd.url}"\n[[notify]]\nwebhook = "{hook.url}"'
        ports = free_port(), free_port()
        more += f'\n[web]\nlisten = "127.0.0.1:{ports[0]}"'
        plants = [
            write_plant(tmp_path / name, mosquitto.port, tansu.address, more, PATIENT)
            for name in "abc"
        ]
        lives = {asset: life(plants[0], MINUTES, n, asset) for n, asset in enumerate(ASSETS)}
        replays = [Watch(plants[0].assets[a], plants[0].alerts).update(lives[a]) for a in ASSETS]
        forecasts = [forecast for replay in replays for forecast in replay.forecasts]
        alerts = [event for replay in replays for event in replay.events if event.kind == "alert"]
        published = stack.enter_context(all_forecasts(mosquitto.port))
        bridge = stack.enter_context(Command(plants[0], "bridge"))
        listen = ("--listen", f"127.0.0.1:{ports[1]}")
        survivor = stack.enter_context(Command(plants[1], "worker", *listen))
        bridge.wait_until_ready()
        survivor.wait_until_ready()

        def send(start, end):
            for asset, samples in lives.items():
                part = samples[int(start * len(samples)) : int(end * len(samples))]
                starts = range(0, len(part), 20)
                arrays = [json.dumps(list(rows(part[n : n + 20]))) for n in starts]
                publish(mosquitto.port, [(f"borewatch/sensors/{asset}", a) for a in arrays])

        send(0, 0.2)
        wait_for(lambda: len(count(influxd, "reading", "inflow")) == len(ASSETS), "a checkpoint")
        victim = stack.enter_context(Command(plants[2], "worker"))
        wait_for(lambda: "took over" in victim.log, "the second worker to get a share")
        send(0.2, 0.4)
        wait_for(lambda: min(count(influxd, "reading", "inflow")) > 450, "a checkpoint of each")
        send(0.4, 0.6)
        victim.end(signal.SIGKILL)
        assert len(published) < len(forecasts)
        send(0.6, 1)

        expected = {msgspec.json.encode(forecast.finite_row()) for forecast in forecasts}
        wait_for(lambda: set(published) >= expected, "every forecast, while the webhook is down")
        assert set(published) == expected  # so what was sent twice was the same twice
        sizes = [len(samples) for samples in lives.values()]
        wait_for(lambda: count(influxd, "reading", "inflow") == sizes, "every reading")
        wait_for(lambda: sum(count(influxd, "forecast", "status")) == len(forecasts), "InfluxDB")
        stored = influxd.query("SELECT asset, health, rul_p50_s FROM forecast")
        assert {tuple(row.values()) for row in stored} == {
            (f.time, f.asset, f.health, f.finite_row()["rul_p50_s"]) for f in forecasts
        }

        delivered = {}

        def accept(post):
            event = json.loads(post.body)
            delivered[event["id"]] = event
            return 204, {}, b""

        hook.answer = accept
        assert {event.asset for event in alerts} == set(ASSETS)
        wait_for(lambda: len(delivered) >= len(alerts), "every alert")
        assert delivered == {event.id: event.row() for event in alerts}
        assert "serves no metrics" in victim.log  # the bridge has the plant file's address
        for port in ports:
            assert [ask(port, path) for path in ("healthz", "readyz")] == ["ok\n"] * 2
        of_bridge, of_worker = (ask(port, "metrics") for port in ports)
        assert f"borewatch_readings_received_total {sum(sizes)}.0" in of_bridge
        assert 'borewatch_sent_total{destination="mqtt"}' in of_bridge
        assert f"borewatch_assets {len(ASSETS)}.0" in of_worker
        assert "borewatch_broker_connected" not in of_worker
        assert (survivor.end(signal.SIGTERM), bridge.end(signal.SIGTERM)) == (0, 0)


def ask(port, path):
    return urllib3.request("GET", f"http://127.0.0.1:{port}/{path}").data.decode()


def count(influxd, measurement, field):
    query = f"SELECT count({field}) FROM {measurement} GROUP BY asset"
    return [row["count"] for row in influxd.query(query)]


@contextmanager
def all_forecasts(port):
    payloads, subscribed = [], []
    with connected(port) as client:
        client.on_message = lambda _, __, message: payloads.append(message.payload)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.subscribe("borewatch/forecasts/#", qos=1)
        wait_for(lambda: subscribed, "the subscription")
        yield payloads
