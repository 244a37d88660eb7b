"""A fleet of two-tank lines, and a publisher cheap enough not to be what is measured."""

import mmap
import os
import socket
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from monitor.config.plant import Plant, load_plant, parse_plant
from monitor.records import SECOND, iso_time
from simulators.scenario import record
from tests.support import TWO_TANK

START = 1_773_468_000 * SECOND
STEP = 5 * SECOND
STEPS_PER_FORECAST = 12


def write_fleet(folder: Path, port: int, assets: int, forecast_every: str = "1 min") -> Plant:
    """Lines named `line0`, `line1`, ... with a sample every 5 s and no lateness."""
    section = TWO_TANK.replace("1 min", forecast_every) + 'lateness = "0 s"\n'
    lines = (section.replace("assets.line", f"assets.line{n}") for n in range(assets))
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / "plant.toml"
    file.write_text(f'[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\n' + "".join(lines))
    return load_plant(file)


def sample_time(asset: int, step: int) -> int:
    """The lines are out of step with each other, so their forecasts are spread evenly."""
    return START + (step + asset % STEPS_PER_FORECAST) * STEP


def payloads(steps: int) -> list[str]:
    """A clogging line's JSON samples, by step from `START`."""
    spec = parse_plant(TWO_TANK).asset("line")
    recording = record(spec, 1, (steps + STEPS_PER_FORECAST) * STEP / SECOND)
    values = np.column_stack([recording.readings[signal.name] for signal in spec.signals])
    return [
        f'{{"time":"{iso_time(START + n * STEP)}","h1":{h1:.4f},"h2":{h2:.4f},"q":{q:.4f}}}'
        for n, (h1, h2, q) in enumerate(values)
    ]


def fleet_messages(plant: Plant, steps: range) -> Iterator[tuple[str, str]]:
    """One sample per message, every line in turn."""
    samples = payloads(steps.stop)
    for step in steps:
        for n in range(len(plant.assets)):
            yield f"borewatch/sensors/line{n}", samples[step + n % STEPS_PER_FORECAST]


def batched_messages(plant: Plant, steps: range) -> Iterator[tuple[str, str]]:
    """The same samples, in arrays that each give one forecast."""
    samples = payloads(steps.stop)
    for step in steps[::STEPS_PER_FORECAST]:
        for n in range(len(plant.assets)):
            first = step + n % STEPS_PER_FORECAST
            array = ",".join(samples[first : first + STEPS_PER_FORECAST])
            yield f"borewatch/sensors/line{n}", f"[{array}]"


def packets(messages: Iterable[tuple[str, str]]) -> list[bytes]:
    """MQTT 3.1.1 PUBLISH packets at QoS 1."""
    return [
        _packet(0x32, _text(topic) + struct.pack("!H", n % 65535 + 1) + payload.encode())
        for n, (topic, payload) in enumerate(messages)
    ]


class Firehose:
    """Writes ready-made packets to a broker."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._socket.sendall(_packet(0x10, _text("MQTT") + b"\x04\x02\x00\x00" + _text("")))
        self._socket.recv(4)

    def send(self, batch: list[bytes]) -> None:
        """Return once the broker has them all."""
        for start in range(0, len(batch), 1000):
            part = batch[start : start + 1000]
            self._socket.sendall(b"".join(part))
            self._socket.recv(4 * len(part), socket.MSG_WAITALL)

    def close(self) -> None:
        self._socket.close()


def _text(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


def _packet(header: int, body: bytes) -> bytes:
    size, length = len(body), bytearray()
    while size >= 128:
        size, low = divmod(size, 128)
        length.append(low | 128)
    return bytes([header, *length, size]) + body


def processor_s(pid: int) -> float:
    """The time that all threads of a process have run so far, in the kernel too."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * mmap.PAGESIZE
