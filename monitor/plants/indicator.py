"""Any measured quantity that rises or falls to a limit. Health is that quantity, less its noise."""

from collections.abc import Collection, Mapping

from monitor.compiled import inlined
from monitor.plants.model import Gauge, Model, Setup, SetupError
from monitor.records import Floats


def setup(constants: Mapping[str, float], signals: Collection[str]) -> Setup:
    if "value" not in signals:
        raise SetupError("signals", 'needs value, such as value = { from = "wall", unit = "mm" }.')
    size = abs(constants["fails_at"]) or 1.0
    return Setup(
        parameters=(),
        start=(constants["fails_at"],),
        start_sd=(1e4 * size,),
        drift_sd=(),
        resolution={"value": 1e-4 * size},
        gauge=Gauge("value"),
    )


@inlined
def step(x: Floats, u: Floats, p: Floats, dt: float, F: Floats, G: Floats) -> float:
    return dt


@inlined
def observe(sensor: int, x: Floats, u: Floats, p: Floats, H: Floats) -> float:
    H[0] = 1.0
    return float(x[0])


MODEL = Model(
    name="indicator",
    mode="indicator",
    states=("value",),
    health_dimension=None,
    sensors={"value": None},
    setup=setup,
    step=step,
    observe=observe,
)
