"""A working strainer's log as a historian would export it, with no truth beside the readings."""

from collections.abc import Iterator
from pathlib import Path

from monitor.config.plant import load_plant
from simulators.log import Row, log_rows
from simulators.scenario import record

_SEED = 1
_DURATION_S = 267.5 * 86400  # it ends on a working day, late in a life


def export_rows() -> Iterator[Row]:
    plant = load_plant(Path(__file__).with_suffix(".toml"))
    recording = record(plant.asset("strainer"), _SEED, _DURATION_S)
    for row in log_rows([recording], None, named=False):
        yield {name: cell for name, cell in row.items() if name not in recording.truth}
