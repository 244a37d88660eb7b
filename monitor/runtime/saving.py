"""A replay's readings and results into the store and InfluxDB. Nobody is notified of them."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager

from msgspec.structs import replace

from monitor.config.plant import Plant
from monitor.errors import BorewatchError
from monitor.records import SECOND, YEAR_2000, Samples, iso_time
from monitor.runtime.intake import Intake
from monitor.runtime.replay import Step
from monitor.runtime.watch import Watch
from monitor.sinks.destination import deliver
from monitor.sinks.influxdb import InfluxDb
from monitor.store import Checkpoint, Store

logger = logging.getLogger(__name__)

_ROWS_AT_ONCE = 20_000


class Saver:
    """`open_saver` makes one."""

    def __init__(self, plant: Plant, store: Store, influxdb: InfluxDb | None, tag: str) -> None:
        self._plant, self._store, self._influxdb, self._tag = plant, store, influxdb, tag
        self._refusals: list[str] = []

    def add(self, step: Step) -> None:
        with self._store.commit():
            for asset, samples in step.samples.items():
                self._store.add_readings(asset, self._plant.assets[asset].signal_names, samples)
            self._store.add_output(step.output)
            self._store.chart(step.output.forecasts)
        if self._influxdb:
            self._send(self._influxdb, self._influxdb.encode(step.output))
            for records in _encoded(self._influxdb, step.samples):
                self._send(self._influxdb, records)

    def finish(self, watches: Iterable[Watch]) -> list[str]:
        """Leave each asset's state for `run` to carry on from, and say what was saved."""
        with self._store.commit():
            dated = (watch for watch in watches if (watch.last_time or 0) >= YEAR_2000)
            adopted = sum(_adopt(self._store, watch) for watch in dated)
        lines = [f"Saved in {self._plant.store.path}."]
        if adopted:
            lines[0] += f" `borewatch run` carries on from here for {adopted:,} of the assets."
        if self._influxdb:
            lines.append(f"Saved in InfluxDB with the tag replay={self._tag}.")
        if self._refusals:
            lines.append(f"InfluxDB refused {len(self._refusals):,} records: {self._refusals[0]}")
        return lines

    def _send(self, influxdb: InfluxDb, records: list[bytes]) -> None:
        try:
            self._refusals += [reason for _, reason in deliver(influxdb, records) if reason]
        except BorewatchError as error:
            raise BorewatchError(f"InfluxDB: {error} Then replay again.") from None


@contextmanager
def open_saver(plant: Plant, *, elapsed: bool) -> Iterator[Saver]:
    """Points get a tag of their own: overwriting those of other settings would mix the two."""
    if elapsed:
        logger.warning("warning: the log has no dates, so its results are saved as of 1970.")
    tag = iso_time(time.time_ns() // SECOND * SECOND)
    with ExitStack() as stack:
        influxdb = None
        if plant.influxdb:
            influxdb = InfluxDb(plant.influxdb, plant.assets, {"replay": tag})
            stack.enter_context(closing(influxdb))
        yield Saver(plant, stack.enter_context(Store(plant.store)), influxdb, tag)


def _encoded(influxdb: InfluxDb, blocks: Mapping[str, Samples]) -> Iterator[list[bytes]]:
    for asset, samples in blocks.items():
        for start in range(0, len(samples), _ROWS_AT_ONCE):
            part = samples[start : start + _ROWS_AT_ONCE]
            rows = zip(part.time.tolist(), part.values.tolist(), strict=True)
            yield influxdb.encode_readings((asset, time, values) for time, values in rows)


def _adopt(store: Store, watch: Watch) -> bool:
    """Let the next live run carry on from a replay, unless the store is further on or was live.

    Call it inside the store's commit.
    """
    asset, last = watch.spec.id, watch.last_time
    saved = store.checkpoint(asset)
    if last is None or (saved and (saved.heard is not None or (saved.newest or 0) > last)):
        return False
    intake = Intake(watch.spec)
    intake.orderer.released = last
    states = intake.state(), watch.state()
    store.journal.save(Checkpoint(asset, store.journal.last, None, None, last, *states))
    before = [event for event in store.firing() if event.asset == asset]
    store.track_firing([*(replace(event, state="resolved") for event in before), *watch.firing()])
    return True
