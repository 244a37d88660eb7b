"""A small fleet of walls that wear thin, as a log."""

import numpy as np

from monitor.config.plant import parse_plant
from monitor.records import Output, Samples
from monitor.sources.logs import Log
from tests.results import MINUTE, START

GAUGES = "".join(
    f"""
    [assets.{name}]
    model = "indicator"
    fails_at = "4 mm"
    forecast_every = "30 min"
    signals.value = {{ from = "wall", unit = "mm" }}
    """
    for name in "abcd"
)
PLANT = parse_plant(GAUGES)


def wall(seed, count=600):
    thickness = np.linspace(8, 3.5, count) + np.random.default_rng(seed).normal(0, 0.05, count)
    return Samples(START + MINUTE * np.arange(count), thickness[:, None] / 1000)


def fleet_log():
    log = Log(list(PLANT.assets.values()))
    for seed, spec in enumerate(PLANT.assets.values()):
        log.add_samples(spec, wall(seed))
    return log


def played(steps):
    output = Output()
    for step in steps:
        output.extend(step.output)
    return output


def rows(output, asset=None):
    """As text, in which NaN equals NaN."""
    results = [*output.forecasts, *output.events]
    return [repr(result) for result in results if asset in (None, result.asset)]
