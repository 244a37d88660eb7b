"""An asset's past from the store. A year costs about as much as a day."""

import itertools
from collections.abc import Sequence

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.records import HOUR, Floats, LifeRecord, Times
from monitor.store import AssetStatus, Reader
from monitor.web.past import BUCKETS, MOST_EVENTS, Past
from monitor.web.thinning import Trace

_FEWEST_HOURS = 12 * HOUR  # a shorter span would look too coarse by the hour
_MOST_FORECASTS = 12_000
_MOST_PAGES = 40
_MOST_SAMPLES = 1_000_000
_GLIMPSES, _GLIMPSE_ROWS = 200, 500


def recent_start(lives: Sequence[LifeRecord]) -> int:
    """Where the life before the present one began, or else the first thing stored."""
    ended = [life for life in lives if life.end is not None]
    return ended[-1].start if len(ended) > 1 else 0


def load_past(
    store: Reader, spec: AssetSpec, status: AssetStatus, start: int, end: int | None
) -> Past:
    """What is stored from `start` to `end`, or to the present."""
    past = Past(spec)
    past.events.extend(store.events(spec.id, start, end or 2**63 - 1, MOST_EVENTS))
    first, last = store.span(spec.id) or (start, start)
    newest = max(last, status.newest or last) + 1
    end = min(end or newest, newest)
    start = max(start, first - spec.forecast_every)
    if end <= start:
        return past
    _add_readings(store, past, start, end)
    if (end - start) // spec.forecast_every <= _MOST_FORECASTS or end - start < _FEWEST_HOURS:
        past.add_forecasts(store.forecasts(spec.id, start, end))
    else:
        _add_outline(store, past, start, end)
        past.add_forecasts(f for f in status.forecasts if start <= f.time < end)
    for latest in past.latest():
        past.innovations.load(store, past.forecasts(latest.mode))
    return past


def _add_readings(store: Reader, past: Past, start: int, end: int) -> None:
    """Every reading where they are few enough, and the extremes of each hour for the rest."""
    asset, names = past.spec.id, past.spec.signal_names
    pages = store.readings(asset, names, start, end)
    first = next(pages, None) if _are_few(store, asset, start, end) else None
    hourly_until = int(first.time[0]) // HOUR * HOUR if first else end
    for name in names:  # these outlast the readings themselves
        past.readings[name].add(*_hourly_points(store, asset, name, start, hourly_until))
    if not first and past.has_computed:
        _add_glimpses(store, past, start, end)
    for page in itertools.chain([first], pages) if first else ():
        past.add_samples(page)


def _add_glimpses(store: Reader, past: Past, start: int, end: int) -> None:
    """A formula's extremes do not follow from its inputs', so it gets evenly spaced readings."""
    step = (end - start) // _GLIMPSES + 1
    for time in range(start, end, step):
        pages = store.readings(past.spec.id, past.spec.signal_names, time, min(time + step, end))
        if page := next(pages, None):
            past.add_computed(page[:_GLIMPSE_ROWS])


def _are_few(store: Reader, asset: str, start: int, end: int) -> bool:
    """Judged by the last part of the span."""
    probe = store.readings(asset, [], end - (end - start) // _MOST_PAGES, end)
    sizes = [len(page) for page in itertools.islice(probe, 2)]
    few = len(sizes) < 2 and sum(sizes) * _MOST_PAGES <= _MOST_SAMPLES
    return few or end - start < _FEWEST_HOURS


def _hourly_points(
    store: Reader, asset: str, series: str, start: int, end: int
) -> tuple[Times, Floats]:
    """Each hour that begins before `end` as two points, its low and its high."""
    hours, low, high = store.hourly(asset, series, start, end)
    lengths = np.minimum(end - hours, HOUR)
    time = np.column_stack([hours + lengths // 4, hours + 3 * lengths // 4])
    return time.ravel(), np.column_stack([low, high]).ravel()


def _add_outline(store: Reader, past: Past, start: int, end: int) -> None:
    """Forecasts at even steps, but health from the extremes of each hour."""
    spec = past.spec
    past.add_forecasts(
        forecast
        for time in range(start, end, (end - start) // BUCKETS)
        for forecast in store.forecasts(spec.id, time, min(time + spec.forecast_every, end))
    )
    for mode in past.health:
        past.health[mode] = Trace(BUCKETS)
        past.health[mode].add(*_hourly_points(store, spec.id, f"{mode}.health", start, end))
