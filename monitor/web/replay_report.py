"""The report of a replay: how each asset ended, and the charts of the most urgent ones."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from monitor.records import SECOND, Forecast, LifeRecord, Outlook, say_health, say_time
from monitor.runtime.replay import Replay, Step
from monitor.sources.logs import Log
from monitor.store import AssetStatus
from monitor.units import say_duration
from monitor.web.asset_view import asset_view
from monitor.web.lives import learned_by
from monitor.web.past import BUCKETS, Past
from monitor.web.report import ReportTable, Section, render_report

_MOST_CHARTED = 12
_MOST_LIVES = 2000
_UNITS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_FEWEST_BUCKETS = 20
_COUNTED = {"alert": "Alerts", "fault": "Faults", "maintenance": "Cleanings and inspections"}
_LOOK_BACK = 0.6  # the share of a failed life at which its fan is shown


class ReplayReport:
    """Give it every step, then render it. Its memory does not grow with the log."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._counts: Counter[str] = Counter()
        self._lives: deque[LifeRecord] = deque(maxlen=_MOST_LIVES)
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
        self._lives += step.output.lives
        for life in step.output.lives:
            self._pasts[life.asset].add_lives([life])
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
        elapsed = self._log.elapsed
        views = [
            replace(
                asset_view(self._pasts[s.asset], s, outlooks[s.asset], elapsed=elapsed),
                learned=learned_by(replay.watch(s.asset).asset, elapsed=elapsed),
            )
            for s in charted
        ]
        notes = [f"Skipped {line}" for line in self._log.tally.lines()]
        appendix = self._life_list(replay)
        if len(fleet) > len(charted):
            notes.append(f"The {len(charted)} most urgent assets are charted. The others follow.")
            appendix.insert(0, Section("Other assets", tables=[_endings(fleet[len(charted) :])]))
        overview = Section(text=notes, facts=self._facts(), tables=[_endings(charted)])
        more = f" and {len(sources) - 3:,} more" if len(sources) > 3 else ""
        title = f"Replay of {', '.join(sources[:3])}{more}"
        return render_report(title, [overview], assets=views, appendix=appendix)

    def _life_list(self, replay: Replay) -> list[Section]:
        present = [x for a in replay.assets().values() for x in a.lives() if x.end is None]
        lives = sorted([*self._lives, *present], key=lambda life: (life.asset, life.start))
        columns = ("Asset", "Start", "End", "How it ended", "Ran for", "Health at start", "At end")
        rows = [_life_row(life, self._log.elapsed) for life in lives]
        text = ["Times count from the start of the log." if self._log.elapsed else "Times are UTC."]
        if len(self._lives) == _MOST_LIVES:
            text.append(f"The last {_MOST_LIVES:,} that ended are listed. --lives gives them all.")
        return [Section("Lives", text, tables=[ReportTable(columns, rows)])] if rows else []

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
    columns = ("Asset", "Mode", "Status", "Health", "Remaining life", "90 % interval", "Rests on")
    rows = [_ending(forecast) for status in fleet for forecast in status.forecasts]
    return ReportTable(columns, rows, "At the end of the log")


def _ending(forecast: Forecast) -> tuple[str, ...]:
    lives = (forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s)
    soonest, likely, latest = map(say_duration, lives)
    lives_known = float(forecast.more.get("lives", 0))
    return (
        *(forecast.asset, forecast.mode, forecast.status),
        say_health(forecast),
        "none" if forecast.status == "failed" else likely,
        f"{soonest} to {latest}" if 0 < forecast.rul_p05_s < math.inf else "",
        f"{lives_known:.0f} past {'life' if lives_known == 1 else 'lives'}" if lives_known else "",
    )


def _life_row(life: LifeRecord, elapsed: bool) -> tuple[str, ...]:
    def when(time: int | None) -> str:
        if time is None:
            return ""
        return _say_elapsed(time) if elapsed else say_time(time)

    outcome = "in progress" if life.outcome == "running" else life.outcome
    if life.failed_at is not None:
        outcome = f"failed at {when(life.failed_at)}"
    health = (
        f"{value:.4g} {life.health_unit}" if math.isfinite(value) else ""
        for value in (life.health_at_start, life.health_at_end)
    )
    span = when(life.start), when(life.end)
    return life.asset, *span, outcome, say_duration(life.running_s), *health


def _say_elapsed(time: int) -> str:
    """Finer than a duration, so that neighbouring times differ.

    >>> _say_elapsed(150 * SECOND), _say_elapsed(60 * 3600 * SECOND)
    ('2 min 30 s', '2 d 12 h')
    """
    seconds = time / SECOND
    for (large, size), (small, fine) in pairwise(_UNITS.items()):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {large} {seconds % size // fine:.0f} {small}"
    return f"{seconds:.4g} s"
