"""Loading a fleet, and `borewatch bridge` and one `worker` between a real mosquitto and Tansu.

The load is that of `benchmarks.live`. Rates are per second of the process's own processor time,
since here it shares the machine with both brokers.
"""

import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from benchmarks.harness import Row, show
from benchmarks.live_load import (
    STEPS_PER_FORECAST,
    Firehose,
    fleet_messages,
    packets,
    processor_s,
    resident_bytes,
    sample_time,
    write_fleet,
)
from monitor.config.plant import Plant, load_plant
from monitor.records import iso_time
from monitor.runtime.cluster.inputs import Read
from monitor.runtime.cluster.shard import Shard
from monitor.runtime.ordering import Moment
from tests.runtime.live.rig import Command, life
from tests.servers.mosquitto import Mosquitto, listening
from tests.servers.tansu import Tansu
from tests.support import TWO_TANK, wait_for

ASSETS = 1000
WARM, TIMED = range(24), range(24, 60)


def loading_s(folder: Path, assets: int) -> float:
    """Every row differs, so none is read from another."""
    rows = "".join(f"line{n},{0.3 + n / 1e6}\n" for n in range(assets))
    (folder / "lines.csv").write_text(f"asset,pipe_area [m^2]\n{rows}")
    fleet = '[[fleet]]\ntemplate = "line"\nfile = "lines.csv"'
    (folder / "fleet.toml").write_text(TWO_TANK.replace("assets.", "templates.") + fleet)
    start = time.process_time()
    load_plant(folder / "fleet.toml")
    return time.process_time() - start


def checkpoint(plant: Plant) -> tuple[float, float]:
    """The seconds and bytes that it takes for each asset with a new sample."""
    samples, assets, shelf = life(plant, 10, asset="line0"), list(plant.assets)[:200], {}
    rows = list(zip(samples.time.tolist(), samples.values.tolist(), strict=True))
    signals = [signal.name for signal in plant.assets["line0"].signals]
    shard = Shard(plant, assets, shelf, print)
    for part in (rows[:-2], rows[-2:-1]):
        for asset in assets:
            shard.take(0, asset, Read(Moment(rows[-1][0], 0), signals, part))
        start = time.process_time()
        shard.save()
    return (time.process_time() - start) / len(assets), len(shelf["line0"])


def has_reached(latest: dict[str, bytes], steps: range) -> bool:
    """Whether all lines that get as far as the end of these steps have their forecast there."""
    last = iso_time(sample_time(0, steps.stop)).encode()
    lines = (n for n in range(ASSETS) if n % STEPS_PER_FORECAST)
    return all(last in latest.get(f"borewatch/forecasts/line{n}/clogging", b"") for n in lines)


def stream(plant: Plant, *names: str) -> tuple[list[float], int]:
    """Messages a second through each of these commands, and the memory of the last."""
    with ExitStack() as stack:
        commands = [stack.enter_context(Command(plant, name)) for name in names]
        for command in commands:
            command.wait_until_ready()
        hose = stack.enter_context(closing(Firehose(plant.mqtt.port)))
        latest = stack.enter_context(listening(plant.mqtt.port, "borewatch/forecasts/#"))
        for steps in (WARM, TIMED):
            before = [processor_s(c.process.pid) for c in commands]
            hose.send(packets(fleet_messages(plant, steps)))
            wait_for(partial(has_reached, latest, steps), "the forecasts", 600)
        used = [processor_s(c.process.pid) - s for c, s in zip(commands, before, strict=True)]
        return [ASSETS * len(TIMED) / s for s in used], resident_bytes(commands[-1].process.pid)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few_s, many_s = loading_s(folder, 1000), loading_s(folder, 10_000)
        with Mosquitto(folder / "alone") as broker:
            [alone], _ = stream(write_fleet(broker.folder, broker.port, ASSETS), "run")
        with Mosquitto(folder / "mosquitto") as broker, Tansu(folder / "tansu") as tansu:
            file = write_fleet(folder, broker.port, ASSETS).file
            kafka = f'[kafka]\nbrokers = "{tansu.address}"\npartitions = 2\n'
            file.write_text(kafka + file.read_text())
            plant = load_plant(file)
            checkpoint_s, checkpoint_bytes = checkpoint(plant)
            (bridge, worker), memory = stream(plant, "bridge", "worker")
    return [
        Row(
            "loading a table of 10,000 assets",
            f"{many_s:.2g} s",
            f"1,000 assets {few_s:.2g} s",
            f"{many_s / few_s:.1f}×",
            "10×",
        ),
        *(
            Row(
                f"Kafka {command}, 1,000 assets",
                f"{rate:,.0f} messages per processor second",
                f"`run` {alone:,.0f}",
                f"{rate / alone:.1f}×",
            )
            for command, rate in (("bridge", bridge), ("worker", worker))
        ),
        Row("Kafka worker's memory, 1,000 assets", f"{memory / 1e6:.0f} MB"),
        Row(
            "Kafka worker's checkpoint",
            f"{1e6 * checkpoint_s:.0f} µs and {checkpoint_bytes / 1e3:.1f} kB per asset",
        ),
    ]


if __name__ == "__main__":
    show(rows())
