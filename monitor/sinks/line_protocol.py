"""Forecasts, events and readings as InfluxDB's line protocol, with times in nanoseconds."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from monitor.config.assets import AssetSpec
from monitor.records import Cell, Event, Forecast

# The protocol cannot escape a line break, nor a backslash in a name on every version.
_NAME = str.maketrans(
    {",": "\\,", "=": "\\=", " ": "\\ ", "\\": "/", **dict.fromkeys("\n\r\t\f", "\\ ")}
)
_TEXT = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": " ", "\r": " "})
_FORECAST_TAGS = ("asset", "mode")
_EVENT_TAGS = ("asset", "kind", "name", "state", "subject")


def forecast_line(forecast: Forecast, tags: Mapping[str, str]) -> str:
    return _line("forecast", forecast.finite_row(), _FORECAST_TAGS, tags, forecast.time)


def event_line(event: Event, tags: Mapping[str, str]) -> str:
    """All that tells events of one instant apart is a tag, or one would overwrite another."""
    return _line("event", event.row(), _EVENT_TAGS, tags, event.time)


class ReadingLine:
    """Writes a sample of one asset, with a field in SI for each signal that reported."""

    def __init__(self, spec: AssetSpec, tags: Mapping[str, str]) -> None:
        self._series = _series("reading", {"asset": spec.id, **tags})
        self._names = [_name(signal.name) for signal in spec.signals]

    def __call__(self, time: int, values: Sequence[float]) -> str | None:
        # x - x is 0 for all but NaN and infinity, which InfluxDB refuses.
        fields = [f"{name}={x}" for name, x in zip(self._names, values, strict=True) if x - x == 0]
        return f"{self._series} {','.join(fields)} {time}" if fields else None


def _line(
    measurement: str, row: dict[str, Cell], own: tuple[str, ...], tags: Mapping[str, str], time: int
) -> str:
    series = _series(measurement, {**{key: str(row.pop(key)) for key in own}, **tags})
    del row["time"]
    fields = (f"{_name(key)}={_field(cell)}" for key, cell in row.items() if cell is not None)
    return f"{series} {','.join(fields)} {time}"


def _series(measurement: str, tags: Mapping[str, str]) -> str:
    return ",".join([measurement, *(f"{key}={_name(text)}" for key, text in tags.items() if text)])


def _field(cell: str | float) -> str:
    """Every number is a float, because the first write fixes a field's type."""
    return f'"{cell.translate(_TEXT)}"' if isinstance(cell, str) else repr(float(cell))


@lru_cache(maxsize=4096)
def _name(text: str) -> str:
    return text.translate(_NAME)
