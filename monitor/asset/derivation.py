"""Works out an asset's derived signals, and whether it runs, from its measured signals."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.compiled import fields
from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN, working_order
from monitor.config.signals import Signal
from monitor.formula import truth
from monitor.records import Floats, Samples, State, Times

_FRESH_INTERVALS = 3.5  # two messages may be lost, and the third be late
_INTERVALS_KEPT = 9  # the usual interval is their median, which an outage does not move
_DIGITS = 14  # of a reading that survive the way to SI and back
_ROUNDING = 8 * np.finfo(float).eps  # a bound on that way's relative error
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])  # all that a float holds exactly


class Derivation:
    """Turns the columns of `spec` into those of `spec.widened`, however the blocks are cut.

    A formula has a value in each row where one of its names reports, and takes the last reading
    of the others while that is fresh. `running_when` is judged in every row, so that NaN there
    means only that it is not known.
    """

    def __init__(self, spec: AssetSpec) -> None:
        self._spec = spec
        derived = {one.signal.name: one for one in spec.derived}
        order = working_order({name: one.formula for name, one in derived.items()})
        columns = {name: n for n, name in enumerate(spec.widened.signal_names)}
        self._derived = [(columns[name], derived[name]) for name in order]
        used = {name for one in spec.derived for name in one.formula.names}
        self._holds = {s.name: _Hold(spec, n) for n, s in enumerate(spec.signals) if s.name in used}
        self.undefined: dict[str, int] = {}
        """By derived signal, the rows with no finite result, as from a division by zero."""
        self.incomplete: dict[str, int] = {}
        """By derived signal, the rows with no result for want of a fresh reading."""

    def apply(self, samples: Samples) -> Samples:
        if not self._derived:
            return samples
        wide = np.empty((len(samples), len(self._spec.widened.signals)))
        wide[:, : len(self._spec.signals)] = samples.values
        values: dict[str, Floats] = {}
        reports: dict[str, NDArray[np.bool_]] = {}
        for name, hold in self._holds.items():
            values[name], reports[name] = hold.follow(samples)
        for column, derived in self._derived:
            signal, formula, name = derived.signal, derived.formula, derived.signal.name
            values[name] = formula.evaluate(values)
            reports[name] = np.logical_or.reduce([reports[used] for used in formula.names])
            if name == RUNNING_WHEN:
                values[name], reports[name] = truth(values[name]), np.ones(len(samples), bool)
            with np.errstate(over="ignore"):
                si = values[name] * signal.gain + signal.bias
            known = np.isfinite(si)
            wide[:, column] = np.where(reports[name] & known, si, np.nan)
            if (lost := reports[name] & ~known).any():
                wanting = np.logical_or.reduce([np.isnan(values[used]) for used in formula.names])
                _count(self.incomplete, name, lost & wanting)
                _count(self.undefined, name, lost & ~wanting)
        return Samples(samples.time, wide)

    def state(self) -> State:
        return {
            "held": {name: {"value": h.value, "times": h.times} for name, h in self._holds.items()},
            "undefined": dict(self.undefined),
            "incomplete": dict(self.incomplete),
        }

    def restore(self, state: State) -> None:
        """What it says of signals that the plant file no longer has is left out."""
        fields(state, "held", "undefined", "incomplete")
        for name, held in state["held"].items():
            fields(held, "value", "times")
            if hold := self._holds.get(name):
                hold.value, hold.times = float(held["value"]), [int(t) for t in held["times"]]
        names = {derived.signal.name for _, derived in self._derived}
        self.undefined = {name: n for name, n in state["undefined"].items() if name in names}
        self.incomplete = {name: n for name, n in state["incomplete"].items() if name in names}


class _Hold:
    """The last reading of one measured signal, for as long as it is fresh."""

    def __init__(self, spec: AssetSpec, column: int) -> None:
        self._spec, self._column, self._signal = spec, column, spec.signals[column]
        self.value = math.nan
        self.times: list[int] = []
        """Of its latest readings."""

    def follow(self, samples: Samples) -> tuple[Floats, NDArray[np.bool_]]:
        """What it reads in each row, in its own unit, and the rows in which it reports."""
        readings = samples.values[:, self._column]
        reports = np.isfinite(readings)
        times = np.concatenate([np.array(self.times, np.int64), samples.time[reports]])
        held = np.where(reports, readings, np.nan)
        # An on-change signal comes filled in, so that a gap in it is a reading that was refused.
        if len(times) and not reports.all() and not self._signal.on_change:
            so_far = np.cumsum(reports)
            rows = np.flatnonzero(~reports & (so_far + len(self.times) > 0))
            latest = so_far[rows] + len(self.times) - 1
            fresh = samples.time[rows] - times[latest] <= self._fresh_for(times, latest)
            last = np.concatenate([[self.value], readings[reports]])[so_far[rows]]
            held[rows] = np.where(fresh, last, np.nan)
        if reports.any():
            self.value = float(readings[reports][-1])
            self.times = times[-_INTERVALS_KEPT - 1 :].tolist()
        return _as_stated(held, self._signal), reports

    def _fresh_for(self, times: Times, latest: NDArray[np.intp]) -> Floats | int:
        """In nanoseconds, for each of the readings `times[latest]`."""
        if self._spec.stale_after is not None:
            return self._spec.stale_after
        intervals = np.concatenate([np.full(_INTERVALS_KEPT, np.inf), np.diff(times)])
        needed, place = np.unique(latest, return_inverse=True)
        recent = np.sort(sliding_window_view(intervals, _INTERVALS_KEPT)[needed], axis=1)
        middle = (np.clip(needed, 1, _INTERVALS_KEPT) - 1) // 2
        usual = recent[np.arange(len(needed)), middle]
        # A first reading has no pace yet.
        span = np.where(needed > 0, _FRESH_INTERVALS * usual, self._spec.forecast_every)
        return np.asarray(np.maximum(span, self._spec.lateness)[place])


def _as_stated(si: Floats, signal: Signal) -> Floats:
    """In the signal's unit, less the rounding that would make 50 gpm read 49.99999999999999."""
    unit = signal.unit
    with np.errstate(all="ignore"):
        value = (si - unit.offset) / unit.factor
        size = (np.abs(si) + abs(signal.bias)) / unit.factor
        decimals = np.fmin(np.fmax(_DIGITS - np.ceil(np.log10(size)), 0), len(_POWERS_OF_TEN) - 1)
        scale = _POWERS_OF_TEN[decimals.astype(np.intp)]
        short = np.rint(value * scale) / scale
        return np.where(np.abs(short - value) <= _ROUNDING * size, short, value)


def _count(counts: dict[str, int], name: str, rows: NDArray[np.bool_]) -> None:
    if rows.any():
        counts[name] = counts.get(name, 0) + int(rows.sum())
