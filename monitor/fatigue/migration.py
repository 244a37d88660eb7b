"""Brings a saved fatigue state of format 1 to format 2."""

import numpy as np

from monitor.compiled import save_record
from monitor.fatigue import stops
from monitor.fatigue.histogram import (
    BINS,
    CUBES,
    CYCLES,
    LOAD,
    ROWS,
    SIXTHS,
    equivalent_ranges,
    packed,
)
from monitor.fatigue.saved import exactly
from monitor.fatigue.spikes import Spikes
from monitor.records import State


def from_format_1(state: State) -> State:
    """Format 1 has no version. It looked for no stops or spikes, and knew no lengths."""
    exactly(state, ("floor", "record", "inspections", "filled"))
    record = dict(exactly(state["record"], ("m", "counter", "clock", "closed", "marks")))
    record["bins"] = _bins(record.pop("closed"), record["m"])
    record["clock"] = {**save_record(np.zeros(1, stops.FIELDS)), **record["clock"]}
    return {
        **state,
        "version": 2,
        "record": {**record, "spikes": save_record(Spikes(0.0).record), "snapshots": []},
        "inspections": [{"length": None, **found} for found in state["inspections"]],
        "inspected_at": None,
    }


def _bins(cycles_and_load: list[list[float]], m: float) -> list[list[float]]:
    """The cycles count as of a high stress ratio, which is the safe side."""
    histogram = np.zeros((len(ROWS), BINS))
    histogram[[CYCLES, LOAD]] = cycles_and_load
    ranges = equivalent_ranges(histogram, m)
    histogram[[CUBES, SIXTHS]] = histogram[CYCLES] * ranges ** np.array([[3], [6]])
    return packed(histogram)
