"""What a log holds of each signal."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.config.signals import Signal
from monitor.sources.logs.log import Log


@dataclass
class SignalRange:
    """Values are SI."""

    asset: str
    signal: Signal
    first: int
    last: int = 0
    count: int = 0
    low: float = math.inf
    high: float = -math.inf


def signal_ranges(log: Log) -> list[SignalRange]:
    """One for each signal that has readings."""
    specs = dict(zip(log.names, log.specs, strict=True))
    ranges: dict[tuple[str, int], SignalRange] = {}
    for name, samples in log:
        for n, signal in enumerate(specs[name].signals):
            filled = ~np.isnan(samples.values[:, n])
            time, values = samples.time[filled], samples.values[filled, n]
            if len(time):
                found = ranges.setdefault((name, n), SignalRange(name, signal, int(time[0])))
                found.last, found.count = int(time[-1]), found.count + len(time)
                found.low = min(found.low, float(values.min()))
                found.high = max(found.high, float(values.max()))
    return [ranges[key] for key in sorted(ranges)]
