"""The true plant that stands behind each model of the plant file."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.derived import RUNNING_WHEN
from monitor.config.fatigue import FatigueSpec
from monitor.config.wear import WearSpec
from monitor.errors import InputError
from monitor.records import Floats
from monitor.units import GRAVITY
from simulators.cycling import cycle_pressure
from simulators.plants import Indicator, Pipe, TwoTank
from simulators.run import TruePlant, Upsets

_USUAL_SPEED = 6.0  # m/s in the clean pipe, which takes a level of 1.8 m
_HEADROOM = 0.7  # the share of a sensor's range that is used at the limit


@dataclass(frozen=True)
class _Extended:
    """A plant with further signals."""

    plant: TruePlant

    @property
    def clean(self) -> float:
        return self.plant.clean

    @property
    def limit(self) -> float:
        return self.plant.limit


@dataclass(frozen=True)
class WithSettings(_Extended):
    """Its further signals never change."""

    settings: dict[str, float]

    def usual_noise(self) -> dict[str, float]:
        return {**self.plant.usual_noise(), **dict.fromkeys(self.settings, 0.0)}

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        settings = {name: np.full_like(time, value) for name, value in self.settings.items()}
        return {**self.plant.respond(time, upsets), **settings}


@dataclass(frozen=True)
class Cycled(_Extended):
    """Its further signal, `pressure`, follows the load of its fatigue table."""

    fatigue: FatigueSpec
    rng: np.random.Generator

    def usual_noise(self) -> dict[str, float]:
        return {**self.plant.usual_noise(), "pressure": 0.0}

    def respond(self, time: Floats, upsets: Upsets) -> dict[str, Floats]:
        pressure = cycle_pressure(self.fatigue, time, self.rng).pressure
        return {**self.plant.respond(time, upsets), "pressure": pressure}


def true_plant(spec: AssetSpec) -> TruePlant:
    _refuse_formulas(spec)
    if spec.wear is None:
        return Indicator()
    name = spec.wear.model.name
    if name not in _TWINS:
        raise InputError(f"{spec.id}: the {name} model has no simulator.")
    return _TWINS[name](spec, spec.wear)


def _refuse_formulas(spec: AssetSpec) -> None:
    """The twin gives the model's signals, and cannot tell which readings would yield them."""
    formulas = {derived.signal.name: derived.formula.names for derived in spec.derived}
    compensated = {one.name for one in spec.wear.compensate} if spec.wear else set()
    idle = {*spec.inputs, *spec.conditions} - compensated
    for name in formulas:
        if name not in idle and name != RUNNING_WHEN:
            raise InputError(
                f"{spec.id}: {name} has a formula, and the simulator cannot work back from it to "
                f"{', '.join(formulas[name])}. Simulate a copy of the plant file in which {name} "
                "is measured, or choose another --asset."
            )
    stated = spec.simulation.operation.states if spec.simulation.operation else {}
    needed = list(formulas.get(RUNNING_WHEN, ()))
    for name in needed:
        needed += [used for used in formulas.get(name, ()) if used not in needed]
        if name in idle and name not in formulas and name not in stated:
            raise InputError(
                f"{spec.id}: running_when uses {name}, and the simulator does not know what that "
                f"reads. Add simulation.inputs.{name} = {{ running = ..., stopped = ... }}."
            )


def _two_tank(spec: AssetSpec, wear: WearSpec) -> TwoTank:
    constants = wear.constants
    return TwoTank(
        tank_area=constants["tank_area"],
        pipe_area=constants["pipe_area"],
        outlet_area=constants["outlet_area"],
        fails_at=wear.limit,
        inflow=spec.simulation.flow or _inflow_in_range(spec, wear),
        pump_gain=constants.get("pump_gain", 1.0),
        density=constants["density"],
    )


def _inflow_in_range(spec: AssetSpec, wear: WearSpec) -> float:
    """The usual inflow, or less where that would drive a sensor past its `max`."""
    constants = wear.constants
    top = {signal.name: _HEADROOM * signal.high for signal in spec.signals if signal.high > 0}

    def most(name: str) -> float:
        return top.get(name, math.inf)

    head = min(most("pressure_in"), most("pressure_drop")) / (constants["density"] * GRAVITY)
    return min(
        _USUAL_SPEED * constants["pipe_area"],
        most("inflow"),
        most("pump") * constants.get("pump_gain", 1.0),
        wear.limit * math.sqrt(2 * GRAVITY * min(most("level_1"), head)),
        constants["outlet_area"] * math.sqrt(2 * GRAVITY * most("level_2")),
    )


def _pipe(spec: AssetSpec, wear: WearSpec) -> Pipe:
    given = spec.simulation
    rated = wear.constants.get("rated_flow") or given.flow or Pipe.flow
    return Pipe(
        clean=wear.limit / 4 if given.clean is None else given.clean,
        limit=wear.limit,
        rated_flow=rated,
        flow=given.flow or rated,
        flow_exponent=given.flow_exponent,
        pressure_out=wear.limit / 4,
    )


def _indicator(spec: AssetSpec, wear: WearSpec) -> Indicator:
    if spec.simulation.clean is not None:
        return Indicator(spec.simulation.clean, wear.limit)
    # Walls thin; temperatures, vibration and the like rise.
    direction = wear.direction or (-1 if wear.unit.dimension == "length" else 1)
    way = abs(wear.unit.from_si(wear.limit)) / 2 or 1.0
    return Indicator(wear.limit - direction * way * wear.unit.factor, wear.limit)


_TWINS: dict[str, Callable[[AssetSpec, WearSpec], TruePlant]] = {
    "two-tank": _two_tank,
    "pipe": _pipe,
    "indicator": _indicator,
}
