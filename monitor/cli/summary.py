"""The lines that close a replay."""

from collections import Counter
from collections.abc import Iterator, Mapping

from monitor.asset import Asset
from monitor.records import HOUR, SECOND, Forecast, say_health, time_cell, urgency
from monitor.runtime.replay import Step
from monitor.sources.logs import Log
from monitor.units import say_duration

_MOST_ASSETS = 10


class Summary:
    def __init__(self) -> None:
        self.rows = self._samples = self._forecasts = 0
        self.notes: list[str] = []
        """Further lines to end with."""
        self._events: Counter[str] = Counter()
        self._latest: dict[tuple[str, str], Forecast] = {}
        self._failed: dict[tuple[str, str], int] = {}

    def add(self, step: Step) -> None:
        self.rows += step.rows
        self._samples += sum(map(len, step.samples.values()))
        self._forecasts += len(step.output.forecasts)
        for event in step.output.events:
            if event.state != "resolved":
                self._events[f"{event.kind} {event.name}"] += 1
        for forecast in step.output.forecasts:
            key = (forecast.asset, forecast.mode)
            self._latest[key] = forecast
            if forecast.status == "failed":
                self._failed.setdefault(key, forecast.time)

    def lines(self, log: Log, assets: Mapping[str, Asset]) -> Iterator[str]:
        first, last = log.span
        yield (
            f"{self._samples:,} samples over {say_duration((last - first) / SECOND)} "
            f"gave {self._forecasts:,} forecasts."
        )
        if not self._forecasts:
            yield "No sample reaches a multiple of forecast_every. Shorten it in the plant file."
        urgent = sorted(self._latest.values(), key=urgency)
        for forecast in urgent[:_MOST_ASSETS]:
            yield self._ending(forecast, log)
        if len(urgent) > _MOST_ASSETS:
            yield f"... and {len(urgent) - _MOST_ASSETS:,} less urgent."
        for name in dict.fromkeys(forecast.asset for forecast in urgent[:_MOST_ASSETS]):
            yield from (f"{name}: {finding}" for finding in assets[name].findings())
        if self._events:
            yield "Events: " + ", ".join(f"{n:,} {name}" for name, n in self._events.most_common())
        for line in log.tally.lines():
            yield f"Skipped {line}"
        left_out, set_aside = Counter[str](), Counter[str]()
        for asset in assets.values():
            left_out.update(asset.left_out())
            set_aside.update(asset.set_aside())
        for reason, count in set_aside.most_common():
            yield f"Set aside {count:,} readings: {reason}."
        for signal, count in (+left_out).most_common():
            yield f"Left out readings of {signal} that are frozen or out of range: {count:,}"
        yield from self.notes

    def _ending(self, forecast: Forecast, log: Log) -> str:
        text = f"{forecast.asset} {forecast.mode}: {forecast.status}"
        if health := say_health(forecast):
            text += f" at {health}"
        if forecast.status == "degrading":
            low, median, high = map(
                say_duration, (forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s)
            )
            text += f", remaining life {median} (90 %: {low} to {high})"
        if (failed := self._failed.get((forecast.asset, forecast.mode))) is not None:
            text += f", first failed at {time_cell(failed, log.elapsed)}"
            if log.elapsed:
                text += f" s ({say_duration(failed / SECOND)})" if failed >= HOUR else " s"
        return text + (f" [{', '.join(forecast.flags)}]" if forecast.flags else "")
