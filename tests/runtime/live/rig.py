"""A clogging line to monitor live, and what a replay of the same samples gives."""

import json
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
from msgspec import msgpack

from monitor.config.plant import load_plant
from monitor.records import SECOND, Samples, iso_time
from monitor.runtime.live import Monitor
from monitor.runtime.watch import Watch
from monitor.store import Reader
from simulators.scenario import record
from tests.support import BOREWATCH, TWO_TANK, wait_for

START = 1_773_468_000 * SECOND  # 2026-03-14T06:00:00Z
SOURCES = ("h1", "h2", "q")
TOPIC = "borewatch/sensors/line"


def write_plant(folder, port, more="", asset='lateness = "0 s"'):
    """A plant file with the asset `line`. `asset` adds keys to it, and `more` adds sections."""
    file = folder / "plant.toml"
    file.write_text(f'{TWO_TANK}{asset}\n[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\n{more}\n')
    return load_plant(file)


def life(plant, minutes, seed=1, asset="line"):
    """Simulated samples that end on a whole minute, so that the last one gives a forecast."""
    spec = plant.assets[asset]
    recording = record(spec, seed, minutes * 60 + 5)
    values = np.column_stack([recording.readings[signal.name] for signal in spec.signals])
    kept = recording.time <= minutes * 60 * SECOND
    return Samples(START + recording.time[kept], values[kept])


def rows(samples):
    for time, values in zip(samples.time.tolist(), samples.values.tolist(), strict=True):
        yield {"time": iso_time(time), **dict(zip(SOURCES, values, strict=True))}


def whole_messages(samples, topic=TOPIC):
    return [(topic, json.dumps(row)) for row in rows(samples)]


def sensor_messages(samples, source, topic=TOPIC):
    return [
        (f"{topic}/{source}", json.dumps({"time": row["time"], "value": row[source]}))
        for row in rows(samples)
    ]


def replayed(plant, *steps, asset="line"):
    """The forecasts of the core alone, fed blocks of samples and maintenance in this order."""
    watch = Watch(plant.assets[asset], plant.alerts)
    outputs = [watch.update(s) if isinstance(s, Samples) else watch.record(s) for s in steps]
    return [forecast for output in outputs for forecast in output.forecasts]


def stored(plant, asset="line"):
    with Reader(plant.store.path) as store:
        return list(store.forecasts(asset))


def events(plant, asset="line"):
    with Reader(plant.store.path) as store:
        return [(event.name, event.state) for event in store.events(asset)]


def assert_stores(plant, expected, asset="line"):
    """Wait for the last of these forecasts, and compare all of them bit for bit."""
    last = expected[-1].time
    wait_for(lambda: any(f.time >= last for f in stored(plant, asset)), "the last forecast")
    assert list(map(msgpack.encode, stored(plant, asset))) == list(map(msgpack.encode, expected))


@contextmanager
def monitoring(plant):
    with Monitor(plant) as monitor, monitor.in_background():
        yield monitor


class Command:
    """`borewatch run`, or another service, as a process of its own."""

    def __init__(self, plant, command="run", *flags, **options):
        self._log = plant.file.with_name(f"{command}.log")
        with self._log.open("w") as log:
            arguments = [BOREWATCH, command, plant.file, *flags]
            self.process = subprocess.Popen(arguments, stderr=log, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end(signal.SIGKILL)

    @property
    def log(self):
        return self._log.read_text()

    def wait_until_ready(self):
        wait_for(lambda: "ready" in self.log or self.process.poll() is not None, "`ready`", 300)
        assert self.process.poll() is None, self.log

    def end(self, number):
        self.process.send_signal(number)
        status = self.process.wait(60)
        assert "Traceback" not in self.log, self.log
        return status
