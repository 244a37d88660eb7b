"""The true plants, in SI. Signals have the names that they have in a plant file."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.compiled import inlined, kernel
from monitor.records import Floats
from monitor.units import GRAVITY
from simulators.run import Upsets

_NARROWEST = 0.05  # of the clean area: a shut pipe would fill its tank for ever
_STEPS_PER_TIME_CONSTANT = 6
_SETTLED_AFTER = 40  # time constants


@dataclass(frozen=True)
class TwoTank:
    """A pump fills tank 1, which drains through the pipe into tank 2. Health is the open area."""

    tank_area: float = 16.0
    pipe_area: float = 0.25
    outlet_area: float = 0.2
    fails_at: float = 0.2
    inflow: float = 1.5
    levels: tuple[float, float] | None = None
    """The levels at the start; by default those at which the clean plant settles."""
    pump_gain: float = 1.0
    density: float = 1000.0

    @property
    def clean(self) -> float:
        return self.pipe_area

    @property
    def limit(self) -> float:
        return self.fails_at

    def usual_noise(self) -> dict[str, float]:
        pressure = 0.01 * self.density * GRAVITY
        return {
            **dict.fromkeys(("level_1", "level_2"), 0.01),
            **dict.fromkeys(("pressure_in", "pressure_drop"), pressure),
            "pressure_out": 0.1 * pressure,
            "inflow": 0.01 * self.inflow,
            "pump": 0.0,
        }

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        np.maximum(upsets.health, _NARROWEST * self.pipe_area, out=upsets.health)
        inflow = self.inflow * upsets.demand * upsets.delivery
        settled = [
            (self.inflow / a) ** 2 / (2 * GRAVITY) for a in (self.pipe_area, self.outlet_area)
        ]
        levels = np.empty((2, len(time)))
        levels[:, 0] = self.levels or settled
        areas = float(self.tank_area), float(self.outlet_area)
        _integrate(time, upsets.health, inflow, upsets.leak, *areas, float(self.inflow), levels)
        pressure = self.density * GRAVITY * levels[0]
        return {
            "level_1": levels[0],
            "level_2": levels[1],
            "pressure_in": pressure,
            "pressure_drop": pressure,
            "pressure_out": np.zeros_like(time),
            "inflow": inflow,
            "pump": self.inflow * upsets.demand / self.pump_gain,
        }


@dataclass(frozen=True)
class Pipe:
    """Δp = R qⁿ. Health is the pressure drop at `rated_flow`."""

    clean: float = 2e4
    limit: float = 1e5
    rated_flow: float = 0.01
    flow: float = 0.01
    flow_exponent: float = 2.0
    pressure_out: float = 1e5

    def usual_noise(self) -> dict[str, float]:
        pressures = ("pressure_in", "pressure_out", "pressure_drop")
        return {**dict.fromkeys(pressures, 0.005 * self.limit), "flow": 0.005 * self.flow}

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        np.maximum(upsets.health, 0, out=upsets.health)
        flow = self.flow * upsets.demand * upsets.delivery
        drop = upsets.health * (flow / self.rated_flow) ** self.flow_exponent
        return {
            "pressure_in": self.pressure_out + drop,
            "pressure_out": np.full_like(time, self.pressure_out),
            "pressure_drop": drop,
            "flow": flow,
        }


@dataclass(frozen=True)
class Indicator:
    """A quantity that is measured directly."""

    clean: float = 0.0
    limit: float = 1.0

    def usual_noise(self) -> dict[str, float]:
        return {"value": 0.01 * abs(self.limit - self.clean)}

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        return {"value": upsets.health}


@inlined
def _rates(
    h1: float, h2: float, area: float, inflow: float, leak: float, outlet: float
) -> tuple[float, float]:
    """The flow into each tank, less the flow out of it."""
    speed = math.sqrt(2 * GRAVITY * max(h1, 0.0))
    out = outlet * math.sqrt(2 * GRAVITY * max(h2, 0.0))
    return inflow - (area + leak) * speed, area * speed - out


@kernel
def _integrate(
    time: Floats,
    area: Floats,
    inflow: Floats,
    leak: Floats,
    tank: float,
    outlet: float,
    usual_inflow: float,
    levels: Floats,
) -> None:
    """Runge-Kutta 4 from `levels[:, 0]`. Inflow and leak hold between samples; the area glides."""
    h1, h2 = levels[0, 0], levels[1, 0]
    for n in range(1, len(time)):
        q, hole, span = inflow[n - 1], leak[n - 1], time[n] - time[n - 1]
        # A level settles with the time constant A q / (g S²), and forgets what came long before.
        fast = tank * usual_inflow / (GRAVITY * max(area[n] + hole, outlet) ** 2)
        slow = tank * max(q, usual_inflow) / (GRAVITY * min(area[n], outlet) ** 2)
        felt = min(span, _SETTLED_AFTER * slow)
        steps = 4 + int(min(_STEPS_PER_TIME_CONSTANT * felt / fast, 1e5))
        dt = min(felt / steps, fast)
        change = (area[n] - area[n - 1]) * dt / span
        for left in range(steps, 0, -1):
            s, k = area[n] - left * change, dt / tank
            a1, a2 = _rates(h1, h2, s, q, hole, outlet)
            b1, b2 = _rates(h1 + k * a1 / 2, h2 + k * a2 / 2, s + change / 2, q, hole, outlet)
            c1, c2 = _rates(h1 + k * b1 / 2, h2 + k * b2 / 2, s + change / 2, q, hole, outlet)
            d1, d2 = _rates(h1 + k * c1, h2 + k * c2, s + change, q, hole, outlet)
            h1 = max(h1 + k * (a1 + 2 * b1 + 2 * c1 + d1) / 6, 0.0)
            h2 = max(h2 + k * (a2 + 2 * b2 + 2 * c2 + d2) / 6, 0.0)
        levels[0, n], levels[1, n] = h1, h2
