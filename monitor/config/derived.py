"""An asset's `inputs`, the `formula` of a signal, and `running_when`."""

import keyword
from collections.abc import Collection
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from monitor.config.signals import Signal, read_signal
from monitor.config.table import Table
from monitor.formula import Formula, parse_formula
from monitor.units import si_unit

RUNNING_WHEN = "running_when"
"""The key, and the name of the column that holds its value."""
_KEYS_OF_A_FORMULA = ("formula", "unit", "noise", "min", "max")


@dataclass(frozen=True, slots=True)
class Derived:
    """A signal that is worked out from others. The formula gives it in the signal's unit."""

    signal: Signal
    formula: Formula


class Readings:
    """Gathers an asset's signals from the tables that list them, in the order of their columns."""

    def __init__(self, asset: Table) -> None:
        self._asset = asset
        self.signals: dict[str, Signal] = {}
        """Measured and derived alike."""
        self._formulas: dict[str, Table] = {}

    def add(self, parent: Table, name: str, dimension: str | None, *more_keys: str) -> Signal:
        """Read a signal, from a table that may also hold `more_keys` for the caller."""
        table = parent.table(name)
        table.other_keys = ("formula", *more_keys)
        self.signals[name] = read_signal(_Holding(parent, table), name, dimension)
        if "formula" in table:
            self._formulas[name] = table
            for key in table:
                if key not in (*_KEYS_OF_A_FORMULA, *more_keys):
                    table.fail(key, "is for a measured signal, and this has a formula. Remove one.")
        return self.signals[name]

    def add_input(self, parent: Table, name: str, reserved: Collection[str], *more: str) -> Signal:
        """Read a further reading. `reserved` are the names of the model's own signals."""
        if name in self.signals:
            parent.fail(name, "is already a signal, which a formula can use as it is. Remove it.")
        if name in reserved:
            parent.fail(name, "is a name of the model's own. Rename it, or move it to signals.")
        if not name.isidentifier() or keyword.iskeyword(name) or name in ("time", RUNNING_WHEN):
            parent.fail(
                name,
                "needs a name of letters, digits and _ that starts with a letter, and is no word "
                "such as 'in', 'if' or 'time'. Rename it, and give the log's name as `from`.",
            )
        return self.add(parent, name, None, *more)

    def measured(self) -> tuple[Signal, ...]:
        return tuple(s for name, s in self.signals.items() if name not in self._formulas)

    def derived(self) -> tuple[Derived, ...]:
        """Call it once all are read, since a formula may use any of them."""
        formulas = {name: self._parse(table, "formula") for name, table in self._formulas.items()}
        signals = dict(self.signals)
        for name in self._in_working_order(formulas):
            held = all(signals[used].on_change for used in formulas[name].names)
            signals[name] = replace(signals[name], on_change=held)
        derived = [Derived(signals[name], formula) for name, formula in formulas.items()]
        if RUNNING_WHEN in self._asset:
            if RUNNING_WHEN in signals:
                self._asset.fail(RUNNING_WHEN, "is also the name of a signal. Rename that.")
            running = Signal(RUNNING_WHEN, RUNNING_WHEN, si_unit("ratio"), gain=1.0, bias=0.0)
            derived.append(Derived(running, self._parse(self._asset, RUNNING_WHEN)))
        return tuple(derived)

    def _parse(self, table: Table, key: str) -> Formula:
        text = table.text(key)
        with table.blame(key):
            return parse_formula(text, self.signals)

    def _in_working_order(self, formulas: dict[str, Formula]) -> list[str]:
        try:
            return working_order(formulas)
        except CycleError as error:
            circle = error.args[1][::-1]
            self._formulas[circle[0]].fail(
                "formula",
                f"goes round in a circle: {' needs '.join(circle)}. List the measured reading "
                "under inputs, with a name of its own, and use that.",
            )


def working_order(formulas: dict[str, Formula]) -> list[str]:
    """Their names, each after those that it uses."""
    needs = {name: formula.names for name, formula in formulas.items()}
    return [name for name in TopologicalSorter(needs).static_order() if name in formulas]


class _Holding(Table):
    """A table that hands out an inner table which has already been opened."""

    def __init__(self, outer: Table, inner: Table) -> None:
        super().__init__(outer.data, outer.file, outer.name)
        self._inner = inner

    def table(self, key: str) -> Table:
        return self._inner
