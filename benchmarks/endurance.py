"""The memory of `borewatch run` over ten million samples. It takes a few minutes.

    python -m benchmarks.endurance [SAMPLES]

A hundred two-tank lines send arrays of samples through a real mosquitto, with hourly forecasts.
Each repeats one simulated life and is cleaned between lives; duplicates and rubbish are mixed in.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from itertools import count, islice
from pathlib import Path

from benchmarks.harness import Row, show
from benchmarks.live_load import (
    START,
    STEP,
    Firehose,
    packets,
    payloads,
    resident_bytes,
    write_fleet,
)
from monitor.config.plant import Plant
from monitor.records import iso_time
from monitor.store import Reader
from tests.runtime.live.rig import Command
from tests.servers.mosquitto import Mosquitto
from tests.support import wait_for

ASSETS, PER_MESSAGE, LIFE_STEPS = 100, 100, 8000


def rounds(plant: Plant) -> Iterator[list[tuple[str, str]]]:
    """A message for every line, again and again."""
    life = [json.loads(payload) for payload in payloads(LIFE_STEPS)]
    for first in count(0, PER_MESSAGE):
        steps = range(first, first + PER_MESSAGE)
        samples = [{**life[n % LIFE_STEPS], "time": iso_time(START + n * STEP)} for n in steps]
        array = json.dumps(samples)
        messages = [(f"borewatch/sensors/{asset}", array) for asset in plant.assets]
        if first % LIFE_STEPS == 0:
            work = json.dumps({"time": samples[0]["time"], "action": "cleaned"})
            messages[:0] = [(f"borewatch/maintenance/{asset}", work) for asset in plant.assets]
        yield [*messages, messages[-1], (f"borewatch/sensors/nobody{first}", "1")]


def memory_by_tenths(samples: int) -> list[int]:
    per_tenth, sizes = samples // (10 * ASSETS * PER_MESSAGE), []
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name, "broker")) as broker:
        plant = write_fleet(Path(name), broker.port, ASSETS, forecast_every="1 h")
        source = rounds(plant)
        with Command(plant) as run, closing(Firehose(broker.port)) as hose:
            run.wait_until_ready()
            for tenth in range(1, 11):
                for messages in islice(source, per_tenth):
                    hose.send(packets(messages))
                wait_until_taken(plant, START + (tenth * per_tenth * PER_MESSAGE - 1) * STEP)
                sizes.append(resident_bytes(run.process.pid))
    return sizes


def wait_until_taken(plant: Plant, newest: int) -> None:
    with Reader(plant.store.path) as store:
        wait_for(lambda: all(s.newest == newest for s in store.fleet(plant.assets)), seconds=900)


def endurance_rows(samples: int = 10_000_000) -> list[Row]:
    sizes = enumerate(memory_by_tenths(samples), 1)
    return [
        Row(f"live memory after {tenth * samples // 10:,} samples", f"{size / 1e6:.1f} MB")
        for tenth, size in sizes
    ]


if __name__ == "__main__":
    show(endurance_rows(*map(int, sys.argv[1:])))
