"""An asset's cost per sample and per prognosis, beside filterpy, surpyval and progpy."""

import dataclasses
from collections.abc import Callable

import numpy as np

from benchmarks.harness import Row, best_time, filterpy_rate, show
from monitor import Asset
from monitor.config.assets import NEVER, AssetSpec
from monitor.degradation.status import prognose
from monitor.records import Samples
from simulators import Wiener
from simulators.strainers import simulated
from tests.degradation.lives import TWO_TANK, simulated_lives

_QUANTILES, _HORIZONS = (0.05, 0.5, 0.95), (3600.0, 86400.0, 604800.0)


def _surpyval_time() -> float:
    from surpyval.degradation import WienerProcessModel

    model = WienerProcessModel(mu=1 / 43200, sigma=0.12 / 43200**0.5, threshold=1.0)
    return best_time(lambda: (model.predict_rul(0.5, alpha_ci=0.1), model.ff(_HORIZONS, y0=0.5)))


def _progpy_time() -> float:
    """Monte Carlo, with 100 paths of about 200 steps each."""
    from progpy import PrognosticsModel
    from progpy.predictors import MonteCarlo
    from progpy.uncertain_data import MultivariateNormalDist

    class Drifting(PrognosticsModel):
        inputs, states, outputs, events = [], ["wear", "drift"], ["wear"], ["failed"]

        def dx(self, x, u):
            return self.StateContainer({"wear": x["drift"], "drift": 0.0})

        def output(self, x):
            return self.OutputContainer({"wear": x["wear"]})

        def event_state(self, x):
            return {"failed": max(1 - x["wear"], 0.0)}

    model = Drifting(process_noise={"wear": 0.005, "drift": 0.0})
    start = MultivariateNormalDist(["wear", "drift"], [0.5, 0.0025], np.diag([1e-4, 1e-7]))
    return best_time(lambda: MonteCarlo(model).predict(start, n_samples=100, dt=1.0), repeats=2)


def _followed(spec: AssetSpec, samples: Samples) -> Asset:
    asset = Asset(dataclasses.replace(spec, forecast_every=NEVER))
    asset.update(samples)
    return asset


def _per_sample(work: str, spec: AssetSpec, samples: Samples) -> Row:
    ours, peer = best_time(lambda: _followed(spec, samples), 9) / len(samples), 1 / filterpy_rate()
    return Row(work, f"{ours * 1e9:.0f} ns", f"filterpy {peer * 1e6:.0f} µs", f"{peer / ours:.0f}×")


def _prognosis_time(assets: list[Asset]) -> float:
    """With three quantiles and three horizons."""
    cases = [(a.degradation.life(), a.degradation.prior.experience(1.0)) for a in assets]
    seconds = best_time(lambda: [prognose(*case).evaluate(_QUANTILES, _HORIZONS) for case in cases])
    return seconds / len(cases)


def _against(work: str, ours: float, peer: str, measure: Callable[[], float], target: str) -> Row:
    cost = f"{ours * 1e6:,.0f} µs"
    try:
        theirs = measure()
    except ModuleNotFoundError as error:
        return Row(work, cost, f"needs {error.name}", target=target)
    return Row(work, cost, f"{peer} {theirs * 1e3:,.1f} ms", f"{theirs / ours:,.0f}×", target)


def rows() -> list[Row]:
    [(long, length)] = simulated_lives(Wiener(life=1e6), 1)
    pipe = simulated("mixed", 1, days=200, every=120)
    own = _prognosis_time(
        [
            _followed(TWO_TANK, samples[: int(share * length / 5)])
            for samples, length in simulated_lives(Wiener(life=43200), 20)
            for share in (0.3, 0.5, 0.7, 0.9)
        ]
    )
    ends = np.linspace(0.8, 1, 20) * len(pipe.samples)
    learned = _prognosis_time([_followed(pipe.spec, pipe.samples[: int(end)]) for end in ends])
    return [
        _per_sample("a sample of two tanks, with all checks", TWO_TANK, long[: int(length / 6)]),
        _per_sample("a sample of a compensated `pipe`", pipe.spec, pipe.samples),
        _against("a prognosis from the life's own trend", own, "surpyval", _surpyval_time, "30×"),
        _against("the same", own, "progpy", _progpy_time, "5,000×"),
        _against("a prognosis from ten past lives", learned, "surpyval", _surpyval_time, ""),
    ]


if __name__ == "__main__":
    show(rows())
