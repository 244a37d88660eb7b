"""A check on saved state."""

from collections.abc import Collection

from monitor.errors import StateError
from monitor.records import State


def exactly(state: State, fields: Collection[str] | None) -> State:
    """The `state`, if it has just these fields. To drop or guess one would give a wrong life."""
    if unknown := sorted(state.keys() - set(fields or ())):
        raise StateError(f"the field {unknown[0]!r} of its fatigue is unknown")
    if missing := [name for name in fields or () if name not in state]:
        raise StateError(f"the field {missing[0]!r} of its fatigue is missing")
    return state
