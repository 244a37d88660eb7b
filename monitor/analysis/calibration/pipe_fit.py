"""Fits Δp + offset = R qⁿ to a pipe's pressure drop and flow."""

import math
from typing import NamedTuple

import numpy as np

from monitor.analysis.calibration.fitting import Parameter, Values, fit_determined, white_noise
from monitor.records import Floats


class PipeFit(NamedTuple):
    flow: float
    """A usual one in service."""
    drop: float
    """At that flow."""
    exponent: float | None
    """None where the log does not determine it."""
    offset: float | None
    """What to add to the measured drop, or None."""


def fit_pipe(flow: Floats, drop: Floats, exponent: float) -> PipeFit:
    """`exponent` is the stated one. Neither array has NaN, and there is some flow."""
    # Medians of a few readings, since a meter's spikes would pass for changes of throughput.
    size = int(np.clip(len(flow) // 100, 1, 31))
    flows, drops = (
        np.median(x[: len(x) // size * size].reshape(-1, size), 1) for x in (flow, drop)
    )
    top = float(np.quantile(flows, 0.95))
    usual_flow = float(np.median(flows[flows >= 0.3 * top]))
    usual_drop = float(np.median(np.abs(drops[flows >= 0.3 * top]))) or 1.0
    flows, drops = flows.clip(0) / usual_flow, drops / usual_drop

    def misses(trial: Values) -> Floats:
        power = min(max(trial.get("exponent", exponent), 0.3), 3.0)
        return np.asarray(drops + trial.get("offset", 0.0) - trial["drop"] * flows**power)

    given = {"drop": Parameter(1.0, math.inf)}
    low, high = np.quantile(flows, [0.03, 0.97])
    if high - low > max(0.1, 8 * white_noise(flows)):
        given["offset"] = Parameter(0.0, 0.05, most=2.0)
    low, high = np.quantile(flows[flows > 0.1], [0.05, 0.95])
    if high - low > max(0.1, 8 * white_noise(flows)):
        given["exponent"] = Parameter(exponent, 0.1)
    fit = fit_determined(misses, given)
    known = {*fit.errors, *fit.confirmed}
    return PipeFit(
        flow=usual_flow,
        drop=fit.values["drop"] * usual_drop,
        exponent=min(max(fit.values["exponent"], 0.3), 3.0) if "exponent" in known else None,
        offset=fit.values["offset"] * usual_drop if "offset" in known else None,
    )
