"""Rainflow counting beside pyLife's four-point detector, and the cost of a fatigue forecast."""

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


def rows() -> list[Row]:
    noise = np.random.default_rng(0).normal(size=_SAMPLES)
    signals = {
        "white noise": noise,
        "a random walk": noise.cumsum(),
        "a smooth wave": np.convolve(noise, np.hanning(100), "same"),
    }
    return [*(_counting(name, signal) for name, signal in signals.items()), *_whole_mode(noise)]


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


def _rate(seconds: float) -> str:
    return f"{_SAMPLES / seconds / 1e6:.0f}M samples/s"


if __name__ == "__main__":
    show(rows())
