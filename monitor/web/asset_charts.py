"""The charts of one asset, from its past and its outlook."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN
from monitor.config.signals import Signal
from monitor.records import SECOND, Floats, Forecast, Outlook
from monitor.web.charts import Axis, Band, Chart, Line, Mark, Window
from monitor.web.past import Past

_INTERVAL = "90 % interval"
_MOST_FAULTS = 8
_CENTURY = 100 * 365.25 * 86400
_LONGEST_FUTURE = 8  # times the past on show, which would otherwise shrink to a sliver


class AssetCharts:
    """`elapsed` says that times count from the start of a log, and are no dates."""

    def __init__(self, past: Past, *, elapsed: bool) -> None:
        self.past, self.elapsed = past, elapsed
        self._cleanings = [Mark("Cleaned", time / SECOND, "good") for time in past.cleanings()]

    def health(self, name: str, outlook: Outlook, basis: Forecast | None, now: str) -> Chart:
        """Past health and its limit, with the fan of `outlook` where `basis` is its forecast."""
        time, health = self.past.health[outlook.mode].points()
        x, y = self._with_gaps(time / SECOND, health)
        side = 1 if not len(health) or outlook.limit > np.median(health) else -1
        lines, bands, marks, windows = [Line("Estimate", x, y, tone="main")], [], [], []
        if basis and outlook.median and len(x):
            side = 1 if outlook.limit > outlook.median[0] else -1
            start = outlook.time / SECOND
            median, band = _fan(outlook, _future_to_show(basis, start - x[0], x[-1] - start))
            if basis.more.get("reason") == "past-lives":
                median, band = _up_to_limit(median, band, outlook.limit, side)
            lines, bands = [*lines, median], [band]
            marks = [Mark(now, start, "main"), *self._deadline(basis)]
            windows = _failure_window(basis, outlook.limit)
        extent, note = _health_range(health, outlook.limit, side), ""
        if raw := self._raw_reading(outlook.mode):
            lines, extent = [raw, *lines], _with_room_for(np.asarray(raw.y), *extent)
            note = _say_compensation(self.past.spec)
        return Chart(
            f"{name} and forecast" if bands else name,
            self.time_axis(),
            Axis(name, outlook.health_unit, "number", False, *extent),
            lines,
            bands,
            x_marks=[*marks, *self._cleanings, *self._faults(None)],
            y_marks=[Mark("Limit", outlook.limit, "danger", 1 if side > 0 else -1)],
            windows=windows,
            note=note,
            wide=True,
        )

    def _raw_reading(self, mode: str) -> Line | None:
        wear = self.past.spec.wear
        if self.past.raw is None or wear is None or mode != wear.model.mode:
            return None
        time, values = self.past.raw.points()
        x, y = self._with_gaps(time / SECOND, wear.unit.from_si(values))
        return Line("Raw reading", x, y, tone="faint") if len(x) else None

    def probability(self, outlook: Outlook, basis: Forecast, failed: int | None) -> Chart:
        ahead, risk = np.array(outlook.ahead_s), self.past.spec.accepted_risk
        x, axis = outlook.time / SECOND + ahead, self.time_axis()
        marks = self._deadline(basis)
        if failed is not None:
            marks.append(Mark("Failed", failed / SECOND, "danger"))
        if ahead[-1] > _CENTURY:
            x, axis, marks = ahead, Axis("Time ahead", kind="duration"), []
        top = 1.0 if max(outlook.p_fail) > 0.4 else min(1.25 * max(*outlook.p_fail, 2 * risk), 1)
        return Chart(
            "Chance of having failed by then",
            axis,
            Axis("Probability", kind="probability", low=0, high=top),
            [Line("Chance of failure", x, outlook.p_fail, tone="forecast")],
            x_marks=marks,
            y_marks=[Mark("Accepted risk", risk, "caution")],
        )

    def remaining_life(self, mode: str) -> Chart | None:
        """None where no forecast has named a life."""
        forecasts = self.past.forecasts(mode)
        lives = np.array([(f.rul_p05_s, f.rul_p50_s, f.rul_p95_s) for f in forecasts])
        named = [c[np.isfinite(c) & (c > 0)] for c in lives.reshape(-1, 3).T[:2]]
        if not len(named[0]):
            return None
        # The first forecasts of a life can be vast, and would flatten the rest.
        usual = np.percentile(named[1] if len(named[1]) else named[0], 75)
        top = min(2 * usual, 1.1 * np.nanmax(lives))
        x, low, median, high = self._with_gaps(_seconds(forecasts), *lives.T)
        return Chart(
            "Remaining life, as forecast at the time",
            self.time_axis(),
            Axis("Remaining life", kind="duration", low=0, high=float(top)),
            [Line("Median", x, median, tone="forecast")],
            [Band(_INTERVAL, x, low, high)],
            x_marks=self._cleanings,
        )

    def readings(self) -> Iterator[Chart]:
        for signal in self.past.spec.widened.signals:
            time, values = self.past.readings[signal.name].points()
            if len(time) and signal.name != RUNNING_WHEN:
                x, y = self._with_gaps(time / SECOND, signal.unit.from_si(values))
                estimates = list(self._estimates(signal))
                name = signal.name.replace("_", " ").capitalize()
                source = f": {signal.source}" if "(" in signal.source else f" ({signal.source})"
                yield Chart(
                    name if signal.source == signal.name else name + source,
                    self.time_axis(),
                    Axis(name, signal.unit.text),
                    [Line("Readings", x, y, tone="faint"), *estimates],
                    x_marks=[*self._faults(signal.name), *self._cleanings],
                )

    def _estimates(self, signal: Signal) -> Iterator[Line]:
        for latest in self.past.latest():
            # At an asset's first sample the filter still holds its starting guess.
            forecasts = self.past.forecasts(latest.mode)[1:]
            values = np.array([f.estimates.get(signal.name, math.nan) for f in forecasts])
            values[[f.held_since is not None for f in forecasts]] = math.nan  # as in a stop
            if np.isfinite(values).any():
                x, y = self._with_gaps(_seconds(forecasts), signal.unit.from_si(values))
                yield Line("Filter's estimate", x, y, tone="main")

    def _faults(self, signal: str | None) -> list[Mark]:
        """Where the latest faults began: those of one signal, or all."""
        return [
            Mark(event.name.replace("-", " ").capitalize(), event.time / SECOND, "caution")
            for event in self.past.events
            if (event.kind, event.state) == ("fault", "firing") and signal in (None, event.subject)
        ][-_MOST_FAULTS:]

    def _deadline(self, basis: Forecast) -> list[Mark]:
        if not 0 < basis.maintain_in_s < _CENTURY:
            return []
        return [Mark("Maintain by", basis.time / SECOND + basis.maintain_in_s, "caution")]

    def time_axis(self) -> Axis:
        return Axis("Time", kind="duration") if self.elapsed else Axis("Date", kind="time")

    def _with_gaps(self, x: Floats, *columns: Floats) -> list[Floats]:
        """A line must not be drawn across a shutdown as if it had been measured."""
        steps = np.diff(x)
        if len(steps) < 2:
            return [x, *columns]
        longest = max(20 * np.median(steps), 5 * (x[-1] - x[0]) / self.past.buckets)
        at = np.flatnonzero(steps > longest) + 1
        middles = (x[at - 1] + x[at]) / 2
        return [np.insert(x, at, middles), *(np.insert(c, at, np.nan) for c in columns)]


def health_title(spec: AssetSpec, mode: str) -> str:
    return spec.health_name(mode) or ("Health" if mode == "clogging" else "Indicator")


def cycle_histogram(outlook: Outlook, spec: AssetSpec) -> Chart:
    unit = next(s.unit for s in spec.signals if spec.fatigue and s.name == spec.fatigue.signal)
    edges = np.array(outlook.cycle_ranges_pa) / unit.factor
    counts = np.array(outlook.cycle_counts)
    broad = bool(edges[-1] > 30 * edges[0])
    return Chart(
        "Pressure cycles so far",
        Axis("Pressure range", unit.text, log=broad, low=None if broad else 0),
        # The few large cycles do the harm, and must not vanish beside the many small ones.
        Axis("Cycles", "count", log=bool(counts.max() > 1000 * counts[counts > 0].min())),
        [Line("Cycles", edges, counts, "bars", "forecast")],
    )


def _fan(outlook: Outlook, seconds: float) -> tuple[Line, Band]:
    shown = slice(int(np.searchsorted(outlook.ahead_s, seconds)) + 1)
    x = outlook.time / SECOND + np.array(outlook.ahead_s[shown])
    median = Line("Median forecast", x, outlook.median[shown], "dashed", "forecast")
    return median, Band(_INTERVAL, x, outlook.low[shown], outlook.high[shown])


def _up_to_limit(median: Line, band: Band, limit: float, side: int) -> tuple[Line, Band]:
    """Past lives end at the limit, so they say nothing of health beyond it."""
    clip = np.minimum if side > 0 else np.maximum
    shown = slice(int(np.sum(side * (np.asarray(median.y) - limit) < 0)) + 1)
    return (
        replace(median, x=median.x[shown], y=clip(median.y[shown], limit)),
        replace(band, low=clip(band.low, limit), high=clip(band.high, limit)),
    )


def _future_to_show(basis: Forecast, past: float, since: float) -> float:
    """Just past the latest likely failure, where that leaves room for what has happened."""
    wanted = min(1.08 * basis.rul_p95_s, 2 * basis.rul_p50_s)
    if not math.isfinite(wanted):
        wanted = 2 * basis.rul_p05_s if math.isfinite(basis.rul_p05_s) else past / 2
    # A flaw's past is modelled and not measured, so it may give way to a life of decades.
    room = max(_LONGEST_FUTURE * past, _CENTURY if "crack_length" in basis.more else 0.0)
    longest = 2 * since if since > past / 20 else room
    return min(max(wanted, past / 8), longest)


def _failure_window(basis: Forecast, limit: float) -> list[Window]:
    if not 0 < basis.rul_p05_s < math.inf:
        return []
    lives = (basis.rul_p05_s, basis.rul_p50_s, basis.rul_p95_s)
    return [Window("When it reaches the limit", limit, *(basis.time / SECOND + s for s in lives))]


def _health_range(health: Floats, limit: float, side: int) -> tuple[float, float]:
    """All of the past and a margin beyond the limit. The fan may run off either edge."""
    low, high = float(health.min(initial=limit)), float(health.max(initial=limit))
    size = high - low or abs(limit) or 1.0
    beyond = limit + 0.16 * side * size
    return min(low - 0.08 * size, beyond), max(high + 0.08 * size, beyond)


def _with_room_for(raw: Floats, low: float, high: float) -> tuple[float, float]:
    """Room for its swings, but not so much that a spike flattens health."""
    least, most = float(np.nanmin(raw)), float(np.nanmax(raw))
    room = (high - low) / 2
    return min(low, max(least, low - room)), max(high, min(most, high + room))


def _say_compensation(spec: AssetSpec) -> str:
    assert spec.wear
    wear = spec.wear
    names = ["flow"] * ("rated_flow" in wear.constants) + [x.name for x in wear.compensate]
    steps = [f"without the effect of {' and '.join(names)}"] if names else []
    steps += ["at its peak in each backwash cycle"] * bool(wear.peaks_over)
    return f"The estimate is the reading {', and '.join(steps)}."


def _seconds(forecasts: Sequence[Forecast]) -> Floats:
    return np.array([forecast.time / SECOND for forecast in forecasts])
