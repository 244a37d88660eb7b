import math

import pytest
from msgspec import DecodeError, msgpack

from monitor.config.plant import parse_plant
from monitor.records import SECOND, Maintenance, Output
from monitor.runtime.cluster import inputs
from monitor.runtime.cluster.inputs import Announce, HandOver, Read, Tick
from monitor.runtime.cluster.shard import Shard
from monitor.runtime.intake import Intake
from monitor.runtime.ordering import Moment
from monitor.runtime.watch import Watch
from tests.asset import upgrades
from tests.results import MINUTE
from tests.runtime.cluster.rig import write_plant
from tests.runtime.live.rig import START, life, replayed

ASSET = "line-1"
SIGNALS = ["level_1", "level_2", "inflow"]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return write_plant(tmp_path_factory.mktemp("plant"))


@pytest.fixture(scope="module")
def samples(plant):
    return life(plant, 12, asset=ASSET)


def at(time):
    return Moment(time, time - START)


def tick(time, started=START):
    return "", Tick(at(time), started, [])


def punctual(samples):
    """Each sample arrives at its own time, and a last tick lets go of those that wait."""
    for time, values in zip(samples.time.tolist(), samples.values.tolist(), strict=True):
        yield ASSET, Read(at(time), SIGNALS, [(time, values)])
        yield tick(time)
    yield tick(time + 3 * SECOND)


def run(plant, records, moving_every=10**9):
    """The output, and what was dropped. Every so many records, a new worker takes the shard."""
    states, dropped, output = {}, [], Output()
    records = list(enumerate(records))
    for start in range(0, len(records), moving_every):
        shard = Shard(plant, [ASSET], states, lambda *drop: dropped.append(drop))
        for offset, (asset, record) in records[start : start + moving_every]:
            shard.take(offset, asset, record and inputs.decode(inputs.encode(record)))
        shard.save()
        output.extend(shard.results().output)
    return output, dropped


def same(one, other):
    return msgpack.encode(one) == msgpack.encode(other)


@pytest.mark.parametrize("moving_every", [7, 10**9])
def test_a_shard_gives_a_replay_s_forecasts_however_often_it_moves(plant, samples, moving_every):
    records = list(punctual(samples))
    records[100], records[102] = records[102], records[100]
    records.insert(301, records[300])
    output, dropped = run(plant, records, moving_every)
    assert same(output.forecasts, replayed(plant, samples, asset=ASSET))
    assert dropped == [(ASSET, "duplicate")]


def test_maintenance_that_is_delivered_twice_is_done_once(plant, samples):
    work = Maintenance(int(samples.time[200]), "cleaned")
    records = list(punctual(samples))
    for place in (500, 390):
        records.insert(place, (ASSET, Announce(records[place][1].moment, work)))
    output, _ = run(plant, records, moving_every=50)
    assert same(output.forecasts, replayed(plant, samples[:200], work, samples[200:], asset=ASSET))


@pytest.mark.parametrize("moving_every", [1, 10**9])
def test_silence_fires_once_and_resolves(plant, samples, moving_every):
    quiet = [tick(int(time)) for time in samples.time[15:200:5]]
    records = [*punctual(samples[:10]), *quiet, *punctual(samples[200:205])]
    output, _ = run(plant, records, moving_every)
    silent = [event for event in output.events if event.name == "silent"]
    assert [event.state for event in silent] == ["firing", "resolved"]
    assert 30 * SECOND <= silent[0].time - samples.time[9] <= 40 * SECOND


def test_an_asset_that_never_reports_fires_an_alert_that_its_next_worker_knows(plant):
    states = {}
    shard = Shard(plant, [ASSET], states, print)
    shard.take(0, *tick(START + 3600 * SECOND))
    shard.save()
    assert [event.name for event in Shard(plant, [ASSET], states, print).firing[ASSET]] == [
        "silent"
    ]


def test_the_bridge_s_absence_is_not_an_asset_s_silence(plant, samples):
    back = START + 3600 * SECOND
    output, _ = run(plant, [*punctual(samples[:10]), tick(back + SECOND, started=back)])
    assert output.events == []


def test_columns_are_matched_by_name_where_the_bridge_has_another_plant_file(plant, samples):
    def reordered(record):
        [(time, values)] = record.rows
        return Read(record.moment, ["other", *SIGNALS[::-1]], [(time, [9.0, *values[::-1]])])

    records = [(asset, reordered(r) if asset else r) for asset, r in punctual(samples)]
    assert same(run(plant, records)[0].forecasts, replayed(plant, samples, asset=ASSET))


def test_state_that_is_handed_over_is_taken_only_by_an_asset_that_has_none(plant, samples):
    spec = plant.assets[ASSET]
    watch = Watch(spec, plant.alerts)
    before = watch.update(samples[:300]).forecasts
    hand_over = ASSET, HandOver(at(START), Intake(spec).state(), watch.state())
    records = [hand_over, *punctual(samples[300:])]
    records.insert(100, hand_over)
    assert same(before + run(plant, records)[0].forecasts, replayed(plant, samples, asset=ASSET))


def test_a_state_of_format_1_carries_on_and_reports_when_its_cleaning_happened():
    plant = parse_plant(f"[assets.line]\n{upgrades.KEYS['rising']}")
    saved = {
        "intake": Intake(plant.assets["line"]).state(),
        "watch": upgrades.released("rising", "failed")["state"],
    }
    shard = Shard(plant, ["line"], {"line": msgpack.encode(saved)}, print)
    later = upgrades.samples("rising")[1100:1300]
    for offset, time in enumerate(later.time.tolist()):
        shard.take(
            offset, "line", Read(at(time), ["value"], [(time, later.values[offset].tolist())])
        )
    shard.save()
    output = shard.results().output
    [cleaning] = [event for event in output.events if event.name == "cleaned"]
    assert START + 1200 * MINUTE <= cleaning.happened < cleaning.time
    assert (output.forecasts[0].status, output.forecasts[-1].more["lives"]) == ("failed", 1)


def test_a_shard_knows_when_another_worker_has_moved_on_from_it(plant):
    states = {}
    first = Shard(plant, [ASSET], states, print)
    first.take(0, *tick(START))
    first.save()
    assert first.is_saved
    second = Shard(plant, [ASSET], states, print)
    second.take(1, *tick(START + SECOND))
    second.save()
    assert not first.is_saved


def test_records_that_cannot_be_used_are_counted(plant):
    stranger = Read(at(START), SIGNALS, [(START, [1.0, 1.0, math.nan])])
    assert run(plant, [("stranger", stranger), ("junk", None)])[1] == [
        ("stranger", "not in this worker's plant file"),
        ("junk", "not written by the bridge"),
    ]
    with pytest.raises(DecodeError, match="a value for each signal"):
        inputs.decode(msgpack.encode(["read", at(START), SIGNALS, [(START, [1.0])]]))
