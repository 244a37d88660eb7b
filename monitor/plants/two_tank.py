"""A pump fills tank 1, which drains through the pipe into tank 2, which drains through an outlet.

    A dh1/dt = q − S √(2 g h1)
    A dh2/dt = S √(2 g h1) − So √(2 g h2)
    pressure drop over the blockage = ρ g h1

Health is the pipe's open area S.
"""

import math
from collections.abc import Collection, Mapping

from monitor.compiled import inlined
from monitor.diagnosis.tanks import TankChecks
from monitor.plants.model import Constant, Flow, Model, Setup, SetupError
from monitor.records import Floats
from monitor.units import GRAVITY

LEVEL_1, LEVEL_2, PRESSURE_IN, PRESSURE_DROP = range(4)
INFLOW, PUMP, PRESSURE_OUT = range(3)
PER_TANK_AREA, OUTLET_AREA, PUMP_GAIN, WEIGHT, PIPE_AREA = range(5)
_ROOT_2G = math.sqrt(2 * GRAVITY)
# √h has no slope to linearise at an empty tank, so below this level the outflow is linear in h.
_SHALLOW = 1e-3
_FILLED = 0.2  # the share of the inflow that a clean pipe must pass at the present level
_LEAST_OF_USUAL = 0.05  # of the inflow; the levels then are within their own noise


def setup(constants: Mapping[str, float], signals: Collection[str]) -> Setup:
    clean, weight = constants["pipe_area"], constants["density"] * GRAVITY
    if not 0 < constants["fails_at"] < clean:
        raise SetupError("fails_at", 'must lie between 0 and pipe_area, such as "80 %".')
    if not {"level_1", "pressure_in", "pressure_drop"} & set(signals):
        raise SetupError("signals", "needs level_1, pressure_in or pressure_drop.")
    if not {"inflow", "pump"} & set(signals):
        raise SetupError("signals", "needs either inflow, or pump with pump_gain.")
    if "inflow" not in signals and "pump_gain" not in constants:
        raise SetupError("pump_gain", 'is needed: the inflow per unit of pump, such as "1 l/s".')
    return Setup(
        parameters=(
            1 / constants["tank_area"],
            constants["outlet_area"],
            0.0 if "inflow" in signals else constants["pump_gain"],
            weight,
            clean,
        ),
        start=(1.0, 1.0, clean),
        start_sd=(1e3, 1e3, 0.3 * clean),
        drift_sd=(1e-4, 1e-4),
        resolution={
            "level_1": 1e-3,
            "level_2": 1e-3,
            "pressure_in": 1e-3 * weight,
            "pressure_drop": 1e-3 * weight,
        },
        direction=-1,
        clean=clean,
        flow=Flow("inflow" if "inflow" in signals else "pump", _LEAST_OF_USUAL),
    )


@inlined
def _speed(level: float) -> tuple[float, float]:
    """Torricelli's outflow speed, and its slope with level."""
    if level < _SHALLOW:
        slope = _ROOT_2G / math.sqrt(_SHALLOW)
        return slope * level, slope
    root = math.sqrt(level)
    return _ROOT_2G * root, root * (0.5 * _ROOT_2G / level)  # dividing need not wait for the root


@inlined
def step(x: Floats, u: Floats, p: Floats, dt: float, F: Floats, G: Floats) -> float:
    """A linearly implicit trapezoid: second order, and stable however fast a tank drains."""
    source, gain = (PUMP, p[PUMP_GAIN]) if p[PUMP_GAIN] > 0 else (INFLOW, 1.0)
    area = max(x[2], 1e-4 * p[PIPE_AREA])
    speed_1, slope_1 = _speed(x[0])
    speed_2, slope_2 = _speed(x[1])
    reading = u[PUMP] if source == PUMP else u[INFLOW]
    if math.isnan(reading):  # the pump has not reported yet: the levels say nothing of the area
        return dt
    rate_1 = area * slope_1 * p[PER_TANK_AREA]
    rate_2 = p[OUTLET_AREA] * slope_2 * p[PER_TANK_AREA]
    fastest = max(rate_1, rate_2)
    if fastest * dt > 0.3:
        dt = 0.3 / fastest
    damp_1 = dt / (1 + 0.5 * dt * rate_1)
    damp_2 = dt / (1 + 0.5 * dt * rate_2)
    through = area * speed_1 * p[PER_TANK_AREA]
    rise_1 = damp_1 * (gain * reading * p[PER_TANK_AREA] - through)
    out = p[OUTLET_AREA] * speed_2 * p[PER_TANK_AREA]
    x[0] += rise_1
    x[1] += damp_2 * (through + 0.5 * rate_1 * rise_1 - out)

    F[0, 0] = 1 - damp_1 * rate_1
    F[0, 2] = -damp_1 * speed_1 * p[PER_TANK_AREA]
    F[1, 0] = damp_2 * rate_1 * 0.5 * (1 + F[0, 0])
    F[1, 1] = 1 - damp_2 * rate_2
    F[1, 2] = damp_2 * (speed_1 * p[PER_TANK_AREA] + 0.5 * rate_1 * F[0, 2])
    fill_1 = damp_1 * gain * p[PER_TANK_AREA]
    fill_2 = damp_2 * 0.5 * rate_1 * fill_1
    if source == PUMP:
        G[0, PUMP], G[1, PUMP] = fill_1, fill_2
    else:
        G[0, INFLOW], G[1, INFLOW] = fill_1, fill_2
    return dt


@inlined
def observe(sensor: int, x: Floats, u: Floats, p: Floats, H: Floats) -> float:
    if sensor == LEVEL_1:
        H[0] = 1.0
        return float(x[0])
    if sensor == LEVEL_2:
        H[1] = 1.0
        return float(x[1])
    H[0] = p[WEIGHT]
    behind = u[PRESSURE_OUT] if sensor == PRESSURE_IN and not math.isnan(u[PRESSURE_OUT]) else 0.0
    return float(p[WEIGHT] * x[0] + behind)


@inlined
def observable(x: Floats, u: Floats, p: Floats) -> bool:
    """A tank far below the level that the inflow sustains is empty, or only starting to fill."""
    inflow = p[PUMP_GAIN] * u[PUMP] if p[PUMP_GAIN] > 0 else u[INFLOW]
    return bool(p[PIPE_AREA] ** 2 * 2 * GRAVITY * x[0] > (_FILLED * inflow) ** 2)


MODEL = Model(
    name="two-tank",
    mode="clogging",
    states=("level_1", "level_2", "open_area"),
    health_dimension="area",
    sensors={
        "level_1": "length",
        "level_2": "length",
        "pressure_in": "pressure",
        "pressure_drop": "pressure",
    },
    inputs={"inflow": "flow", "pump": None, "pressure_out": "pressure"},
    constants={
        "tank_area": Constant("area", required=True),
        "pipe_area": Constant("area", required=True),
        "outlet_area": Constant("area", required=True),
        "pump_gain": Constant("flow"),
        "density": Constant("density", default=1000.0),
    },
    share_of="pipe_area",
    setup=setup,
    step=step,
    observe=observe,
    observable=observable,
    checks=TankChecks,
    calibration="monitor.analysis.calibration.tanks:calibrate",
)
