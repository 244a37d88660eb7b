"""Rainflow counting beside pyLife's four-point detector, and the cost of a fatigue forecast."""

import time

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from benchmarks.harness import Row, best_time, show
from monitor import Asset, Rainflow, Samples
from monitor.config.plant import parse_plant

_SAMPLES = 2_000_000
_PIPE = """
[assets.trunk]
forecast_every = "1 year"
signals.pressure = { unit = "Pa" }
fatigue.radius = "240 mm"
fatigue.wall = "8 mm"
fatigue.initial_crack = "0.2 mm"
fatigue.paris = { c = 5.2e-13, m = 3, units = "N-mm" }
"""
_FLAW = """
fatigue.initial_length = "11 mm"
fatigue.max_pressure = "8 MPa"
fatigue.yield_strength = "359 MPa"
fatigue.toughness = "80 MPa*m^0.5"
"""
_STAGED = _PIPE.partition("fatigue.paris")[0] + 'fatigue.paris = "air-two-stage-mean"'
_CRACKS = {
    "an endless crack": _PIPE,
    "a surface crack": _PIPE + _FLAW,
    "a surface crack, two stages": _STAGED + _FLAW,
}


def rows() -> list[Row]:
    noise = np.random.default_rng(0).normal(size=_SAMPLES)
    signals = {
        "white noise": noise,
        "a random walk": noise.cumsum(),
        "a smooth wave": np.convolve(noise, np.hanning(100), "same"),
    }
    counting = (_counting(name, signal) for name, signal in signals.items())
    return [*counting, *_whole_mode(noise), *_hourly_year(noise)]


def _counting(name: str, signal: np.ndarray) -> Row:
    ours = best_time(lambda: Rainflow().update(signal), 9)
    peer = best_time(lambda: FourPointDetector(recorder=LoopValueRecorder()).process(signal), 9)
    ratio = f"{peer / ours:.1f}×"
    return Row(f"rainflow, {name}", _rate(ours), f"pyLife {_rate(peer)}", ratio, "1×")


def _whole_mode(noise: np.ndarray) -> list[Row]:
    spec = parse_plant(_PIPE).asset(None)
    samples = Samples(np.arange(_SAMPLES) * 10**9, (5e6 + 2e5 * noise)[:, None])
    asset = Asset(spec)
    asset.update(samples)
    forecast = best_time(lambda: [asset.forecast() for _ in range(100)]) / 100
    return [
        Row("fatigue mode, white noise", _rate(best_time(lambda: Asset(spec).update(samples)))),
        Row("one fatigue forecast", f"{forecast * 1e6:.0f} µs"),
    ]


def _hourly_year(noise: np.ndarray) -> list[Row]:
    """A forecast for each reading, with every reassessment that a growing record calls for."""
    hours, table, costs = np.arange(8760), [], []
    for name, text in _CRACKS.items():
        spec = parse_plant(text.replace("1 year", "1 h")).asset(None)
        times = []
        for year in noise[: 3 * len(hours)].reshape(3, -1):  # each new, so that no cache serves it
            samples = Samples(hours * 3600 * 10**9, (5e6 + 5e5 * year)[:, None])
            start = time.process_time()
            Asset(spec).update(samples)
            times.append((time.process_time() - start) / len(hours))
        costs.append(min(times))
        result = f"{costs[-1] * 1e6:.0f} µs, {costs[-1] / costs[0]:.1f} times the endless crack's"
        table.append(Row(f"hourly forecast, {name}", result, target="3 times at most"))
    return table


def _rate(seconds: float) -> str:
    return f"{_SAMPLES / seconds / 1e6:.0f}M samples/s"


if __name__ == "__main__":
    show(rows())
