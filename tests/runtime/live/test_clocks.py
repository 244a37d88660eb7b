"""The whole monitor under a system clock that steps, and after a slow start."""

import json
import time

import pytest

from monitor.records import HOUR, SECOND, YEAR
from monitor.runtime.live import link, loop
from monitor.runtime.live.clocks import ArrivalClock
from monitor.store import Reader
from tests.runtime.live import rig
from tests.servers.mosquitto import publish
from tests.support import wait_for

UNTIMED = (rig.TOPIC, json.dumps({"h1": 1.8, "h2": 2.8, "q": 1.5}))
TRUE_TIME = time.time_ns


@pytest.fixture
def set_clock(monkeypatch):
    return lambda ahead: monkeypatch.setattr(time, "time_ns", lambda: TRUE_TIME() + ahead)


def send(monitor, port, messages):
    wanted = monitor.counts.messages_received + len(messages)
    publish(port, messages)
    wait_for(lambda: monitor.counts.messages_received >= wanted, "the messages")


def stored_times(plant):
    with Reader(plant.store.path) as store:
        return [at for block in store.readings("line", []) for at in block.time.tolist()]


def test_a_short_jump_of_years_deletes_nothing_and_blocks_nothing(
    tmp_path, mosquitto, set_clock, monkeypatch
):
    monkeypatch.setattr(loop, "_EXPIRE_EVERY", 0)
    plant = rig.write_plant(tmp_path, mosquitto.port)
    with rig.monitoring(plant) as monitor:
        history = rig.whole_messages(rig.life(plant, minutes=1))
        send(monitor, mosquitto.port, history + [UNTIMED] * 5)
        wait_for(lambda: len(stored_times(plant)) == len(history) + 5, "the history")
        set_clock(5 * YEAR)
        # A gateway on the same machine has the same wrong clock.
        wrong = json.dumps({"time": time.time_ns(), "h1": 1.8, "h2": 2.8, "q": 1.5})
        send(monitor, mosquitto.port, [UNTIMED] * 5 + [(rig.TOPIC, wrong)])
        set_clock(0)
        send(monitor, mosquitto.port, [UNTIMED] * 5)
    assert len(stored_times(plant)) == len(history) + 15
    assert stored_times(plant)[-1] < TRUE_TIME()
    assert len(rig.stored(plant)) >= 3
    assert ("silence", "firing") not in rig.events(plant)


def test_after_a_step_back_untimed_samples_go_on_and_silence_fires(
    tmp_path, mosquitto, set_clock, monkeypatch
):
    monkeypatch.setattr(link, "_CLOCK_HOLD", SECOND // 10)
    monkeypatch.setattr("monitor.runtime.live.clocks._ARRIVAL_HOLD", SECOND // 10)
    plant = rig.write_plant(tmp_path, mosquitto.port, asset='lateness = "0 s"\nstale_after = "2 s"')
    with rig.monitoring(plant) as monitor, Reader(plant.store.path) as store:
        send(monitor, mosquitto.port, [UNTIMED] * 5)
        set_clock(-HOUR)
        wait_for(lambda: ("clock", "noted") in rig.events(plant, "borewatch"), "the step")
        wait_for(lambda: store.fleet(["line"])[0].stale, "silence")
        send(monitor, mosquitto.port, [UNTIMED] * 5)
        wait_for(lambda: ("silence", "resolved") in rig.events(plant), "the asset to be heard")
    with rig.monitoring(plant) as monitor:
        send(monitor, mosquitto.port, [UNTIMED] * 5)
    assert len(stored_times(plant)) == 15
    assert ("silent", "firing") in rig.events(plant)


def test_stamps_lose_their_lead_at_one_percent_and_follow_a_lasting_step_ahead(monkeypatch):
    clocks = {"running": 0, "ahead": 1_800_000_000 * SECOND}
    monkeypatch.setattr(time, "monotonic_ns", lambda: clocks["running"])
    monkeypatch.setattr(time, "time_ns", lambda: clocks["running"] + clocks["ahead"])
    clock = ArrivalClock(0)
    clock.use(clock.now())

    def lead_h(after_h):
        clocks["running"] += round(after_h * HOUR)
        return round((clock.now() - time.time_ns()) / HOUR, 3)

    clocks["ahead"] -= HOUR
    assert [lead_h(hours) for hours in (0, 50, 50, 50)] == [1, 0.5, 0, 0]
    clocks["ahead"] += HOUR
    assert [lead_h(hours) for hours in (0.1, 0.1)] == [-1, 0]


def test_the_time_spent_compiling_is_no_asset_s_silence(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setattr(loop, "warm_up", lambda _: time.sleep(1.2))
    plant = rig.write_plant(tmp_path, mosquitto.port, asset='stale_after = "1 s"')
    started = time.time_ns()
    with rig.monitoring(plant), Reader(plant.store.path) as store:
        first, *_ = wait_for(lambda: store.events("line"), "silence")
    assert first.time - started >= 2.2 * SECOND
