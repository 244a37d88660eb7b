"""How per-sample loops are compiled, and how their state is saved.

numba would notice a change only in the file that defines a kernel. Here the cache is renewed when
any file in that folder changes, so a kernel may call code from its own folder.
"""

import hashlib
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils, event
from numba.extending import lower_builtin, register_jitable, type_callable
from numpy.typing import NDArray

from monitor.errors import StateError
from monitor.interpreted import interpret, sources
from monitor.records import Floats, State

F = TypeVar("F", bound=Callable[..., Any])
Record: TypeAlias = NDArray[Any]
"""A structured array of one row, which a kernel changes in place."""


SCRATCH_SIZE = 100
_COMPILING = "compiling for this machine, which takes up to half a minute; later runs start at once"
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F, also: Callable[..., Any] | None = None) -> F:
    """Compile `function` at its first call, and keep the result on disk.

    `also` is a function from another folder that it calls.

    A kernel cannot allocate arrays: in return it counts no references, which would cost more than
    its arithmetic. Division by zero gives infinity, as in numpy.
    """
    for used in (function,) if also is None else (function, also):
        source = Path(inspect.getfile(used))
        function.__qualname__ += f"_{source.stem}_{_fingerprint(source.parent)}"
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    sources[dispatcher] = function
    # numba asks this for something to call whenever it has no machine code for the arguments.
    if compile_for := getattr(dispatcher, "_compile_for_args", None):
        dispatcher._compile_for_args = partial(_runnable, dispatcher, compile_for)
    return cast(F, dispatcher)


@contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """Meanwhile, kernels that were never compiled run as Python, for so much processor time in all.

    The results are the same to the last bit, so this only trades one wait against another.
    """
    before, _Allowance.seconds = _Allowance.seconds, seconds
    try:
        yield
    finally:
        _Allowance.seconds = before


class _Allowance:
    seconds = 0.0


def _runnable(dispatcher: Any, compile_for: Callable[..., Any], *arguments: Any) -> Any:
    if _Allowance.seconds > 0 and not _is_on_disk(dispatcher):
        return partial(_interpreted, dispatcher)
    return compile_for(*arguments)


def _interpreted(dispatcher: Any, *arguments: Any) -> Any:
    start = time.thread_time()
    try:
        return interpret(dispatcher, *arguments)
    finally:
        _Allowance.seconds -= time.thread_time() - start


def _is_on_disk(dispatcher: Any) -> bool:
    index = getattr(dispatcher._cache, "_cache_file", None)
    return bool(index and Path(index._index_path).exists())


@cache
def _fingerprint(folder: Path) -> str:
    sources = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def inlined(function: F) -> F:
    """A plain function that kernels may call."""
    sources[function] = function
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
