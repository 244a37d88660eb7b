"""A check on saved state."""

from collections.abc import Iterable

from monitor.errors import BorewatchError
from monitor.records import State


def known(state: State, fields: Iterable[str] | None) -> State:
    """The `state`, if it has no other fields. To drop one unread would be to forecast wrongly."""
    if unknown := sorted(state.keys() - set(fields or ())):
        raise BorewatchError(
            f"the saved fatigue state has a field that this Borewatch does not know, "
            f"{unknown[0]!r}. A newer one may have saved it: upgrade."
        )
    return state
