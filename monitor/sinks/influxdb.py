"""InfluxDB as a destination: the measurements `forecast`, `reading` and `event`."""

from collections.abc import Iterable, Mapping, Sequence

from monitor.clients.influxdb import InfluxClient
from monitor.config.assets import AssetSpec
from monitor.config.influxdb import InfluxOptions
from monitor.records import Output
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
        self._client.write(b"\n".join(records))

    def close(self) -> None:
        self._client.close()
