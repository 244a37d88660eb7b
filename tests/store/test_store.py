"""The store: its commit, queues, retention, and what it says when it cannot be trusted."""

import math
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from monitor.config.plant import parse_plant
from monitor.errors import BorewatchError
from monitor.records import SECOND, Output, Samples
from monitor.store import AssetStatus, Checkpoint, Reader, Store
from monitor.store.database import FILE_NAME
from tests.results import MINUTE, START, event, forecast
from tests.support import TWO_TANK

DAY = 86400 * SECOND


@pytest.fixture
def options(tmp_path):
    return parse_plant(TWO_TANK, tmp_path / "plant.toml").store


@pytest.fixture
def store(options):
    with Store(options) as opened:
        yield opened


@pytest.fixture
def reader(store, options):
    with Reader(options.path) as opened:
        yield opened


def samples(minutes, value):
    return Samples(START + np.array(minutes) * MINUTE, np.full((len(minutes), 1), float(value)))


def checkpoint(asset="line", stale_at=None):
    return Checkpoint(asset, 0, 1, stale_at, 1, {}, {"mark": "unmistakable"})


def test_a_commit_that_fails_leaves_nothing(store, reader):
    with pytest.raises(ZeroDivisionError), store.commit():
        store.add_output(Output([forecast()], [event()])) and 1 / 0
    assert reader.assets() == []


def test_a_second_monitor_is_locked_out_until_the_first_has_gone(options):
    with Store(options) as first, pytest.raises(BorewatchError, match="another monitor"):
        Store(options)
    with Store(options) as second, Store(replace(options, path=options.path / "other")) as other:
        assert second.id == first.id != other.id


def test_a_newer_format_is_refused_and_left_as_it_was(options):
    Store(options).close()
    with closing(sqlite3.connect(options.path / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 99")
    before = (options.path / FILE_NAME).read_bytes()
    for open_it in (lambda: Store(options), lambda: Reader(options.path)):
        with pytest.raises(BorewatchError, match="format 99, written by a newer Borewatch"):
            open_it()
    assert (options.path / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"rubbish" * 1000,
        lambda data: data[:-8192] + b"\xa5" * 8192,
        lambda data: data.replace(b"unmistakable", b"unmistakeble"),
    ],
)
def test_a_damaged_store_is_named_as_such(options, damage):
    with Store(options) as store, store.commit():
        store.journal.save(checkpoint())
    file = options.path / FILE_NAME
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(BorewatchError, match=r"damaged.*backup"), Store(options) as store:
        store.checkpoint("line")


def test_a_backup_beside_a_writer_is_a_whole_store(store, reader, options, tmp_path):
    with store.commit():
        store.add_output(Output([forecast(0)]))
    with store.commit():
        store.add_output(Output([forecast(1)]))
        reader.back_up(tmp_path / "copy")
    with Store(replace(options, path=tmp_path / "copy")) as copy, Reader(tmp_path / "copy") as read:
        assert copy.id == store.id
        assert list(read.forecasts("line")) == [forecast(0)]
    with pytest.raises(BorewatchError, match="already holds a store"):
        reader.back_up(tmp_path / "copy")


def set_clocks(monkeypatch, wall_days=0, running_days=0):
    """Move the system clock and the monotonic one."""
    monkeypatch.undo()
    wall, running = time.time_ns, time.monotonic_ns
    monkeypatch.setattr(time, "time_ns", lambda: wall() + wall_days * DAY)
    monkeypatch.setattr(time, "monotonic_ns", lambda: running() + running_days * DAY)


def add_old_samples(store):
    with store.commit():
        store.add_output(Output([forecast(-(10**7))], [event(-(10**7))]))
        store.add_readings("line", ["h"], samples([-(10**7)], 1))


def left_after_expiry(store, options):
    """How many blocks of readings, forecasts and events."""
    with store.commit():
        store.expire()
    with Reader(options.path) as reader:
        found = reader.readings("line", ["h"]), reader.forecasts("line"), reader.events("line")
        return [len(list(records)) for records in found]


def test_retention_counts_from_storing_and_keeps_the_latest_forecast(
    store, reader, options, monkeypatch
):
    add_old_samples(store)
    for days, left in ((89, [1, 1, 1]), (91, [0, 1, 1]), (800, [0, 0, 0])):
        set_clocks(monkeypatch, days, days)
        assert left_after_expiry(store, options) == left
    assert reader.fleet(["line"])[0].forecasts == [forecast(-(10**7))]


@pytest.mark.parametrize(("stored_on", "expired_on"), [(0, 4000), (-20_000, 0)])
def test_a_wrong_system_clock_deletes_nothing(options, monkeypatch, stored_on, expired_on):
    set_clocks(monkeypatch, stored_on)
    with Store(options) as store:
        add_old_samples(store)
        set_clocks(monkeypatch, expired_on)
        assert left_after_expiry(store, options) == [1, 1, 1]
    for days in (stored_on, expired_on):  # and at a start
        set_clocks(monkeypatch, days)
        with Store(options) as store:
            assert left_after_expiry(store, options) == [1, 1, 1]


def test_a_store_that_kept_no_clock_of_its_own_outlives_a_wrong_date(options, monkeypatch):
    with Store(options) as store:
        add_old_samples(store)
    with closing(sqlite3.connect(options.path / FILE_NAME)) as database, database:
        database.execute("DELETE FROM meta WHERE key LIKE 'retention.%'")
    set_clocks(monkeypatch, 4000)
    with Store(options) as store:
        assert left_after_expiry(store, options) == [1, 1, 1]


def test_records_age_through_short_absences(options, monkeypatch):
    with Store(options) as store:
        add_old_samples(store)
    for week in range(1, 14):
        set_clocks(monkeypatch, 7 * week)
        with Store(options) as store:
            assert left_after_expiry(store, options) == [int(7 * week < 90), 1, 1]


def test_too_old_an_sqlite_is_named_at_the_start(options, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    with pytest.raises(BorewatchError, match=r"needs 3\.31 or later"):
        Store(options)


def test_a_full_queue_drops_its_oldest_records_and_counts_them(options):
    with Store(replace(options, queue_limit=3)) as store, store.commit():
        store.outbox.put("slow", [b"1", b"2"])
        store.outbox.put("other", [b"a"])
        store.outbox.put("slow", [b"3", b"4", b"5"])
        assert store.outbox.dropped == {"slow": 2}
    with Store(options) as store:
        assert store.outbox.depth == {"slow": 3, "other": 1}
        assert [body for _, body in store.outbox.peek("slow", 9)] == [b"3", b"4", b"5"]


def test_rubbish_is_kept_up_to_a_limit_and_pushes_out_no_refused_record(store, reader):
    with store.commit():
        store.outbox.put("hook", [b"refused", b"next"])
    store.outbox.set_aside("hook", store.outbox.peek("hook", 1)[0][0], "400 Bad Request")
    with store.commit():
        store.reject([("topic", "malformed", b"%d" % n + bytes(5000)) for n in range(1500)])
    refused, *rubbish = reader.rejected()
    assert refused[1:] == (True, "hook", "400 Bad Request", b"refused")
    assert (len(rubbish), len(rubbish[0].body), rubbish[0].body[:3]) == (1000, 4096, b"500")
    assert [body for _, body in store.outbox.peek("hook", 9)] == [b"next"]


def test_overlapping_readings_are_merged_and_the_stored_ones_stay(store, reader):
    with store.commit():
        for block in (samples([0, 2, 9], 1), samples([2, 3], 2), samples([8, 61], 3)):
            store.add_readings("line", ["h"], block)
    [found] = reader.readings("line", ["absent", "h"], START + MINUTE, START + 61 * MINUTE)
    assert ((found.time - START) // MINUTE).tolist() == [2, 3, 8, 9]
    assert found.values[:, 1].tolist() == [1, 2, 3, 1]
    assert np.isnan(found.values[:, 0]).all()
    assert [part.tolist() for part in reader.hourly("line", "h")[1:]] == [[1, 3], [3, 3]]


def test_samples_that_come_one_at_a_time_take_little_more_than_their_own_size(store, options):
    with store.commit():
        for minute in range(2000):
            store.add_readings("line", ["h"], samples([minute], minute))
    with Reader(options.path) as reader:
        [found] = reader.readings("line", ["h"])
        reader.back_up(options.path / "copy")
    assert found.values[:, 0].tolist() == list(range(2000))
    assert (options.path / "copy" / FILE_NAME).stat().st_size < 100_000 + 2 * 16 * 2000


def test_forecasts_come_back_whole_across_pages(store, reader):
    forecasts = [forecast(n, mode=mode) for n in range(150) for mode in ("clogging", "b", "any")]
    with store.commit():
        store.add_output(Output(forecasts))
    assert list(reader.forecasts("line")) == forecasts


def test_the_fleet_sorts_most_urgent_first_and_goes_stale_with_no_monitor(store, reader):
    latest = [
        forecast(asset="failed", left_s=0, status="failed"),
        forecast(asset="soon", left_s=60),
        forecast(asset="later", left_s=600),
        forecast(asset="quiet"),
        forecast(asset="learning", left_s=math.nan),
    ]
    with store.commit():
        store.add_output(Output(latest))
        store.journal.save(checkpoint("quiet", stale_at=time.time_ns()))
    names = [*(f.asset for f in latest), "new"]
    fleet = sorted(reader.fleet(names[::-1]), key=AssetStatus.urgency)
    assert [status.asset for status in fleet] == names
    assert [status.status for status in fleet[3:]] == ["stale", "learning", "waiting"]
