"""An asset's inspections, placed on its record of load."""

from monitor.fatigue.belief import Inspection
from monitor.fatigue.saved import exactly
from monitor.records import Maintenance, State

_MOST_INSPECTIONS = 16
_USUAL_DEPTH_ERROR = 0.1
_LEAST_DEPTH = 1e-4  # of the wall
SAVED = ("inspections", "filled", "inspected_at")


class Inspections:
    """Loads are in pressure, as the record's are."""

    def __init__(self, wall: float) -> None:
        self._wall = wall
        self.found: tuple[Inspection, ...] = ()
        self.last_time: int | None = None
        self.filled_s = self.filled_load = 0.0
        """The gaps before the last measured depth, whose load is settled."""

    @property
    def has_depth(self) -> bool:
        return any(inspection.depth for inspection in self.found)

    def add(self, work: Maintenance, load: float) -> None:
        """`load` is that at the time of the work."""
        load = max(load, self.found[-1].load if self.found else 0.0)
        inspection = Inspection(load, None)
        if work.depth is not None:
            depth = min(max(work.depth, _LEAST_DEPTH * self._wall), self._wall)
            depth_sd = _USUAL_DEPTH_ERROR * depth if work.depth_sd is None else work.depth_sd
            inspection = Inspection(load, depth, min(depth_sd, 10 * depth), work.length)
        self.last_time = work.time if self.last_time is None else max(work.time, self.last_time)
        found = [*self.found, inspection]
        if len(found) > _MOST_INSPECTIONS:
            del found[_least_needed(found)]
        self.found = tuple(found)

    def scaled(self, factor: float) -> tuple[Inspection, ...]:
        return tuple(old._replace(load=old.load * factor) for old in self.found)

    def state(self) -> State:
        return {
            "inspections": [inspection._asdict() for inspection in self.found],
            "filled": {"seconds": self.filled_s, "load": self.filled_load},
            "inspected_at": self.last_time,
        }

    def restore(self, state: State, factor: float) -> None:
        """`factor` is what the load has been multiplied by since it was saved."""
        saved = (exactly(fields, Inspection._fields) for fields in state["inspections"])
        self.found = tuple(Inspection(**fields) for fields in saved)
        self.found, self.last_time = self.scaled(factor), state["inspected_at"]
        filled = exactly(state["filled"], ("seconds", "load"))
        self.filled_s, self.filled_load = filled["seconds"], filled["load"] * factor


def _least_needed(found: list[Inspection]) -> int:
    """The oldest that holds neither the last measured depth nor the last measured length."""
    with_depth = [place for place, inspection in enumerate(found) if inspection.depth]
    with_length = [place for place, inspection in enumerate(found) if inspection.length]
    return min(set(range(len(found))) - {*with_depth[-1:], *with_length[-1:]})
