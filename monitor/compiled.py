"""How per-sample loops are compiled, and how their state is saved.

numba would notice a change only in the file that defines a kernel. Here the cache is renewed when
any file in that folder changes, so a kernel may call code from its own folder.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils, event
from numba.extending import lower_builtin, register_jitable, type_callable
from numpy.typing import NDArray

from monitor.errors import StateError
from monitor.records import Floats, State

F = TypeVar("F", bound=Callable[..., Any])
Record: TypeAlias = NDArray[Any]
"""A structured array of one row, which a kernel changes in place."""


SCRATCH_SIZE = 100
_COMPILING = "compiling for this machine, which takes up to half a minute; later runs start at once"
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F, also: Callable[..., Any] | None = None, fused: bool = False) -> F:
    """Compile `function` at its first call, and keep the result on disk.

    `also` is a function from another folder that it calls. `fused` lets a product and a sum be
    rounded as one, which is faster and, unlike the rest of `fastmath`, safe with NaN.

    A kernel cannot allocate arrays: in return it counts no references, which would cost more than
    its arithmetic. Division by zero gives infinity, as in numpy.
    """
    for used in (function,) if also is None else (function, also):
        source = Path(inspect.getfile(used))
        function.__qualname__ += f"_{source.stem}_{_fingerprint(source.parent)}"
    options = {**_OPTIONS, "nogil": True, "fastmath": fused and {"contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))


@cache
def _fingerprint(folder: Path) -> str:
    sources = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def inlined(function: F) -> F:
    """A plain function that kernels may call."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def scratch(shape: tuple[int, ...]) -> Floats:
    """An array of a constant, small shape. A kernel has it on the stack, and so in registers."""
    return np.zeros(shape)


@type_callable(scratch)  # type: ignore[untyped-decorator]
def _type_scratch(_: Any) -> Any:
    return lambda shape: types.Array(types.float64, len(shape), "C")


@lower_builtin(scratch, types.BaseTuple)  # type: ignore[untyped-decorator]
def _lower_scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    shape = cgutils.unpack_tuple(builder, arguments[0])
    size = context.get_constant(types.intp, 8)
    array = context.make_array(signature.return_type)(context, builder)
    context.populate_array(
        array,
        data=cgutils.alloca_once(builder, context.get_data_type(types.float64), size=SCRATCH_SIZE),
        shape=shape,
        strides=[*(builder.mul(length, size) for length in shape[1:]), size],
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()


def save_record(record: Record) -> State:
    """The fields of a record as plain named data."""
    parts = ((name, record[name]) for name in record.dtype.names or ())
    return {name: save_record(p) if p.dtype.names else p[0].tolist() for name, p in parts}


def load_record(record: Record, state: State) -> None:
    """Fill a record from `save_record`."""
    names = record.dtype.names or ()
    for name, saved in zip(names, fields(state, *names), strict=True):
        if record.dtype[name].names:
            load_record(record[name], saved)
        else:
            load_array(record[name][0, ...], saved)


def load_array(array: NDArray[Any], saved: object) -> None:
    """Fill an array with saved numbers of the same shape. Kernels check no bounds."""
    values = np.asarray(saved)
    if values.dtype.kind not in "biuf" or (values.shape != array.shape and array.size):
        raise StateError(
            f"{str(saved)[:40]} stands where numbers of the shape {array.shape} belong"
        )
    array[...] = values.reshape(array.shape)


def fields(state: State, *names: str) -> list[Any]:
    """The values of a saved table that must have exactly these fields."""
    if not isinstance(state, dict):
        raise StateError(f"{str(state)[:40]} stands where a table of {', '.join(names)} belongs")
    if unknown := sorted(state.keys() - set(names)):
        raise StateError(f"the field {unknown[0]!r} is unknown")
    if missing := [name for name in names if name not in state]:
        raise StateError(f"the field {missing[0]!r} is missing")
    return [state[name] for name in names]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait of a first run, once."""

    announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger(__name__).info(_COMPILING)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Announcer())
