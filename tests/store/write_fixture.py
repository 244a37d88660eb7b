"""Writes the fixtures of the present formats: an asset's state, and a killed monitor's store.

    python -m tests.store.write_fixture

Run it once for each new format. The fixtures of released formats are never written again.
"""

import gzip
import json
import shutil
import tempfile
import time
from pathlib import Path

from monitor.config.plant import load_plant
from monitor.records import SECOND, Event, Maintenance
from monitor.runtime.live.dispatch import Dispatch
from monitor.runtime.live.fleet import Fleet
from monitor.runtime.live.inbox import Inbox
from monitor.runtime.live.metrics import Counts
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.ordering import Moment
from monitor.sources.payloads import Decoder
from monitor.store import Reader, Store, submit_maintenance
from monitor.store.database import FILE_NAME
from monitor.store.schema import FORMAT
from monitor.store.submissions import submit_acknowledgement
from simulators.messages import sensor_messages
from simulators.scenario import record
from tests.asset import seasoned
from tests.results import START

FIXTURES = Path(__file__).with_name("fixtures")
CHECKPOINTED, JOURNALLED = 330, 365
"""How many samples of each asset, 20 s apart, are in its checkpoint, and how many in all."""
CLEANING = Maintenance(START + 600 * SECOND, "cleaned")
INSPECTION = Maintenance(START + 10**6 * SECOND, "inspected", 0.0003)
SEEN = Event(START + 7300 * SECOND, "tanks", "acknowledgement", "within-a-day", "noted", "Seen.")
"""From format 2 on. The monitor has not taken it yet."""


def plant_in(folder):
    return load_plant(shutil.copy(FIXTURES / "plant.toml", folder))


def messages(plant, start, stop):
    for spec in plant.assets.values():
        instants = list(sensor_messages(record(spec, 1, 20 * JOURNALLED), START))
        yield from (message[1:] for _, sent in instants[start:stop] for message in sent)


def write(folder):
    plant, rejects = plant_in(folder), Rejects()
    inbox = Inbox(Decoder(plant.assets.values(), plant.log), rejects, Counts())
    cleaning = json.dumps({"time": CLEANING.time, "action": "cleaned"}).encode()
    first = [("borewatch/maintenance/tanks", cleaning), ("borewatch/sensors/tanks", b"rubbish")]
    with Store(plant.store) as store:
        fleet = Fleet(plant, store, Moment(time.time_ns(), 0), rejects.reading)
        for batch, everything in (
            ([*first, *messages(plant, 0, CHECKPOINTED)], True),
            (list(messages(plant, CHECKPOINTED, JOURNALLED)), False),
        ):
            inbox.take(batch, fleet)
            fleet.advance()
            with store.commit():
                Dispatch(plant, store).pass_on(*fleet.save(everything=everything))
        with store.commit():
            store.reject(list(rejects.unsaved))
    submit_maintenance(plant.store.path, "trunk", INSPECTION)
    with Reader(plant.store.path) as reader:
        [alert] = [e for e in reader.fleet(["tanks"])[0].firing if e.name == SEEN.name]
        submit_acknowledgement(plant.store.path, alert, SEEN)
        reader.back_up(folder / "copy")
    packed = gzip.compress((folder / "copy" / FILE_NAME).read_bytes(), mtime=0)
    (FIXTURES / f"format-{FORMAT}.sqlite.gz").write_bytes(packed)


if __name__ == "__main__":
    seasoned.write_fixture()
    with tempfile.TemporaryDirectory() as temporary:
        write(Path(temporary))
