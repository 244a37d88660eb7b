import json

import numpy as np
import pytest

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Event, LifeRecord, Samples
from monitor.runtime.live import Monitor
from monitor.web import serve
from monitor.web.asset_charts import AssetCharts
from monitor.web.past import MOST_EVENTS, Past
from monitor.web.thinning import Trace
from tests.support import TWO_TANK
from tests.web.client import get
from tests.web.year import SPIKE_AREA, SPIKE_LEVEL, fill_store


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    file = tmp_path_factory.mktemp("weeks") / "plant.toml"
    plant = parse_plant(f'web.listen = "127.0.0.1:0"\n{TWO_TANK}', file)
    fill_store(plant, days=20, sample_every_s=1)
    with Monitor(plant) as monitor, serve(plant, monitor) as address:
        yield address + "api/assets/"


@pytest.mark.parametrize("query", ["", "?from=2025-01-10T23:00:00Z&to=2025-01-11T01:00:00Z"])
def test_a_long_span_and_a_short_one_both_keep_a_single_spike_in_few_points(api, query):
    view = json.loads(get(f"{api}line{query}")[1])
    levels = view["readings"][0]["lines"][0]["y"]
    areas = view["modes"][0]["charts"][0]["lines"][0]["y"]
    assert (max(levels), min(areas)) == (SPIKE_LEVEL, SPIKE_AREA)
    assert max(len(levels), len(areas)) < 1300


@pytest.mark.parametrize(
    ("path", "status", "text"),
    [
        ("lime", 404, "no asset named lime"),
        ("line?from=soon", 400, "'soon'"),
        ("line?from=2030-01-01&to=2020-01-01", 200, '"readings":[]'),
    ],
)
def test_a_request_for_what_is_not_there_gets_a_plain_answer(api, path, status, text):
    answer = get(api + path)
    assert answer[0] == status
    assert text in answer[1]


def test_a_trace_fed_in_blocks_stays_small_and_keeps_spikes_either_way():
    values = np.random.default_rng(0).normal(size=200_000)
    values[[1234, 150_001]], values[50_000:60_000] = (40, -30), np.nan
    trace = Trace(buckets=50)
    for block in np.split(np.arange(len(values)), 200):
        trace.add(block, values[block])
    time, kept = trace.points()
    assert len(time) <= 102
    assert (time[kept.argmax()], time[kept.argmin()], time[-1]) == (1234, 150_001, 199_999)


def test_no_line_is_drawn_across_a_shutdown():
    past = Past(parse_plant(TWO_TANK).asset(None))
    past.add_samples(Samples(np.r_[0:10, 1000:1010] * 10**9, np.ones((20, 3))))
    [line] = next(AssetCharts(past, elapsed=True).readings()).lines
    assert np.flatnonzero(np.isnan(line.y)).tolist() == [10]


def test_a_cleaning_is_marked_once_where_it_happened_however_many_events_follow():
    past = Past(parse_plant(TWO_TANK).asset(None))
    past.add_samples(Samples(np.arange(20) * SECOND, np.ones((20, 3))))
    past.add_lives([LifeRecord("line", 0, 5 * SECOND, None, 5.0, 0.25, 0.21, "m^2")])
    noticed = Event(9 * SECOND, "line", "maintenance", "cleaned", "noted", "", happened=5 * SECOND)
    alert = Event(10 * SECOND, "line", "alert", "failed", "firing", "")
    for events in ([noticed], [alert] * MOST_EVENTS):
        past.events += events
        [mark] = next(AssetCharts(past, elapsed=True).readings()).x_marks
        assert (mark.label, mark.at) == ("Cleaned", 5)
