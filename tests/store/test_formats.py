"""Every release must open, whole, the stores that earlier ones wrote."""

import gzip
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from monitor.records import SECOND, Samples
from monitor.runtime.live.fleet import Fleet
from monitor.runtime.ordering import Moment
from monitor.store import Reader, Store
from monitor.store.database import FILE_NAME
from monitor.store.schema import FORMAT
from monitor.store.submissions import submit_acknowledgement
from tests.results import MINUTE, START
from tests.store.write_fixture import CLEANING, FIXTURES, INSPECTION, JOURNALLED, SEEN, plant_in


@pytest.fixture(params=range(1, FORMAT + 1))
def plant(request, tmp_path):
    plant = plant_in(tmp_path)
    plant.store.path.mkdir()
    packed = (FIXTURES / f"format-{request.param}.sqlite.gz").read_bytes()
    (plant.store.path / FILE_NAME).write_bytes(gzip.decompress(packed))
    return plant


def test_its_results_and_queues_can_be_read(plant):
    with Store(plant.store) as store, Reader(plant.store.path) as reader:
        for asset in plant.assets:
            times = [forecast.time for forecast in reader.forecasts(asset)]
            assert times == [START + 10 * n * MINUTE for n in range(13)]
        [tanks] = reader.fleet(["tanks"])
        assert tanks.worst.status == "degrading"
        assert "within-a-day" in [event.name for event in tanks.firing]
        assert "cleaned" in [event.name for event in reader.events("tanks")]
        assert [work for _, work in reader.maintenance("tanks")] == [CLEANING]
        assert len(reader.hourly("tanks", "clogging.health")[0]) == 2
        assert [item.body for item in reader.rejected()] == [b"rubbish"]
        assert store.announced() == [("trunk", INSPECTION)]
        assert len(store.outbox.peek("mqtt", 1000)) > 4 * 13


def test_each_asset_carries_on_from_its_checkpoint_journal_and_waiting_samples(plant, caplog):
    with Store(plant.store) as store, Reader(plant.store.path) as reader:
        fleet = Fleet(plant, store, Moment(time.time_ns(), 0), print)
        fleet.begin(Moment(time.time_ns(), 60 * SECOND))
        fleet.advance()
        with store.commit():
            fleet.save(everything=True)
        assert fleet.failures == 0
        assert "afresh" not in caplog.text
        for asset, runner in fleet.runners.items():
            times = np.concatenate([block.time for block in reader.readings(asset, [])])
            assert times.tolist() == [START + 20 * n * SECOND for n in range(JOURNALLED)]
            # The state shows in the next forecast, which a fresh start could not make.
            *_, before = reader.forecasts(asset)
            [*_, last] = reader.readings(asset, runner.intake.signals)
            later = Samples(np.array([START + 130 * MINUTE]), last.values[-1:])
            [after] = runner.watch.update(later).forecasts
            assert after.status == before.status != "learning"
            assert after.health == pytest.approx(before.health, rel=0.1)


def layout(folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        tables = sorted(database.execute("SELECT name, sql FROM sqlite_master"), key=str)
        return database.execute("PRAGMA user_version").fetchone()[0], tables


def test_a_reader_leaves_it_as_it_is_and_a_writer_makes_it_like_a_new_one(plant, tmp_path):
    before = layout(plant.store.path)
    with Reader(plant.store.path) as reader:
        [tanks] = reader.fleet(["tanks"])
    assert layout(plant.store.path) == before
    assert tanks.acknowledged == ({SEEN.name: SEEN} if before[0] >= 2 else {})
    [alert] = [event for event in tanks.firing if event.name == SEEN.name]
    submit_acknowledgement(plant.store.path, alert, SEEN)
    with Store(plant.store) as store, store.commit():
        assert store.take_acknowledgements() == [SEEN]
        assert store.take_acknowledgements() == []
    (tmp_path / "new").mkdir()
    with Store((new := plant_in(tmp_path / "new")).store):
        assert layout(plant.store.path) == layout(new.store.path)
