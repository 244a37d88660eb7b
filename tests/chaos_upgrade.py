"""The part of the chaos run that kills the monitor while it takes over a store of format 1.

An earlier release computed that store's state, so no replay can say what follows from it. The
results are compared with those of a takeover that nothing disturbed.
"""

import gzip
import json
import signal
import sqlite3
import subprocess
import sys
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
from tests.support import ROOT, wait_for

MINUTES = 170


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
        earlier = {asset: list(store.forecasts(asset)) for asset in plant.assets}
        with rig.monitoring(plant) as monitor:
            publish(plant.mqtt.port, messages)
            wait_for(lambda: all(store.span(a)[1] == end for a in plant.assets), "the forecasts")
        assert monitor.counts.model_failures == 0
        for asset, forecasts in earlier.items():
            kept = list(store.forecasts(asset))[: len(forecasts)]
            assert msgpack.encode(kept) == msgpack.encode(forecasts)
        return {
            asset: (
                msgpack.encode(list(store.forecasts(asset))),
                store.events(asset, end=end + 1),
                np.vstack([s.values for s in store.readings(asset, spec.signal_names)]).tolist(),
            )
            for asset, spec in plant.assets.items()
        }


def saved_states(plant):
    """Read-only, so that recovery is left to the monitor."""
    address = f"{(plant.store.path / FILE_NAME).as_uri()}?mode=ro"
    with closing(sqlite3.connect(address, uri=True)) as database:
        return database.execute("SELECT * FROM checkpoints ORDER BY asset").fetchall()


def kill_after(method, plant, rng):
    """Some of the assets have been through `method`, and nothing is committed yet."""
    before, count = saved_states(plant), rng.randint(1, len(plant.assets))
    words = [sys.executable, "-m", "tests.self_killing", method, str(count), "run", plant.file]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert saved_states(plant) == before


def kill_as_a_state_is_migrated(plant, messages, rng):
    kill_after("Asset.restore", plant, rng)


def kill_as_a_migrated_state_is_saved(plant, messages, rng):
    kill_after("Journal.save", plant, rng)


def kill_at_any_time_of_a_takeover(plant, messages, rng):
    lock = plant.store.path / "lock"
    lock.unlink(missing_ok=True)
    with rig.Command(plant) as run:
        while not lock.exists():
            assert run.process.poll() is None, run.log
            time.sleep(0.001)
        time.sleep(10 ** rng.uniform(-2.5, 0.3))  # machines differ in how long it takes


def kill_just_after_a_takeover(plant, messages, rng):
    """Takes the messages that it sends out of the list."""
    sent = rng.randrange(1, len(messages) // 4)
    with rig.Command(plant) as run:
        run.wait_until_ready()
        publish(plant.mqtt.port, messages[:sent])
        time.sleep(rng.uniform(0, 0.7))
    del messages[:sent]


KILLS = {
    "kills as a state is migrated": kill_as_a_state_is_migrated,
    "kills as a migrated state is saved": kill_as_a_migrated_state_is_saved,
    "kills at any time of a takeover": kill_at_any_time_of_a_takeover,
    "kills just after a takeover": kill_just_after_a_takeover,
}


def kill_during_takeovers(folder, port, kills, rng):
    """Each copy of the store gets the `KILLS` in their order, until there have been `kills`."""
    done = Counter()
    undisturbed = old_store(folder / "undisturbed", port)
    messages, end = sequel(undisturbed)
    expected = finish(undisturbed, messages, end)
    for first in range(0, kills, len(KILLS)):
        plant, unsent = old_store(folder / f"killed-{first}", port), list(messages)
        for name in list(KILLS)[: kills - first]:
            KILLS[name](plant, unsent, rng)
            done[name] += 1
        assert finish(plant, unsent, end) == expected
    return done
