"""A line or filter whose pressure drop grows as it clogs.

    Δp = R qⁿ,  n = 2 for a turbulent line and 1 for a filter cake

Health is the drop at `rated_flow`, so that a change of throughput is not taken for clogging.
Without a rated flow it is the measured drop. The factor qⁿ is the work of the compensation, which
learns n where it is not stated.
"""

from collections.abc import Collection, Mapping

from monitor.compiled import inlined
from monitor.plants.model import Constant, Flow, Gauge, Model, Setup, SetupError
from monitor.records import Floats

PRESSURE_IN, PRESSURE_DROP = range(2)
PRESSURE_OUT, FLOW = range(2)
LAMINAR, TURBULENT = 1.0, 2.0
"""The least exponent, and the one that holds until the readings show another."""
_LEAST_OF_RATED = 0.1  # at which a turbulent line's drop is a hundredth, and lost in the noise
_LEAST_OF_USUAL = 0.5  # with no rated flow, a lower one would pass for better health


def setup(constants: Mapping[str, float], signals: Collection[str]) -> Setup:
    limit = constants["fails_at"]
    if limit <= 0:
        raise SetupError("fails_at", "must be a pressure drop above 0.")
    ends = {"pressure_in", "pressure_out"} & set(signals)
    if len(ends) == 1 or not (ends or "pressure_drop" in signals):
        raise SetupError("signals", "needs pressure_drop, or both pressure_in and pressure_out.")
    if "rated_flow" in constants and "flow" not in signals:
        raise SetupError("rated_flow", "needs a flow signal. Add signals.flow, or remove it.")
    rated, exponent = constants.get("rated_flow"), constants.get("flow_exponent")
    if (exponent or 0) > 3:
        raise SetupError("flow_exponent", "is 2 for a turbulent line and 1 for a filter cake.")
    gauge = (
        ("pressure_drop", None) if "pressure_drop" in signals else ("pressure_in", "pressure_out")
    )
    least = _LEAST_OF_RATED if rated else _LEAST_OF_USUAL
    return Setup(
        parameters=(),
        start=(0.0,),
        start_sd=(1e3 * limit,),
        drift_sd=(),
        resolution=dict.fromkeys(MODEL.sensors, 0.02 * limit),
        direction=1,
        gauge=Gauge(gauge[0], gauge[1], is_drop=True),
        flow=Flow("flow", least, rated, exponent) if "flow" in signals else None,
    )


@inlined
def step(x: Floats, u: Floats, p: Floats, dt: float, F: Floats, G: Floats) -> float:
    return dt


@inlined
def observe(sensor: int, x: Floats, u: Floats, p: Floats, H: Floats) -> float:
    H[0] = 1.0
    return float(x[0] + (u[PRESSURE_OUT] if sensor == PRESSURE_IN else 0.0))


MODEL = Model(
    name="pipe",
    mode="clogging",
    states=("pressure_drop",),
    health_dimension="pressure",
    sensors={"pressure_in": "pressure", "pressure_drop": "pressure"},
    inputs={"pressure_out": "pressure", "flow": "flow"},
    constants={"rated_flow": Constant("flow"), "flow_exponent": Constant()},
    setup=setup,
    step=step,
    observe=observe,
    calibration="monitor.analysis.calibration.pipe:calibrate",
)
