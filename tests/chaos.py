"""Kills the monitor again and again under load, then compares what it stored with a replay.

    python -m tests.chaos [--kills 50] [--seed N]

It starts its own mosquitto and influxd. Between kills the broker restarts in good order and the
database goes away, while the sensors mix duplicates, rubbish and wild times into their samples.
Every third life is killed around a cleaning, and a fifth of the kills go to `chaos_upgrade`.
"""

import argparse
import json
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from monitor.records import Maintenance, iso_time
from monitor.runtime.watch import Watch
from monitor.store import Reader
from tests.chaos_upgrade import kill_during_takeovers
from tests.runtime.live import rig
from tests.servers.influxd import Influxd
from tests.servers.mosquitto import Mosquitto, connected
from tests.support import TWO_TANK, wait_for

ASSETS = {"line": "0 s", "sensors": "0 s", "shuffled": "5 s"}
"""Each with its lateness: whole samples in order, a topic per sensor, and samples out of order."""
MINUTES_PER_KILL = 40
RUBBISH = (
    b"",
    b"\xff\xfe\x00",
    b'{"time": "soon", "h1": 1}',
    b"[" * 5000,
    b'{"time": "2099-01-01T00:00:00Z", "h1": 1, "h2": 1, "q": 1}',
    b'{"time": "1970-01-01T00:00:00Z", "h1": 1, "h2": 1, "q": 1}',
)


def write_plant(folder, broker, database):
    others = "".join(
        f'{TWO_TANK.replace("assets.line", f"assets.{asset}")}lateness = "{ASSETS[asset]}"\n'
        for asset in list(ASSETS)[1:]
    )
    more = f'[influxdb]\nurl = "{database.url}"\nbucket = "borewatch"\n{others}'
    return rig.write_plant(folder, broker.port, more)


def script(lives, cleanings, rng):
    """The messages of each instant, spoilt in every way that must change nothing."""
    topic = "borewatch/sensors/{}".format
    shuffled = rig.whole_messages(lives["shuffled"], topic("shuffled"))
    for n in range(1, len(shuffled) - 2, 3):
        if rng.random() < 0.3:
            shuffled[n], shuffled[n + 1] = shuffled[n + 1], shuffled[n]
    sensors = [
        rig.sensor_messages(lives["sensors"], name, topic("sensors")) for name in rig.SOURCES
    ]
    streams = zip(rig.whole_messages(lives["line"]), shuffled, *sensors, strict=True)
    sent = []
    for n, instant in enumerate(streams):
        messages = rng.sample(instant, len(instant))
        if n in cleanings:
            work = json.dumps({"time": iso_time(cleanings[n].time), "action": "cleaned"})
            messages[:0] = [("borewatch/maintenance/line", work)] * 2
        sent += messages
        if rng.random() < 0.2:
            messages.append(rng.choice(sent[-rng.choice((5, 500, len(sent))) :]))
        if rng.random() < 0.05:
            messages.append((topic(rng.choice(list(ASSETS))), rng.choice(RUBBISH)))
        yield messages


class Gateway(threading.Thread):
    """Publishes at a steady pace up to the instant that it is `allowed`."""

    def __init__(self, port, instants):
        super().__init__(daemon=True)
        self._port, self._instants = port, instants
        self.allowed = self.sent = 0

    def run(self):
        client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(0.1, 0.5)
        with connected(self._port, client):
            for messages in self._instants:
                while self.sent >= self.allowed:
                    time.sleep(0.01)
                unanswered = [client.publish(*message, qos=1) for message in messages]
                # paho sends these again by itself after a reconnect, whatever it says now.
                for message in unanswered:
                    message.rc = 0
                    message.wait_for_publish()
                self.sent += 1
                time.sleep(0.001)


def kill_around(cleaning, gateway, share, run, rng):
    """Within a few instants of it: before or after its commit, or its asset's next checkpoint."""
    end = gateway.allowed + share
    for gateway.allowed, pause_s in (
        (cleaning, 0.3),  # for the monitor to catch up
        (cleaning + rng.randint(1, 3), rng.choice((0, 0.005, 0.05, 0.7)) * rng.random()),
    ):
        while gateway.sent < gateway.allowed:
            time.sleep(0.001)
        time.sleep(pause_s)
    assert run.end(signal.SIGKILL) == -signal.SIGKILL, run.log
    gateway.allowed = end


def torment(plant, broker, database, gateway, kills, share, cleanings, rng):
    """Each life of the monitor gets its `share` of instants, and ends at a random one of them."""
    done = Counter()
    for life in range(kills):
        if life % 5 == 2:
            database.start()
        with rig.Command(plant) as run:
            cleaned = [n for n in cleanings if 0 <= n - gateway.allowed < share]
            if life % 5 and not cleaned and rng.random() < 0.3:
                # While it starts, or recovers from the last kill.
                gateway.allowed += share
                time.sleep(rng.uniform(0, 2))
                done["kills at start-up"] += 1
                continue
            run.wait_until_ready()
            if life % 5 == 0:
                database.stop()
                done["database outages"] += 1
            if cleaned:
                kill_around(cleaned[0], gateway, share, run, rng)
                done["kills around a cleaning"] += 1
                continue
            fatal, gateway.allowed = gateway.allowed + rng.randrange(share), gateway.allowed + share
            if life % 3 == 0:
                time.sleep(rng.uniform(0, 0.3))
                broker.stop()
                time.sleep(rng.uniform(0, 1))
                broker.start()
                done["broker restarts"] += 1
            wait_for(lambda: gateway.sent >= fatal, "the gateway")  # noqa: B023
            assert run.process.poll() is None, run.log
            done["kills under load"] += 1
    if 0 < kills % 5 <= 2:
        database.start()
    return done


def compare(plant, database, asset, steps):
    watch = Watch(plant.assets[asset], plant.alerts)
    outputs = [watch.record(s) if isinstance(s, Maintenance) else watch.update(s) for s in steps]
    forecasts = [forecast for output in outputs for forecast in output.forecasts]
    events = [event for output in outputs for event in output.events]
    rig.assert_stores(plant, forecasts, asset)

    def points(measurement):
        return database.query(f"SELECT * FROM {measurement} WHERE asset = '{asset}'")

    wait_for(lambda: len(points("forecast")) >= len(forecasts), "the database to catch up")
    for point, forecast in zip(points("forecast"), forecasts, strict=True):
        row = {**forecast.finite_row(), "time": forecast.time}
        assert {key: point.get(key) or None for key in row} == {
            k: v or None for k, v in row.items()
        }
    values = np.concatenate([s.values for s in steps if not isinstance(s, Maintenance)])
    wait_for(lambda: len(points("reading")) >= len(values), "the readings to reach the database")
    signals = [signal.name for signal in plant.assets[asset].signals]
    assert [[point[name] for name in signals] for point in points("reading")] == values.tolist()
    with Reader(plant.store.path) as store:
        assert np.array_equal(np.vstack([s.values for s in store.readings(asset, signals)]), values)
        # Silence is stamped with the wall clock, which is later, and a replay has none.
        assert store.events(asset, end=watch.last_time + 1) == events
    return Counter(samples=len(values), forecasts=len(forecasts), events=len(events))


def run_chaos(folder, kills, seed):
    """What was done and compared. Raises AssertionError at any difference from the replay."""
    rng = random.Random(seed)
    with Mosquitto(folder / "upgrade") as broker:
        upgrade_kills = max(kills // 5, 2)
        done = kill_during_takeovers(folder / "upgrade", broker.port, upgrade_kills, rng)
    kills = max(kills - upgrade_kills, 1)
    with Mosquitto(folder / "broker") as broker, Influxd(folder / "database") as database:
        database.create()
        plant = write_plant(folder, broker, database)
        minutes = kills * MINUTES_PER_KILL
        lives = {name: rig.life(plant, minutes, seed + n, name) for n, name in enumerate(ASSETS)}
        line = lives["line"]
        share = len(line) // kills
        places = [life * share + rng.randrange(1, share - 3) for life in range(1, kills, 3)]
        cleanings = {n: Maintenance(int(line.time[n]), "cleaned") for n in places}
        gateway = Gateway(broker.port, list(script(lives, cleanings, rng)))
        gateway.start()
        done += torment(plant, broker, database, gateway, kills, share, cleanings, rng)
        gateway.allowed = len(line)
        steps = {name: [samples] for name, samples in lives.items()}
        steps["line"] = [line[: places[0] if places else len(line)]]
        for start, end in pairwise([*places, len(line)]):
            steps["line"] += [cleanings[start], line[start:end]]
        with rig.Command(plant) as run:
            gateway.join()
            for asset in ASSETS:
                done += compare(plant, database, asset, steps[asset])
            assert run.end(signal.SIGTERM) == 0
    return done


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    options = parser.parse_args()
    print(f"seed {options.seed}", flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        tally = run_chaos(Path(temporary), options.kills, options.seed)
    print(", ".join(f"{count:,} {what}" for what, count in tally.items()))
    print("The store and InfluxDB equal the replay.")
