"""Fatigue forecasts on the 68 cracks of Virkler, Hillberry and Goel (1979).

Each specimen is forecast with constants fitted on the other 67, after one inspection at half of
their median life. The data give neither load nor geometry, so the load is nominal and the geometry
factor is fitted.
"""

from pathlib import Path

import numpy as np

from monitor import Asset, Maintenance, Paris, Samples
from monitor.config.plant import parse_plant

_WALL, _STRESS, _M, _DEPTH_SD = 0.05, 50e6, 3, 5e-5
_SPECIMEN = """
[assets.specimen]
forecast_every = "1 year"
signals.pressure = {{ unit = "Pa" }}

[assets.specimen.fatigue]
radius = "500 mm"
wall = "50 mm"
initial_crack = "9 mm"
critical_crack = "49.8 mm"
geometry = {geometry}
load_drift = 0
paris = {{ c = {c}, m = 3, units = "MPa-m", c_scatter = {scatter}, c_correlation = {correlation} }}
"""


def forecasts(file: Path, inspected: bool) -> np.ndarray:
    """For each specimen, three quantiles of the cycles that remain, and their true number."""
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    depths, specimens = table[:, 0] / 1000, table[:, 1:].T
    results = []
    for number, cycles in enumerate(specimens):
        others = np.delete(specimens, number, axis=0)
        now = int(np.median(others[:, -1]) / 2)
        asset = Asset(parse_plant(_fitted(depths, others, now)).asset(None))
        halves = np.arange(2 * now + 1)  # one cycle a second
        asset.update(Samples(halves * 500_000_000, (halves % 2 * _STRESS / 10)[:, None]))
        if inspected:
            depth = float(np.interp(now, cycles, depths))
            asset.record(Maintenance(now * 10**9, "inspected", depth, _DEPTH_SD))
        (forecast,) = asset.forecast()
        quantiles = forecast.rul_p05_s, forecast.rul_p50_s, forecast.rul_p95_s
        results.append((*quantiles, cycles[-1] - now))
    return np.array(results)


def _fitted(depths: np.ndarray, specimens: np.ndarray, now: int) -> str:
    """Y from the mean rate of growth, then each specimen's C before `now` and after it."""
    middles = (depths[1:] + depths[:-1]) / 2
    rates = np.diff(depths) / np.diff(specimens.mean(axis=0))
    shape = rates ** (1 / _M) / np.sqrt(middles)
    geometry = tuple(np.polyfit(middles / _WALL, shape / shape[0], 3)[::-1].tolist())
    law = Paris(1.0, _M, "MPa-m", _WALL, geometry)
    reached = [np.interp(now, cycles, depths) for cycles in specimens]
    before = np.log([law.cycles(depths[0], depth, _STRESS) / now for depth in reached])
    after = np.log([law.cycles(depth, depths[-1], _STRESS) for depth in reached])
    after -= np.log(specimens[:, -1] - now)
    return _SPECIMEN.format(
        geometry=list(geometry),
        c=np.exp(np.mean([before, after])),
        scatter=np.std([before, after], ddof=1),
        correlation=max(np.corrcoef(before, after)[0, 1], 0.0),
    )
