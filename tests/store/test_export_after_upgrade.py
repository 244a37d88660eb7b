import csv
import gzip
import time

import numpy as np

from monitor.records import Samples
from monitor.runtime.live.fleet import Fleet
from monitor.runtime.ordering import Moment
from monitor.store import Store
from monitor.store.database import FILE_NAME
from tests.cli.invoke import run
from tests.results import MINUTE, START
from tests.store.write_fixture import FIXTURES, plant_in

NEW = ["rul_running_p50_s", "duty", "lives", "reason", "set_aside", "held_since"]


def test_the_new_columns_come_last_and_are_empty_in_old_rows(tmp_path):
    plant = plant_in(tmp_path)
    plant.store.path.mkdir()
    packed = (FIXTURES / "format-1.sqlite.gz").read_bytes()
    (plant.store.path / FILE_NAME).write_bytes(gzip.decompress(packed))
    with Store(plant.store) as store, store.commit():
        watch = Fleet(plant, store, Moment(time.time_ns(), 0), print).runners["elbow"].watch
        later = Samples(np.array([START + 130 * MINUTE]), np.array([[5e-3]]))
        store.add_output(watch.update(later))
    run("export", plant.file, "--out", tmp_path / "all.csv")
    *old, last = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert {row[name] for row in old for name in NEW} == {""}
    assert (last["asset"], last["duty"], last["lives"]) == ("elbow", "1.0", "0.0")
    assert sorted(list(last)[-len(NEW) :]) == sorted(NEW)
