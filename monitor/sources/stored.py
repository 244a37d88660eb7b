"""The readings that the monitor itself has kept, in its store or in InfluxDB, as a `Log`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from monitor.clients.influxdb import InfluxClient
from monitor.config.assets import AssetSpec
from monitor.config.plant import Plant
from monitor.errors import BorewatchError, InputError
from monitor.records import EARLIEST, LATEST, Samples
from monitor.sources.logs import Log
from monitor.store import Reader
from monitor.store.database import FILE_NAME
from monitor.store.readings import select_columns

_PAGE = 10_000
_Fetch = Callable[[AssetSpec, int, int], Iterable[Samples]]


def readings_in_store(
    plant: Plant, asset: str | None = None, *, since: int | None = None, until: int | None = None
) -> Log:
    """Readings from `since` and before `until`, with the maintenance recorded meanwhile."""

    def fetch(spec: AssetSpec, start: int, end: int) -> Iterator[Samples]:
        return store.readings(spec.id, spec.signal_names, start, end)

    with Reader(plant.store.path) as store:
        return _collect(plant, asset, since, until, fetch, f"the store in {plant.store.path}")


def readings_in_influxdb(
    plant: Plant, asset: str | None = None, *, since: int | None = None, until: int | None = None
) -> Log:
    """As `readings_in_store`, from the measurement `reading`. Maintenance is still the store's."""
    if plant.influxdb is None:
        raise InputError(f"{plant.file} has no [influxdb] to read from. Add it.")
    with closing(InfluxClient(plant.influxdb)) as client:
        fetch = partial(_query_readings, client)
        return _collect(plant, asset, since, until, fetch, f"InfluxDB at {plant.influxdb.url}")


def _collect(
    plant: Plant, asset: str | None, since: int | None, until: int | None, fetch: _Fetch, place: str
) -> Log:
    specs = list(plant.assets.values()) if asset is None else [plant.asset(asset)]
    start, end = EARLIEST if since is None else since, LATEST if until is None else until
    with ExitStack() as on_failure:
        log = on_failure.enter_context(Log(specs))
        for spec in specs:
            for samples in fetch(spec, start, end):
                log.add_samples(spec, samples)
        if not len(log):
            ranged = " in that time range" if (since, until) != (None, None) else ""
            raise InputError(f"{place} has no readings of {asset or 'these assets'}{ranged}.")
        if (plant.store.path / FILE_NAME).exists():
            with Reader(plant.store.path) as store:
                log.maintenance = {name: store.maintenance(name, start, end) for name in log.names}
        else:
            log.tally.warn(f"{plant.store.path} holds no store, so no maintenance is repeated.")
        on_failure.pop_all()
    return log


def _query_readings(
    client: InfluxClient, spec: AssetSpec, since: int, end: int
) -> Iterator[Samples]:
    """What a live run wrote comes first, so it wins over what a replay has saved."""
    found = False
    for condition in ("AND replay = ''", "AND replay <> ''"):
        for samples in _query_pages(client, spec, condition, since, end):
            found = True
            yield samples
    if not found:  # on InfluxDB 3, neither holds while the column does not exist
        yield from _query_pages(client, spec, "", since, end)


def _query_pages(
    client: InfluxClient, spec: AssetSpec, condition: str, start: int, end: int
) -> Iterator[Samples]:
    signals = spec.signal_names
    while True:
        statement = (
            f"SELECT *::field FROM reading WHERE asset = $asset {condition} "
            f"AND time >= {start} AND time < {end} LIMIT {_PAGE}"
        )
        try:
            series = client.query(statement, {"asset": spec.id})
        except BorewatchError as error:
            raise BorewatchError(f"InfluxDB: {error}") from None
        if not series or not (rows := series[0].get("values")):
            return
        _, *fields = series[0]["columns"]
        wanted = [n for n, name in enumerate(fields) if name in signals]
        table = np.array([[row[n + 1] for n in wanted] for row in rows], float)
        time = np.array([row[0] for row in rows], np.int64)
        yield Samples(time, select_columns(table, [fields[n] for n in wanted], signals))
        start = int(time[-1]) + 1
