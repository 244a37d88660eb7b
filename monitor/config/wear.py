"""The keys of an asset that describe its plant model and the limit that it wears towards."""

import runpy
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from monitor.config.history_file import read_history
from monitor.config.signals import Signal
from monitor.config.table import Table
from monitor.errors import InputError
from monitor.plants import models
from monitor.plants.model import Model, Setup, SetupError
from monitor.prognosis.history import History
from monitor.units import Unit

KEYS = ("model", "fails_at", "direction", "history", "conditions")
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


def read_wear(table: Table, model: Model, signals: Collection[Signal]) -> WearSpec:
    constants = {}
    for key, constant in model.constants.items():
        if key in table or constant.required:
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
    return WearSpec(model, constants, setup, limit, unit, direction, *_history(table, model, limit))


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
