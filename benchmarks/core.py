"""The filter and updater per sample, and one forecast, beside filterpy, surpyval and progpy."""

import dataclasses

import numpy as np
from progpy import PrognosticsModel
from progpy.predictors import MonteCarlo
from progpy.uncertain_data import MultivariateNormalDist
from surpyval.degradation import WienerProcessModel

from benchmarks.harness import Row, best_time, filterpy_rate, show
from monitor import Asset
from monitor.analysis.past_lives import NEVER
from monitor.degradation.lives import LifeTracker
from monitor.degradation.status import prognose
from monitor.estimation.ekf import HealthFilter
from simulators import Wiener
from tests.degradation.lives import TWO_TANK, simulated_lives

_HORIZONS = (3600.0, 86400.0, 604800.0)


class _Drifting(PrognosticsModel):
    """Wear that drifts from 0 to 1, for progpy."""

    inputs, states, outputs, events = [], ["wear", "drift"], ["wear"], ["failed"]

    def dx(self, x, u):
        return self.StateContainer({"wear": x["drift"], "drift": 0.0})

    def output(self, x):
        return self.OutputContainer({"wear": x["wear"]})

    def event_state(self, x):
        return {"failed": max(1 - x["wear"], 0.0)}


def _monte_carlo_time() -> float:
    """100 paths of about 200 steps each."""
    model = _Drifting(process_noise={"wear": 0.005, "drift": 0.0})
    start = MultivariateNormalDist(["wear", "drift"], [0.5, 0.0025], np.diag([1e-4, 1e-7]))
    return best_time(lambda: MonteCarlo(model).predict(start, n_samples=100, dt=1.0), repeats=2)


def _filter_and_update(samples) -> LifeTracker:
    wear, names = TWO_TANK.wear, [signal.name for signal in TWO_TANK.signals]
    ekf = HealthFilter(wear.model, wear.setup, names, {s.name: s.noise for s in TWO_TANK.signals})
    lives = LifeTracker(wear.setup, wear.limit, wear.direction, 0)
    for start in range(0, len(samples), 8192):
        block = samples[start : start + 8192]
        lives.update(block.time, block.values, ekf.update(block))
    return lives


def _per_sample(work: str, seconds: float, target: str = "") -> Row:
    peer = 1 / filterpy_rate()
    ours = f"{seconds * 1e9:.0f} ns"
    return Row(work, ours, f"filterpy {peer * 1e6:.1f} µs", f"{peer / seconds:.0f}×", target)


def _forecast_rows() -> list[Row]:
    lives = [
        _filter_and_update(samples[: int(share * length / 5)])
        for samples, length in simulated_lives(Wiener(life=43200), 20)
        for share in (0.3, 0.5, 0.7, 0.9)
    ]

    def forecasts() -> None:
        for tracker in lives:
            prognose(tracker.life()).evaluate((0.05, 0.5, 0.95), _HORIZONS)

    model = WienerProcessModel(mu=1 / 43200, sigma=0.12 / 43200**0.5, threshold=1.0)
    surpyval = best_time(
        lambda: (model.predict_rul(0.5, alpha_ci=0.1), model.ff(_HORIZONS, y0=0.5))
    )
    ours, progpy = best_time(forecasts) / len(lives), _monte_carlo_time()
    work, cost = "one forecast: updating, three quantiles, three horizons", f"{ours * 1e6:.0f} µs"
    return [
        Row(work, cost, f"surpyval {surpyval * 1e3:.1f} ms", f"{surpyval / ours:.0f}×", "30×"),
        Row("the same", cost, f"progpy {progpy:.2f} s", f"{progpy / ours:,.0f}×", "5,000×"),
    ]


def rows() -> list[Row]:
    [(samples, length)] = simulated_lives(Wiener(life=1e6), 1)
    samples, spec = (
        samples[: int(0.9 * length / 5)],
        dataclasses.replace(TWO_TANK, forecast_every=NEVER),
    )
    bare = best_time(lambda: _filter_and_update(samples), 9) / len(samples)
    whole = best_time(lambda: Asset(spec).update(samples), 9) / len(samples)
    return [
        _per_sample("filter and updater, per sample", bare, "200×"),
        _per_sample("the same, with sensor checks and diagnosis", whole),
        *_forecast_rows(),
    ]


if __name__ == "__main__":
    show(rows())
