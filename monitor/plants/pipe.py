"""A line or filter whose pressure drop grows as it clogs.

    Δp = R qⁿ,  n = 2 for a turbulent line and 1 for a filter cake

Health is the drop at `rated_flow`, so that a change of throughput is not taken for clogging.
Without a rated flow it is the measured drop.
"""

import math
from collections.abc import Collection, Mapping

from monitor.compiled import inlined
from monitor.plants.model import Constant, Model, Setup, SetupError
from monitor.records import Floats

PRESSURE_IN, PRESSURE_DROP = range(2)
PRESSURE_OUT, FLOW = range(2)
RATED_FLOW, EXPONENT, HAS_FLOW = range(3)


def setup(constants: Mapping[str, float], signals: Collection[str]) -> Setup:
    limit = constants["fails_at"]
    if limit <= 0:
        raise SetupError("fails_at", "must be a pressure drop above 0.")
    ends = {"pressure_in", "pressure_out"} & set(signals)
    if len(ends) == 1 or not (ends or "pressure_drop" in signals):
        raise SetupError("signals", "needs pressure_drop, or both pressure_in and pressure_out.")
    if "rated_flow" in constants and "flow" not in signals:
        raise SetupError("rated_flow", "needs a flow signal. Add signals.flow, or remove it.")
    if constants["flow_exponent"] > 3:
        raise SetupError("flow_exponent", "is 2 for a turbulent line and 1 for a filter cake.")
    return Setup(
        parameters=(
            constants.get("rated_flow", 0.0),
            constants["flow_exponent"],
            "flow" in signals,
        ),
        start=(0.0,),
        start_sd=(1e3 * limit,),
        drift_sd=(),
        resolution=dict.fromkeys(MODEL.sensors, 0.02 * limit),
        direction=1,
        zero_means_stopped="flow" not in signals,
    )


@inlined
def step(x: Floats, u: Floats, p: Floats, dt: float, F: Floats, G: Floats) -> float:
    return dt


@inlined
def observe(sensor: int, x: Floats, u: Floats, p: Floats, H: Floats) -> float:
    H[0] = (max(u[FLOW], 0.0) / p[RATED_FLOW]) ** p[EXPONENT] if p[RATED_FLOW] > 0 else 1.0
    return float(H[0] * x[0] + (u[PRESSURE_OUT] if sensor == PRESSURE_IN else 0.0))


@inlined
def running(x: Floats, u: Floats, p: Floats, u_floor: Floats, u_usual: Floats) -> bool:
    if p[RATED_FLOW] > 0:
        return bool(u[FLOW] > max(0.1 * p[RATED_FLOW], u_floor[FLOW]))
    if not p[HAS_FLOW] or math.isnan(u[FLOW]):
        return True
    return bool(u[FLOW] > max(0.5 * u_usual[FLOW], u_floor[FLOW]))


MODEL = Model(
    name="pipe",
    mode="clogging",
    states=("pressure_drop",),
    health_dimension="pressure",
    sensors={"pressure_in": "pressure", "pressure_drop": "pressure"},
    inputs={"pressure_out": "pressure", "flow": "flow"},
    constants={"rated_flow": Constant("flow"), "flow_exponent": Constant(default=2.0)},
    setup=setup,
    step=step,
    observe=observe,
    running=running,
)
