"""Trouble other than wear. Times are seconds from the start, and sizes are SI."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from monitor.config.simulated_faults import FaultSpec
from monitor.records import Floats
from simulators.run import Fault, Upsets


@dataclass(frozen=True)
class _Spell(Fault):
    _: KW_ONLY
    at: float
    until: float = math.inf
    over: float = 0.0
    """How long it takes to reach its full size."""

    def strength(self, time: Floats) -> Floats:
        """From 0 before it begins to 1 at its full size, and 0 again once it is mended."""
        grown = np.minimum((time - self.at) / self.over, 1.0) if self.over else 1.0
        return np.where((time >= self.at) & (time < self.until), grown, 0.0)


@dataclass(frozen=True)
class Frozen(_Spell):
    """A sensor repeats one reading."""

    signal: str

    def corrupt(self, time: Floats, readings: dict[str, Floats], rng: np.random.Generator) -> None:
        during = self.strength(time) > 0
        readings[self.signal][during] = readings[self.signal][during.argmax()]


@dataclass(frozen=True)
class Stuck(_Spell):
    """A sensor sends `value` whatever happens: a code for failure, or NaN for nothing at all."""

    signal: str
    value: float = math.nan

    def corrupt(self, time: Floats, readings: dict[str, Floats], rng: np.random.Generator) -> None:
        readings[self.signal][self.strength(time) > 0] = self.value


@dataclass(frozen=True)
class Bias(_Spell):
    """A sensor reads too high by `size`."""

    signal: str
    size: float

    def corrupt(self, time: Floats, readings: dict[str, Floats], rng: np.random.Generator) -> None:
        readings[self.signal] += self.size * self.strength(time)


@dataclass(frozen=True)
class PumpLoss(_Spell):
    """The pump delivers `share` less than it is asked for. At 1 it runs dry."""

    share: float

    def upset(self, time: Floats, upsets: Upsets) -> None:
        upsets.delivery *= 1 - self.share * self.strength(time)


@dataclass(frozen=True)
class Turndown(_Spell):
    """No fault, though it looks like one: the pump is asked for `share` less. At 1 it stops."""

    share: float

    def upset(self, time: Floats, upsets: Upsets) -> None:
        upsets.demand *= 1 - self.share * self.strength(time)


@dataclass(frozen=True)
class Leak(_Spell):
    """A hole of `area` opens in the bottom of tank 1."""

    area: float

    def upset(self, time: Floats, upsets: Upsets) -> None:
        upsets.leak += self.area * self.strength(time)


@dataclass(frozen=True)
class Blockage(_Spell):
    """Health moves by `change`: down for an open area, up for a pressure drop."""

    change: float

    def upset(self, time: Floats, upsets: Upsets) -> None:
        upsets.health += self.change * self.strength(time)


def make_fault(spec: FaultSpec, clean: float, limit: float) -> Fault:
    """The fault that a plant file describes, on a plant whose health goes from clean to limit."""
    when = {"at": spec.at, "until": spec.until, "over": spec.over}
    match spec.kind:
        case "sensor-frozen":
            return Frozen(spec.signal, **when)
        case "sensor-silent" | "sensor-out-of-range":
            return Stuck(spec.signal, spec.size, **when)
        case "sensor-bias":
            return Bias(spec.signal, spec.size, **when)
        case "leak":
            return Leak(spec.size, **when)
        case "sudden-blockage":
            return Blockage(spec.size * (limit - clean), **when)
        case _:
            return PumpLoss(spec.size, **when)
