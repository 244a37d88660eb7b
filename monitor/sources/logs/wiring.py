"""Which asset and signal each name in a log stands for, and which signals the logs have shown."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.config.assets import AssetSpec
from monitor.config.signals import Signal
from monitor.errors import InputError, suggest
from monitor.sources.logs.names import Column
from monitor.sources.logs.spool import Rows
from monitor.sources.tally import OTHER_ASSETS, Tally
from monitor.sources.vocabulary import fold

NOBODY = -1


def log_name(spec: AssetSpec, signal: Signal) -> str:
    """A signal's column or tag: its `from`, or its own name where only topics tell them apart."""
    alike = (s for s in spec.signals if (s.source, s.where) == (signal.source, signal.where))
    twins = (s for s in alike if s.topic != signal.topic)
    return signal.name if any(twins) else signal.source


class Wiring:
    """Assets and their signals go by position, in `specs` and in each spec."""

    def __init__(self, specs: Sequence[AssetSpec], tally: Tally) -> None:
        self.specs, self.tally = specs, tally
        self.offered: dict[str, None] = {}
        """The columns and tags that the logs have."""
        self.readers: dict[str, list[tuple[int, int]]] = defaultdict(list)
        """The signals that are `from` each folded name."""
        shape = (len(specs), max(len(spec.signals) for spec in specs))
        self._gain, self._bias = np.ones(shape), np.zeros(shape)
        self._found, self._heard = np.zeros(shape, bool), np.zeros(shape, bool)
        self._named: set[int] = set()
        self._shared = False
        self._ids = {fold(spec.id): asset for asset, spec in enumerate(specs)}
        self._ids |= {spec.id: asset for asset, spec in enumerate(specs)}
        for asset, spec in enumerate(specs):
            for n, signal in enumerate(spec.signals):
                self._gain[asset, n], self._bias[asset, n] = signal.gain, signal.bias
                self.readers[fold(log_name(spec, signal))].append((asset, n))

    def share(self) -> None:
        """A log with no asset column is for all assets, if their signals tell them apart."""
        self._shared = True
        sources = {frozenset((log_name(a, s), s.where) for s in a.signals) for a in self.specs}
        if len(sources) < len(self.specs):
            raise InputError(self._which_asset())

    def owners(self, cells: pl.Series) -> NDArray[np.int32]:
        """The asset that each cell of an asset column names, or `NOBODY`."""
        text = cells.cast(pl.String)
        names = text.unique().drop_nulls().to_list()
        assets = [self._ids.get(n if n in self._ids else fold(n), NOBODY) for n in names]
        self._named.update(assets)
        owners = text.replace_strict(names, assets, default=NOBODY, return_dtype=pl.Int32)
        strangers = text.filter(owners == NOBODY)
        self.tally.skip(OTHER_ASSETS, len(strangers), next(iter(strangers), None))
        return owners.to_numpy()

    def connect(self, asset: int, n: int, column: Column) -> None:
        """Note where a signal is. A unit there that is not the plant file's would misread it."""
        self._found[asset, n] = True
        spec = self.specs[asset]
        signal = spec.signals[n]
        if column.remark not in ("", signal.unit.text) and _other_unit(signal, column):
            doubt = (
                f"the log says that {column.name!r} is in {column.remark}, and the plant file that "
                f"{signal.name} is in {signal.unit.text or 'no unit'}. Correct its `unit`."
            )
            if fold(column.name) != fold(log_name(spec, signal)):
                raise InputError(doubt)
            self.tally.warn(doubt)

    def to_si(self, raw: Rows) -> Rows:
        """Convert rows whose `series` are assets, and drop those that have no reading."""
        first = raw.series[0]
        alone = bool((raw.series == first).all())
        useful = np.zeros(len(raw), bool)
        values = np.empty(raw.values.shape)
        for n, column in enumerate(raw.values.T):
            whose = first if alone else raw.series
            values[:, n] = column * self._gain[whose, n] + self._bias[whose, n]
            filled = ~np.isnan(column)
            useful |= filled
            self._heard[raw.series[filled][:1] if alone else raw.series[filled], n] = True
        rows = Rows(raw.series, raw.time, values)
        return rows if useful.all() else rows[useful]

    def hear(self, rows: Rows) -> None:
        """Note rows that are already in SI."""
        places, signals = np.nonzero(~np.isnan(rows.values))
        self._heard[rows.series[places], signals] = True

    def offer(self, names: Iterable[str], found: Collection[tuple[str, int]]) -> None:
        """Note what a log of payloads holds, and for which assets and signals."""
        self.offered |= dict.fromkeys(names)
        for name, n in found:
            self._found[self._ids[name], n] = True
            self._named.add(self._ids[name])

    def require_signals(self, where: str) -> None:
        """Refuse logs that lack a signal of an asset that they are for, and warn of empty ones."""
        for asset, spec in enumerate(self.specs):
            if not self.offered or not (self._shared or asset in self._named):
                continue
            if self._shared and len(self.specs) > 1 and not self._found[asset].any():
                raise InputError(f"{where}: {self._which_asset()}")
            for n, signal in enumerate(spec.signals):
                if not self._found[asset, n]:
                    raise InputError(f"{where}: {self.missing(spec, signal)}")
                if self._heard.any() and not self._heard[asset, n]:
                    self.tally.warn(f"{where}: {signal.source!r} has no readings for {spec.id}.")

    def missing(self, spec: AssetSpec, signal: Signal) -> str:
        name = log_name(spec, signal)
        nearest = suggest(name, self.offered)
        return f"no column or tag is {name!r}, for {signal.name} of {spec.id}. {nearest}"

    def _which_asset(self) -> str:
        return (
            "the log has no `asset` column and the plant file has several assets: name the column "
            'of their ids with asset = "COLUMN" under [log], or name one with '
            f"--asset. {suggest('', [spec.id for spec in self.specs])}"
        )


def _other_unit(signal: Signal, column: Column) -> bool:
    given, stated = signal.unit, column.unit
    if stated is None or stated.dimension != given.dimension or signal.gain != given.factor:
        return False
    return not np.allclose([stated.factor, stated.offset], [given.factor, given.offset], 1e-6, 0)
