"""The checks that a plant model brings, beside those that every asset gets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from monitor.diagnosis.causes import MISFIT
from monitor.diagnosis.check import Change, Check
from monitor.records import Samples

HEADS = ("level_1", "pressure_drop", "pressure_in")
"""The signals that show the head across a blockage, best first."""


@dataclass(frozen=True)
class Wiring:
    """What checks know of an asset. Values are SI."""

    constants: Mapping[str, float]
    columns: Mapping[str, int]
    """Where each of the model's signals that the asset has stands in its samples."""
    noise: Mapping[str, float]
    """The standard deviations that are stated."""

    def column(self, *names: str) -> int:
        """That of the first of these signals that the asset has, or -1."""
        return next((self.columns[name] for name in names if name in self.columns), -1)


class Checked(NamedTuple):
    """Samples as the filter may have them."""

    samples: Samples
    changes: list[Change]
    restarts: list[tuple[int, bool]]
    """Rows at which a hold ends, each with whether health too must be found afresh. The other
    states have gone their own way meanwhile, and health is not to blame for that."""
    unvetted: int
    """The rows at the start in which the plant's constants are still being tried."""


class ModelChecks:
    """Named checks that run in order, before the filter.

    Their kernels are given the times and a copy of the values, in which they may correct a reading
    or hold it back as NaN.
    """

    def __init__(self, **checks: Check) -> None:
        self.checks = checks

    def run(self, samples: Samples) -> Checked:
        if not self.checks:
            return Checked(samples, [], [], 0)
        time, values = samples.time, samples.values.copy()
        found = {name: check.run(time, values) for name, check in self.checks.items()}
        holds = [change for changes in found.values() for change in changes]
        restarts = sorted((h.row, any(fault.cause == MISFIT for fault in h.begun)) for h in holds)
        return Checked(Samples(time, values), holds, restarts, self._unvetted(found, len(time)))

    def can_do_without(self, lost: Collection[str], inputs: Collection[str]) -> bool:
        """Take note of the `lost` signals, and say whether the rest are enough for the model."""
        return set(inputs).isdisjoint(lost)

    def sudden_settings(self) -> Mapping[str, float]:
        """Those settings of `monitor.diagnosis.sudden` that this model knows better."""
        return {}

    def _unvetted(self, found: Mapping[str, list[Change]], rows: int) -> int:
        return 0
