"""InfluxDB as a destination: the measurements `forecast`, `reading` and `event`."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from monitor.clients.failures import RefusedError
from monitor.clients.influxdb import InfluxClient
from monitor.config.assets import AssetSpec
from monitor.config.influxdb import InfluxOptions
from monitor.records import DAY, Output
from monitor.sinks.destination import Destination, ReadingRow
from monitor.sinks.line_protocol import ReadingLine, event_line, forecast_line

_READINGS_PER_RECORD = 100


class InfluxDb(Destination):
    name = "influxdb"
    batch = 500

    def __init__(
        self,
        options: InfluxOptions,
        assets: Mapping[str, AssetSpec],
        tags: Mapping[str, str] | None = None,
    ) -> None:
        """`tags` go on every point, to keep a replay apart from what the live run wrote."""
        self._client, self._tags = InfluxClient(options), tags or {}
        self._is_prepared = False
        self._readings = {name: ReadingLine(spec, self._tags) for name, spec in assets.items()}

    def encode(self, output: Output) -> list[bytes]:
        lines = [forecast_line(forecast, self._tags) for forecast in output.forecasts]
        lines += [event_line(event, self._tags) for event in output.events]
        return [line.encode(errors="replace") for line in lines]

    def encode_readings(self, readings: Iterable[ReadingRow]) -> list[bytes]:
        """Many lines share a record, since a row in the queue costs more than a line."""
        lines = [
            line for asset, time, row in readings if (line := self._readings[asset](time, row))
        ]
        starts = range(0, len(lines), _READINGS_PER_RECORD)
        return ["\n".join(lines[n : n + _READINGS_PER_RECORD]).encode() for n in starts]

    def send(self, records: Sequence[bytes]) -> None:
        if not self._is_prepared and self._client.is_v3():
            self._create_replay_columns()
        self._client.write(b"\n".join(records))

    def close(self) -> None:
        self._client.close()

    def _create_replay_columns(self) -> None:
        """Queries select live points by `replay = ''`, which on 3 needs such a column to exist."""
        today = time.time_ns() // DAY * DAY
        measurements = ("forecast", "reading", "event")
        lines = (f"{name},replay=none placeholder=true {today}" for name in measurements)
        with suppress(RefusedError):  # the records are not to blame
            self._client.write("\n".join(lines).encode())
        self._is_prepared = True
