"""The keys of an asset that describe its plant model and the limit that it wears towards."""

import runpy
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from monitor.config.compensation import Compensation
from monitor.config.history_file import read_history
from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.degradation.history import History
from monitor.errors import InputError
from monitor.plants import models
from monitor.plants.model import Model, Setup, SetupError
from monitor.records import SECOND
from monitor.units import Unit

KEYS = (
    *("model", "fails_at", "direction", "history", "conditions"),
    *("compensate", "peaks_over", "detect_cleanings", "learn"),
)
FLOWS = {"flow": "a volume flow", "mass / time": "a mass flow", "length / time": "a speed"}
"""The dimensions that a pipe's flow may have. Only its ratio to `rated_flow` counts."""
_DIRECTIONS = {"rises": 1, "falls": -1}


@dataclass(frozen=True)
class WearSpec:
    """An asset's `clogging` or `indicator` mode."""

    model: Model
    constants: Mapping[str, float]
    setup: Setup
    limit: float
    unit: Unit
    """The unit that health is shown in."""
    direction: int
    history: History | None
    history_problem: str | None
    """Why the `history` named cannot be used. It is no error until a forecast needs it, since
    `fit` may be about to write the file."""
    compensate: tuple[Compensation, ...] = ()
    peaks_over: float | None = None
    """In seconds: health is the reading's peak over a backwash cycle of this length."""
    detect_cleanings: bool = True
    """False where only an announced cleaning ends a life."""
    learn: bool = True
    """False where finished lives teach nothing."""


def read_model(table: Table) -> Model:
    """A built-in model by name, or the `MODEL` of the user's own Python file."""
    if not table.text("model").endswith(".py"):
        return models()[table.choice("model", models())]
    try:
        model = _run_model_file(table.path("model"))
    except Exception as error:  # the user's code may raise anything
        table.fail("model", f"cannot run {table.path('model')}: {type(error).__name__}: {error}")
    if not isinstance(model, Model):
        table.fail("model", "the file must set MODEL = monitor.custom_model(...).")
    return model


@cache
def _run_model_file(path: Path) -> object:
    return runpy.run_path(str(path)).get("MODEL")


def refuse_unserved_keys(table: Table, model: Model) -> None:
    """Some keys treat the reading as health, which it is only in a model of one state."""
    for key in ("compensate", "peaks_over"):
        if key in table and len(model.states) > 1:
            table.fail(
                key,
                f"serves the pipe and indicator models, and {model.name} has equations of its own. "
                "Remove it, and correct a signal with a formula or leave readings out with "
                "running_when.",
            )


def read_wear(
    table: Table,
    model: Model,
    signals: Collection[Signal],
    compensate: tuple[Compensation, ...] = (),
) -> WearSpec:
    """`signals` are the model's own, measured or derived."""
    constants = {}
    for key, constant in model.constants.items():
        if key == "rated_flow" and key in table:
            constants[key] = _read_rated_flow(table, signals)
        elif key in table or constant.required:
            constants[key] = (
                table.quantity(key, constant.dimension)
                if constant.dimension
                else table.number(key, positive=True)
            )
        elif constant.default is not None:
            constants[key] = constant.default
    limit, unit = _read_limit(table, model, signals)
    constants["fails_at"] = limit
    try:
        setup = model.setup(constants, [signal.name for signal in signals])
    except SetupError as error:
        table.fail(error.key, str(error))
    direction = setup.direction
    if "direction" in table:
        if direction:
            table.fail("direction", f"is fixed for the {model.name} model. Remove it.")
        direction = _DIRECTIONS[table.choice("direction", _DIRECTIONS)]
    return WearSpec(
        *(model, constants, setup, limit, unit, direction),
        *_history(table, model, limit),
        compensate=compensate,
        peaks_over=table.duration("peaks_over") / SECOND if "peaks_over" in table else None,
        detect_cleanings=table.flag("detect_cleanings", True),
        learn=table.flag("learn", True),
    )


def flow_dimension(table: Table, key: str, unit: Unit) -> str:
    """That of `unit`, which `key` gives, if a pipe's flow may have it."""
    if unit.dimension not in FLOWS:
        cause = f"{unit.text!r} measures {unit.dimension}" if unit.text else "the unit is missing"
        table.fail(
            key,
            f"{cause}, and a unit of flow is needed. Use one such as m^3/h or l/min, kg/s for a "
            "mass flow, or m/s for a speed.",
        )
    return unit.dimension


def _read_rated_flow(table: Table, signals: Collection[Signal]) -> float:
    rated = flow_dimension(table, "rated_flow", table.measure("rated_flow", None)[1])
    for unit in (signal.unit for signal in signals if signal.name == "flow"):
        if unit.dimension != rated:
            table.fail(
                "rated_flow",
                f"is {FLOWS[rated]}, and signals.flow is {FLOWS[unit.dimension]}. "
                f"Give it in a unit such as {unit.text}.",
            )
    return table.quantity("rated_flow", rated)


def _history(table: Table, model: Model, limit: float) -> tuple[History | None, str | None]:
    if "history" not in table:
        return None, None
    path, conditions = table.path("history"), tuple(sorted(table.table("conditions")))
    try:
        with table.blame("history"):
            stamp = path.stat().st_mtime_ns if path.is_file() else 0
            return _shared_history(path, stamp, model.name, limit, conditions), None
    except InputError as error:
        return None, str(error)


@lru_cache(maxsize=64)
def _shared_history(
    path: Path, _: int, model: str, limit: float, names: tuple[str, ...]
) -> History:
    """A fleet's assets name one file, which is read once for as long as it stays the same."""
    return read_history(path, model, limit, names)


def _read_limit(table: Table, model: Model, signals: Collection[Signal]) -> tuple[float, Unit]:
    if model.share_of and str(table.data.get("fails_at")).rstrip().endswith("%"):
        whole, unit = table.measure(model.share_of, model.health_dimension)
        return whole * table.quantity("fails_at", "ratio"), unit
    measured = (signal.unit.dimension for signal in signals if signal.name in model.sensors)
    return table.measure("fails_at", model.health_dimension or next(measured, None))
