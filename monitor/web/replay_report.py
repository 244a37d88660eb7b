"""The report of a replay: how each asset ended, and the charts of the most urgent ones."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from monitor.records import SECOND, Forecast, Outlook, say_health
from monitor.runtime.replay import Replay, Step
from monitor.sources.logs import Log
from monitor.store import AssetStatus
from monitor.units import say_duration
from monitor.web.asset_view import asset_view
from monitor.web.past import BUCKETS, Past
from monitor.web.report import ReportTable, Section, render_report

_MOST_CHARTED = 12
_FEWEST_BUCKETS = 20
_COUNTED = {"alert": "Alerts", "fault": "Faults", "maintenance": "Cleanings and inspections"}
_LOOK_BACK = 0.6  # the share of a failed life at which its fan is shown


class ReplayReport:
    """Give it every step, then render it. Its memory does not grow with the log."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._counts: Counter[str] = Counter()
        buckets = max(min(BUCKETS, BUCKETS * _MOST_CHARTED // len(log.specs)), _FEWEST_BUCKETS)
        self._pasts = {
            name: Past(spec, buckets) for name, spec in zip(log.names, log.specs, strict=True)
        }

    def add(self, step: Step) -> None:
        for name, samples in step.samples.items():
            self._pasts[name].add_samples(samples)
            self._counts["Samples"] += len(samples)
        by_asset = defaultdict(list)
        for forecast in step.output.forecasts:
            by_asset[forecast.asset].append(forecast)
        for name, forecasts in by_asset.items():
            self._pasts[name].add_forecasts(forecasts)
            self._pasts[name].innovations.add(step.samples.get(name), forecasts)
        for event in step.output.events:
            self._pasts[event.asset].events.append(event)
            self._counts[_COUNTED.get(event.kind, "")] += event.state != "resolved"

    def render(self, replay: Replay, sources: Sequence[str]) -> bytes:
        """`sources` names what was replayed."""
        fleet = [
            AssetStatus(name, past.latest(), replay.watch(name).firing())
            for name, past in self._pasts.items()
        ]
        fleet.sort(key=AssetStatus.urgency)
        charted = fleet[:_MOST_CHARTED]
        outlooks = self._outlooks(replay, [status.asset for status in charted])
        views = [
            asset_view(self._pasts[s.asset], s, outlooks[s.asset], elapsed=self._log.elapsed)
            for s in charted
        ]
        notes = [f"Skipped {line}" for line in self._log.tally.lines()]
        if len(fleet) > len(charted):
            notes.append(f"The {len(charted)} most urgent assets are charted below.")
        overview = Section(text=notes, facts=self._facts(), tables=[_endings(fleet)])
        more = f" and {len(sources) - 3:,} more" if len(sources) > 3 else ""
        return render_report(f"Replay of {', '.join(sources[:3])}{more}", [overview], assets=views)

    def _facts(self) -> dict[str, str]:
        first, last = self._log.span
        counts = {name: f"{self._counts[name]:,}" for name in ("Samples", *_COUNTED.values())}
        return {"Length": say_duration((last - first) / SECOND), **counts}

    def _outlooks(self, replay: Replay, names: Sequence[str]) -> dict[str, list[Outlook]]:
        """A mode that has failed has no future, so it shows what was foreseen."""
        outlooks = {name: replay.watch(name).outlook() for name in names}
        earlier = {name: f for name in names if (f := _foreseen(self._pasts[name]))}
        if earlier:
            for name, then in replay.outlooks_at({n: f.time for n, f in earlier.items()}).items():
                outlooks[name] += [o for o in then if o.mode == earlier[name].mode]
        return outlooks


def _foreseen(past: Past) -> Forecast | None:
    """A forecast from well before the failure in which the log ends, if it ends in one."""
    failed = next((f for f in past.latest() if f.status == "failed" and f.mode != "any"), None)
    if failed is None:
        return None
    born = max(past.cleanings(), default=-math.inf)
    life = [forecast for forecast in past.forecasts(failed.mode) if forecast.time >= born]
    end = next((f.time for f in life if f.status == "failed"), None)
    if end is None:
        return None
    aim = life[0].time + _LOOK_BACK * (end - life[0].time)
    dated = [f for f in life if f.status == "degrading" and f.time < end]
    return min(dated, key=lambda forecast: abs(forecast.time - aim), default=None)


def _endings(fleet: Sequence[AssetStatus]) -> ReportTable:
    columns = ("Asset", "Mode", "Status", "Health", "Remaining life", "90 % interval")
    rows = [_ending(forecast) for status in fleet for forecast in status.forecasts]
    return ReportTable(columns, rows, "At the end of the log")


def _ending(forecast: Forecast) -> tuple[str, ...]:
    lives = (forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s)
    soonest, likely, latest = map(say_duration, lives)
    return (
        *(forecast.asset, forecast.mode, forecast.status),
        say_health(forecast),
        "none" if forecast.status == "failed" else likely,
        f"{soonest} to {latest}" if 0 < forecast.rul_p05_s < math.inf else "",
    )
