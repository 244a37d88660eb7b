"""What a plant model tells the plant file, the filter, the fault checks and calibration."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from monitor.compiled import inlined
from monitor.diagnosis.model_checks import ModelChecks, Wiring
from monitor.plants.calibration import Calibrator
from monitor.records import Floats


@dataclass(frozen=True)
class Constant:
    """A positive plant-file key of a model. With no dimension it is a plain number."""

    dimension: str | None = None
    required: bool = False
    default: float | None = None


@dataclass(frozen=True)
class Gauge:
    """The signal that reads health itself, so that it can be compensated."""

    signal: str
    behind: str | None = None
    """A signal to subtract from it."""
    is_drop: bool = False
    """It is a pressure drop: zero without flow, and moved in proportion by all that moves it."""


@dataclass(frozen=True)
class Flow:
    """The signal that shows whether the plant runs."""

    signal: str
    least_share: float
    """Of the rated flow, or else of the usual one. With less, health does not show."""
    rated: float | None = None
    """The flow at which health is given."""
    exponent: float | None = None
    """The power of the flow by which the gauge grows. None where it is to be learned."""


@dataclass(frozen=True)
class Setup:
    """One asset's numbers, in SI."""

    parameters: tuple[float, ...]
    """Handed to the model's functions as `p`."""
    start: tuple[float, ...]
    """The state before any reading."""
    start_sd: tuple[float, ...]
    drift_sd: tuple[float, ...]
    """How far each state but health strays from the equations in a second, per √s."""
    resolution: Mapping[str, float]
    """For each sensor, a change too small to be an outlier."""
    direction: int = 0
    """1 where health rises to its limit, -1 where it falls, 0 where the first readings decide."""
    clean: float | None = None
    """Health when clean, where it is known."""
    gauge: Gauge | None = None
    flow: Flow | None = None


class SetupError(ValueError):
    """Constants or signals that do not make a plant. `key` is the one to change."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@inlined
def always_observable(x: Floats, u: Floats, p: Floats) -> bool:
    return True


def no_checks(wiring: Wiring) -> ModelChecks:
    return ModelChecks()


@dataclass(frozen=True)
class Model:
    """The equations of one kind of plant. The last state is its health.

    In the functions, `x` is the state, `u` the latest reading of each of `inputs` (NaN for one
    that has not reported) and `p` the parameters of the `Setup`.
    """

    name: str
    mode: str
    states: tuple[str, ...]
    health_dimension: str | None
    """None where it is that of the first sensor."""
    sensors: Mapping[str, str | None]
    """Signals that are compared with `observe`, each with its dimension, or None for any."""
    setup: Callable[[Mapping[str, float], Collection[str]], Setup]
    """From the constants, which include `fails_at`, and the names of the signals in use."""
    step: Callable[[Floats, Floats, Floats, float, Floats, Floats], float]
    """`step(x, u, p, dt, F, G)` advances `x` in place by at most `dt` seconds and returns the
    time taken. It fills `F = ∂x′/∂x`, which starts as the identity, and `G = ∂x′/∂u`, from zero."""
    observe: Callable[[int, Floats, Floats, Floats, Floats], float]
    """`observe(sensor, x, u, p, H)` is the expected reading. It fills `H = ∂y/∂x`, from zero."""
    observable: Callable[[Floats, Floats, Floats], bool] = always_observable
    """`observable(x, u, p)`: whether the state is one in which the readings show the health."""
    inputs: Mapping[str, str | None] = field(default_factory=dict)
    constants: Mapping[str, Constant] = field(default_factory=dict)
    share_of: str | None = None
    """The constant of which `fails_at` may be a percentage."""
    checks: Callable[[Wiring], ModelChecks] = no_checks
    """Makes an asset's checks of what only this model knows to be impossible."""
    calibration: Calibrator | str | None = None
    """For `borewatch calibrate`. A long study is named as "module:function", so that a running
    monitor need not load it."""
    compiled: bool = True
    """False where the functions are plain Python, which the filter runs through filterpy."""

    @property
    def signals(self) -> tuple[str, ...]:
        return (*self.sensors, *self.inputs)
