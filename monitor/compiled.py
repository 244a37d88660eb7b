"""How per-sample loops are compiled, and how their state is saved.

numba notices a change only in the file that defines a kernel, so a kernel calls only code from its
own file. `monitor.estimation.ekf` shows how to depend on another one.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from monitor.records import State

F = TypeVar("F", bound=Callable[..., Any])
Record: TypeAlias = NDArray[Any]
"""A structured array of one row, which a kernel changes in place."""


def kernel(function: F) -> F:
    """Compile `function` at its first call, and keep the result on disk.

    A kernel cannot allocate arrays: in return it counts no references, which would cost more than
    its arithmetic. Division by zero gives infinity, as in numpy.
    """
    options = {"error_model": "numpy", "nogil": True, "_nrt": False}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))


def inlined(function: F) -> F:
    """A plain function that kernels may call."""
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(F, register_jitable(**options)(function))


def save_record(record: Record) -> State:
    """The fields of a record as plain named data."""
    fields = ((name, record[name]) for name in record.dtype.names or ())
    return {name: save_record(f) if f.dtype.names else f[0].tolist() for name, f in fields}


def load_record(record: Record, state: State) -> None:
    """Fill a record from `save_record`. A field that was not saved keeps its value."""
    for name in state.keys() & set(record.dtype.names or ()):
        if record.dtype[name].names:
            load_record(record[name], state[name])
        else:
            record[name][0] = state[name]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait of a first run, once."""

    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger(__name__).info("compiling for this machine; later runs start at once")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announcer())
