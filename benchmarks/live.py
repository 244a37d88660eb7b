"""`borewatch run` on a real mosquitto: throughput beside bare paho, latency, memory and start-up.

Every message is one two-tank sample at QoS 1, and every twelfth makes a forecast that is stored
and published. Throughput is the best of three runs that drain a backlog from the broker, per second
of the subscriber's own processor time, which other load on the machine disturbs least.
"""

import signal
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from benchmarks.harness import Row, show
from benchmarks.live_load import (
    STEPS_PER_FORECAST,
    Firehose,
    batched_messages,
    fleet_messages,
    packets,
    processor_s,
    resident_bytes,
    sample_time,
    write_fleet,
)
from monitor.config.plant import Plant
from monitor.runtime.live import Monitor
from monitor.runtime.live.startup import warm_up
from monitor.store.database import FILE_NAME
from tests.runtime.live.rig import Command
from tests.servers.mosquitto import Mosquitto

ASSETS = 1000
WARM, PACED = range(60), range(204, 252)
BATCHED = range(252, 492)
DRAINED = range(60, 108), range(108, 156), range(156, 204)
"""The steps of each phase. Forecasts cost more once there are enough samples to make them."""


class Stored:
    """Follows the forecasts that a monitor commits, noting when each first shows."""

    def __init__(self, plant: Plant) -> None:
        self._store = sqlite3.connect(plant.store.path / FILE_NAME)
        self._assets = len(plant.assets)
        self.seen: list[tuple[str, int, float]] = []

    def look(self) -> int:
        sql = "SELECT asset, time FROM forecasts WHERE rowid > ?"
        rows = self._store.execute(sql, (len(self.seen),)).fetchall()
        now = time.perf_counter()
        self.seen += [(*row, now) for row in rows]
        return len(self.seen)

    def wait_for(self, steps: range, pause_s: float = 0.01) -> None:
        deadline = time.monotonic() + 600
        while self.look() < self._assets * steps.stop // STEPS_PER_FORECAST:
            assert time.monotonic() < deadline, "the monitor has stalled"
            time.sleep(pause_s)


def drain_with_bare_paho(port: int, count: int, mqtt_5: bool) -> float:
    """Messages a second for a subscriber that only counts. paho is much quicker on MQTT 3.1.1."""
    if mqtt_5:
        client = Client(CallbackAPIVersion.VERSION2, "bare-5", protocol=MQTTv5)
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval, properties.ReceiveMaximum = 3600, 4000
        client.connect("127.0.0.1", port, clean_start=False, properties=properties)
    else:
        client = Client(CallbackAPIVersion.VERSION2, "bare", clean_session=False)
        client.connect("127.0.0.1", port)
    received = 0

    def on_message(*_: object) -> None:
        nonlocal received
        received += 1
        if received == count:
            client.disconnect()

    client.on_message = on_message
    client.on_subscribe = lambda *_: count or client.disconnect()
    client.subscribe("borewatch/sensors/#", qos=1)
    start = time.thread_time()
    client.loop_forever()
    return count / (time.thread_time() - start)


def drain_with_monitor_s(stored: Stored, run: Command, steps: range) -> float:
    """The processor time that the paused monitor takes to store the forecasts of its backlog."""
    start = processor_s(run.process.pid)
    run.process.send_signal(signal.SIGCONT)
    stored.wait_for(steps)
    return processor_s(run.process.pid) - start


def race(
    plant: Plant, hose: Firehose, stored: Stored, run: Command, steps: range
) -> tuple[float, ...]:
    """On one backlog: the monitor's rate, also by the clock, and bare paho's on 5 and 3.1.1."""
    count = ASSETS * len(steps)
    run.process.send_signal(signal.SIGSTOP)
    hose.send(packets(fleet_messages(plant, steps)))
    bare = [drain_with_bare_paho(plant.mqtt.port, count, mqtt_5) for mqtt_5 in (True, False)]
    start = time.perf_counter()
    used_s = drain_with_monitor_s(stored, run, steps)
    return count / used_s, count / (time.perf_counter() - start), *bare


def batched_rate(plant: Plant, hose: Firehose, stored: Stored, run: Command) -> float:
    """Samples a second, where each message is an array of a minute's samples."""
    run.process.send_signal(signal.SIGSTOP)
    hose.send(packets(batched_messages(plant, BATCHED)))
    return ASSETS * len(BATCHED) / drain_with_monitor_s(stored, run, BATCHED)


def latencies_s(plant: Plant, hose: Firehose, stored: Stored, rate: float) -> list[float]:
    """Publish at a steady rate. A message is timed from when it was due, not from when it went."""
    waiting, sent, before = packets(fleet_messages(plant, PACED)), 0, stored.look()
    start = time.perf_counter()
    while sent < len(waiting):
        due = int((time.perf_counter() - start) * rate)
        hose.send(waiting[sent:due])
        sent = due
        stored.look()
        time.sleep(0.002)
    stored.wait_for(PACED, 0.002)
    published = {
        (f"line{n}", sample_time(n, step)): start + (count * ASSETS + n) / rate
        for count, step in enumerate(PACED)
        for n in range(ASSETS)
    }
    return [shown - published[asset, at] for asset, at, shown in stored.seen[before:]]


def warm(plant: Plant, hose: Firehose) -> tuple[Stored, int]:
    """Give every line some history, and tell the monitor's resident memory after it."""
    with Command(plant) as run:
        run.wait_until_ready()
        stored = Stored(plant)
        hose.send(packets(fleet_messages(plant, WARM)))
        stored.wait_for(WARM)
        memory = resident_bytes(run.process.pid)
        run.end(signal.SIGTERM)
    return stored, memory


def open_and_commit_s(plant: Plant, hose: Firehose, steps: range) -> tuple[float, float]:
    """The time to restore a fleet, and from receiving one asset's sample to its commit."""
    start = time.perf_counter()
    with Monitor(plant) as monitor:
        opening_s, commits_s = time.perf_counter() - start, []
        with monitor.in_background():
            for packet in packets(fleet_messages(plant, steps))[:: len(plant.assets)]:
                hose.send([packet])
                time.sleep(0.02)
                commits_s.append(monitor.counts.commit_seconds)
    return opening_s, float(np.median(commits_s))


def small_fleet(folder: Path) -> tuple[int, float, float]:
    """Memory, start-up and commit for a tenth of the assets."""
    with Mosquitto(folder / "broker") as broker, closing(Firehose(broker.port)) as hose:
        plant = write_fleet(folder, broker.port, ASSETS // 10)
        warm_up(plant)  # a monitor that has to compile holds 100 MB more
        _, memory = warm(plant, hose)
        return memory, *open_and_commit_s(plant, hose, range(WARM.stop, WARM.stop + 30))


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few_memory, few_open_s, few_commit_s = small_fleet(folder / "few")
        with Mosquitto(folder / "broker") as broker, closing(Firehose(broker.port)) as hose:
            plant = write_fleet(folder, broker.port, ASSETS)
            stored, memory = warm(plant, hose)
            with Command(plant) as run:
                run.wait_until_ready()
                for mqtt_5 in (True, False):
                    drain_with_bare_paho(broker.port, 0, mqtt_5)
                rates = [race(plant, hose, stored, run, steps) for steps in DRAINED]
                rate, by_clock, bare, bare_3 = np.max(rates, axis=0)
                median_ms, p99_ms = 1e3 * np.quantile(
                    latencies_s(plant, hose, stored, by_clock / 2), [0.5, 0.99]
                )
                batched = batched_rate(plant, hose, stored, run)
                run.end(signal.SIGTERM)
            last = range(BATCHED.stop, BATCHED.stop + 30)
            open_s, commit_s = open_and_commit_s(plant, hose, last)
    per_asset_kb = (memory - few_memory) / (0.9 * ASSETS) / 1e3
    return [
        Row(
            "live and durable, 1,000 assets",
            f"{rate:,.0f} messages/s",
            f"bare paho {bare:,.0f}/s; on MQTT 3.1.1 {bare_3:,.0f}/s",
            f"{100 * rate / bare:.0f} %; {100 * rate / bare_3:.0f} %",
            "45 %",
        ),
        Row("the same, with 12 samples in each message", f"{batched:,.0f} samples/s"),
        Row(
            f"publish to stored forecast, at {by_clock / 2:,.0f} messages/s",
            f"p99 {p99_ms:.0f} ms, median {median_ms:.0f} ms",
            target="p99 250 ms",
        ),
        Row("live memory", f"{per_asset_kb:.0f} kB per asset", target="50 kB"),
        _scaling("restoring 1,000 assets", open_s, few_open_s, "at most 10×"),
        _scaling("a commit for one of 1,000 assets", commit_s, few_commit_s, "1×"),
    ]


def _scaling(work: str, many_s: float, few_s: float, target: str) -> Row:
    few = f"with 100 assets {1e3 * few_s:,.1f} ms"
    return Row(work, f"{1e3 * many_s:,.1f} ms", few, f"{many_s / few_s:.1f}×", target)


if __name__ == "__main__":
    show(rows())
