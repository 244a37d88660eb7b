"""An asset's history from the store. A year costs about as much as a day."""

import itertools

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.records import SECOND, Floats, Times
from monitor.store import AssetStatus, Reader
from monitor.web.history import BUCKETS, MOST_EVENTS, History
from monitor.web.thinning import Trace

_HOUR = 3600 * SECOND
_FEWEST_HOURS = 12 * _HOUR  # a shorter span would look too coarse by the hour
_MOST_FORECASTS = 12_000
_MOST_PAGES = 40
_MOST_SAMPLES = 1_000_000


def recent_start(store: Reader, asset: str) -> int:
    """Where the life before the present one began, or else the first thing stored."""
    cleanings = [e.time for e in store.events(asset, limit=MOST_EVENTS) if e.name == "cleaned"]
    return cleanings[-2] if len(cleanings) > 1 else 0


def load_history(
    store: Reader, spec: AssetSpec, status: AssetStatus, start: int, end: int | None
) -> History:
    """What is stored from `start` to `end`, or to the present."""
    history = History(spec)
    history.events.extend(store.events(spec.id, start, end or 2**63 - 1, MOST_EVENTS))
    first, last = store.span(spec.id) or (start, start)
    newest = max(last, status.newest or last) + 1
    end = min(end or newest, newest)
    _add_readings(store, history, start, end)
    start = max(start, first)
    if (end - start) // spec.forecast_every <= _MOST_FORECASTS or end - start < _FEWEST_HOURS:
        history.add_forecasts(store.forecasts(spec.id, start, end))
    else:
        _add_outline(store, history, start, end)
        history.add_forecasts(f for f in status.forecasts if start <= f.time < end)
    return history


def _add_readings(store: Reader, history: History, start: int, end: int) -> None:
    """Every reading where they are few enough, and the extremes of each hour for the rest."""
    asset, names = history.spec.id, list(history.readings)
    pages = store.readings(asset, names, start, end)
    first = next(pages, None)
    whole_from = end
    if first is not None:
        time = first.time.tolist()
        count = (end - time[0]) / max(time[-1] - time[0], 1)
        few = count <= _MOST_PAGES and count * len(time) <= _MOST_SAMPLES
        if few or end - time[0] < _FEWEST_HOURS:
            whole_from = time[0]
    for name, trace in history.readings.items():  # they outlast the readings themselves
        trace.add(*_hourly_points(store, asset, name, start, whole_from))
    if first is not None and whole_from < end:
        for page in itertools.chain([first], pages):
            history.add_samples(page)


def _hourly_points(
    store: Reader, asset: str, series: str, start: int, end: int
) -> tuple[Times, Floats]:
    """Each hour that ends by `end` as two points, its low and its high."""
    hours, low, high = store.hourly(asset, series, start, end // _HOUR * _HOUR)
    time = np.column_stack([hours + _HOUR // 4, hours + 3 * _HOUR // 4])
    return time.ravel(), np.column_stack([low, high]).ravel()


def _add_outline(store: Reader, history: History, start: int, end: int) -> None:
    """Forecasts at even steps, but health from the extremes of each hour."""
    spec = history.spec
    for time in range(start, end, (end - start) // BUCKETS):
        until = min(time + spec.forecast_every, end)
        history.add_forecasts(store.forecasts(spec.id, time, until))
    for mode in history.health:
        history.health[mode] = Trace(BUCKETS)
        history.health[mode].add(*_hourly_points(store, spec.id, f"{mode}.health", start, end))
