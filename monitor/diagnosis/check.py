"""What all checks share. Each has a record for every thing that it watches, and a kernel.

`kernel(records, start, *arrays)` works from row `start`. It returns the first row at which it
changed a record's `cause` or ended a hold, and is then called again; or -1 at the end.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.compiled import Record, fields, inlined, load_array
from monitor.records import State

_VERDICT = (
    "cause",  # one of `monitor.diagnosis.causes`
    "column",  # of the signal that shows it
    "size",  # a reading, an amount or a share, as the cause's message needs
)


class Finding(NamedTuple):
    cause: int
    column: int
    size: float


class Change(NamedTuple):
    row: int
    begun: list[Finding]
    ended: list[Finding]
    lasting: list[Finding]


def record_type(settings: Sequence[str], state: Sequence[str]) -> np.dtype[Any]:
    """Settings come first, so that all from `cause` on is what must be saved."""
    return np.dtype([(name, "f8") for name in (*settings, *_VERDICT, *state)])


@inlined
def at(column: float) -> Any:
    """A column as an index. Unsigned, or every use would test whether it counts from the end."""
    return np.uint32(column)


class Check:
    def __init__(
        self, kernel: Callable[..., int], dtype: np.dtype[Any], given: Sequence[Mapping[str, float]]
    ) -> None:
        names = dtype.names or ()
        rows = [tuple(record.get(name, 0.0) for name in names) for record in given]
        self.records: Record = np.array(rows, dtype)
        self.faults: list[Finding] = []
        """Those that last."""
        self._kernel, self._first = kernel, names.index("cause")

    def run(self, *arrays: NDArray[Any]) -> list[Change]:
        changes: list[Change] = []
        row = self._kernel(self.records, 0, *arrays)
        while row >= 0:
            before, self.faults = self.faults, self._lasting()
            begun, ended = _less(self.faults, before), _less(before, self.faults)
            changes.append(Change(row, begun, ended, self.faults))
            row = self._kernel(self.records, row + 1, *arrays)
        return changes

    def state(self) -> State:
        return dict(zip(self._saved_names(), self._saved().T.tolist(), strict=True))

    def restore(self, state: State) -> None:
        names = self._saved_names()
        for name, saved in zip(names, fields(state, *names), strict=True):
            load_array(self.records[name], saved)
        self.faults = self._lasting()

    def _saved_names(self) -> tuple[str, ...]:
        return (self.records.dtype.names or ())[self._first :]

    def _saved(self) -> NDArray[np.float64]:
        return self.records.view(np.float64).reshape(len(self.records), -1)[:, self._first :]

    def _lasting(self) -> list[Finding]:
        verdicts = self._saved()[:, : len(_VERDICT)].tolist()
        return [Finding(int(cause), int(column), size) for cause, column, size in verdicts if cause]


def _less(faults: list[Finding], others: list[Finding]) -> list[Finding]:
    return [fault for fault in faults if all(fault[:2] != other[:2] for other in others)]
