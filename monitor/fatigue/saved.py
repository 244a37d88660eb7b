"""A check on saved state."""

from collections.abc import Collection

from monitor.errors import BorewatchError
from monitor.records import State


def exactly(state: State, fields: Collection[str] | None) -> State:
    """The `state`, if it has just these fields. To drop or guess one would give a wrong life."""
    if unknown := sorted(state.keys() - set(fields or ())):
        raise BorewatchError(
            f"the saved fatigue state has a field that this Borewatch does not know, "
            f"{unknown[0]!r}. A newer one may have saved it: upgrade."
        )
    if missing := [name for name in fields or () if name not in state]:
        raise BorewatchError(
            f"the saved fatigue state lacks the field {missing[0]!r}. Restore a backup."
        )
    return state
