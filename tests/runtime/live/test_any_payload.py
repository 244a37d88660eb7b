"""No sequence of payloads stops an asset, or leaves it unable to estimate."""

import json
import math
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.records import SECOND, iso_time
from monitor.runtime.live.fleet import Fleet
from monitor.runtime.live.inbox import Inbox
from monitor.runtime.live.metrics import Counts
from monitor.runtime.live.rejects import Rejects
from monitor.runtime.ordering import Moment
from monitor.sources.payloads import Decoder
from monitor.store import Store
from tests.runtime.live import rig

VALUES = st.floats() | st.floats(-1e29, 1e29) | st.floats(-5, 5) | st.none() | st.text(max_size=4)
TIMES = st.integers(-600, 0).map(lambda s: iso_time(rig.START + s * SECOND)) | st.sampled_from(
    [0, -1, 1e300, "", "1970-01-01T00:00:00Z", "2099-01-01T00:00:00Z", True]
)
SAMPLES = st.fixed_dictionaries(
    {"time": TIMES},
    optional={
        **dict.fromkeys([*rig.SOURCES, "value", "depth"], VALUES),
        "action": st.sampled_from(["cleaned", "inspected"]),
    },
)
PAYLOADS = (SAMPLES | st.lists(SAMPLES, max_size=8)).map(lambda d: json.dumps(d).encode())
TOPICS = st.sampled_from([rig.TOPIC, rig.TOPIC, f"{rig.TOPIC}/h1", "borewatch/maintenance/line"])
MESSAGES = st.tuples(TOPICS, PAYLOADS | st.binary(max_size=20))


def take(plant, store, messages, listening):
    """Start a fleet on the store, hand it one batch, commit, and stop as if killed."""
    rejects, moment = Rejects(), Moment(time.time_ns(), listening)
    fleet = Fleet(plant, store, moment, rejects.reading)
    with store.commit():
        fleet.save(everything=True)
    Inbox(Decoder(plant.assets.values(), plant.log), rejects, Counts()).take(messages, fleet)
    fleet.begin(moment._replace(listening=listening + 60 * SECOND))
    fleet.advance()
    with store.commit():
        output, _ = fleet.save()
    assert fleet.failures == 0
    return output.forecasts


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    plant = rig.write_plant(tmp_path_factory.mktemp("good"), port=1883)
    messages = rig.whole_messages(rig.life(plant, minutes=30)[1:])
    return [(topic, payload.encode()) for topic, payload in messages]


@given(st.lists(MESSAGES, min_size=1, max_size=25))
@settings(derandomize=True, max_examples=60, deadline=None)
def test_good_samples_give_a_sound_estimate_whatever_came_before(good, messages):
    with tempfile.TemporaryDirectory() as folder:
        plant = rig.write_plant(Path(folder), port=1883)
        with Store(plant.store) as store:
            take(plant, store, messages, 0)
            forecasts = take(plant, store, good, 60 * SECOND)
    assert forecasts[-1].time == rig.START + 1800 * SECOND
    assert math.isfinite(forecasts[-1].health_sd)
    assert abs(forecasts[-1].health - 0.25) < 0.02
