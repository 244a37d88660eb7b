"""The part of the chaos run that kills the monitor while it takes over a store of format 1.

An earlier release computed that store's state, so no replay can say what follows from it. The
results are compared with those of a takeover that nothing disturbed.
"""

import gzip
import json
import sqlite3
import time
from collections import Counter
from contextlib import closing

import numpy as np
from msgspec import msgpack

from monitor.config.plant import load_plant
from monitor.records import iso_time
from monitor.store import Reader
from monitor.store.database import FILE_NAME
from tests.runtime.live import rig
from tests.servers.mosquitto import publish
from tests.store.write_fixture import FIXTURES, JOURNALLED
from tests.support import wait_for

MINUTES = 170
KILLS_PER_STORE = 4


def old_store(folder, port):
    """A plant with a fresh copy of the store, and a session of its own."""
    (folder / "data").mkdir(parents=True)
    packed = (FIXTURES / "format-1.sqlite.gz").read_bytes()
    (folder / "data" / FILE_NAME).write_bytes(gzip.decompress(packed))
    broker = f'[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\nclient_id = "{folder.name}"\n'
    (folder / "plant.toml").write_text(f"{(FIXTURES / 'plant.toml').read_text()}\n{broker}")
    return load_plant(folder / "plant.toml")


def sequel(plant):
    """The messages that follow those in the store, in time order, and the last one's time."""
    timed = []
    for asset, spec in plant.assets.items():
        samples = rig.life(plant, MINUTES, asset=asset)[JOURNALLED:]
        for at, row in zip(samples.time.tolist(), samples.values.tolist(), strict=True):
            values = {
                s.source: (v - s.bias) / s.gain for s, v in zip(spec.signals, row, strict=True)
            }
            payload = json.dumps({"time": iso_time(at), **values})
            timed.append((at, f"borewatch/sensors/{asset}", payload))
    return [message[1:] for message in sorted(timed)], max(timed)[0]


def finish(plant, messages, end):
    """Let the monitor take the rest, and give all that the store then holds of each asset."""
    with Reader(plant.store.path) as store:
        with rig.monitoring(plant) as monitor:
            publish(plant.mqtt.port, messages)
            wait_for(lambda: all(store.span(a)[1] == end for a in plant.assets), "the forecasts")
        assert monitor.counts.model_failures == 0
        return {
            asset: (
                msgpack.encode(list(store.forecasts(asset))),
                store.events(asset, end=end + 1),
                np.vstack([s.values for s in store.readings(asset, spec.signal_names)]).tolist(),
            )
            for asset, spec in plant.assets.items()
        }


def has_journal(plant):
    """The first commit empties the old one. Read-only, so that recovery is left to the monitor."""
    address = f"{(plant.store.path / FILE_NAME).as_uri()}?mode=ro"
    with closing(sqlite3.connect(address, uri=True)) as database:
        return bool(database.execute("SELECT count(*) FROM journal").fetchone()[0])


def wait_until_it_opens_the_store(run, plant):
    lock = plant.store.path / "lock"
    while not lock.exists():
        assert run.process.poll() is None, run.log
        time.sleep(0.001)


def kill_during_takeovers(folder, port, kills, rng):
    """Each store gets kills as it is opened and recovered, and one as new samples come in."""
    done = Counter()
    undisturbed = old_store(folder / "undisturbed", port)
    messages, end = sequel(undisturbed)
    expected = finish(undisturbed, messages, end)
    for first in range(0, kills, KILLS_PER_STORE):
        plant = old_store(folder / f"killed-{first}", port)
        for _ in range(min(KILLS_PER_STORE, kills - first) - 1):
            (plant.store.path / "lock").unlink(missing_ok=True)
            with rig.Command(plant) as run:
                wait_until_it_opens_the_store(run, plant)
                time.sleep(10 ** rng.uniform(-2.5, 0.3))  # machines differ in how long it takes
            done[f"kills {'during' if has_journal(plant) else 'just after'} a takeover"] += 1
        sent = rng.randrange(1, len(messages) // 4)
        with rig.Command(plant) as run:
            run.wait_until_ready()
            publish(port, messages[:sent])
            time.sleep(rng.uniform(0, 0.7))
        done["kills just after a takeover"] += 1
        assert finish(plant, messages[sent:], end) == expected
    return done
