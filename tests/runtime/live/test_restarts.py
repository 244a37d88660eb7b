"""Stops, crashes, outages, maintenance and edits of the plant file."""

import json
import resource
import shutil
import signal

import numpy as np

from monitor.config.plant import load_plant
from monitor.records import Maintenance, Samples, iso_time
from monitor.runtime.watch import Watch
from monitor.store import Reader, submit_maintenance
from tests.runtime.live import rig
from tests.servers.mosquitto import listening, publish
from tests.support import TWO_TANK, wait_for


def deliver(monitor, port, messages):
    """Publish, and wait until the monitor has received it all."""
    wanted = monitor.counts.messages_received + len(messages)
    publish(port, messages)
    wait_for(lambda: monitor.counts.messages_received >= wanted, "the messages")


def test_a_restart_resumes_exactly_with_rows_that_were_half_filled(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=30)
    first = rig.whole_messages(samples[:200]) + rig.sensor_messages(samples[200:205], "h1")
    with rig.monitoring(plant) as monitor:
        deliver(monitor, mosquitto.port, first)
    rest = [m for name in ("h2", "q") for m in rig.sensor_messages(samples[200:205], name)]
    publish(mosquitto.port, first[150:] + rest + rig.whole_messages(samples[205:]))
    with rig.monitoring(plant) as monitor:
        rig.assert_stores(plant, rig.replayed(plant, samples))
    assert monitor.rejects.counts == {"duplicate": 55}


def test_a_broker_that_forgets_the_session_is_subscribed_to_again_and_reported(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=2)
    with rig.monitoring(plant) as monitor:
        mosquitto.stop()
        wait_for(monitor.readiness, "the monitor to notice")
        assert monitor.health() is None
        mosquitto.forget()
        mosquitto.start()
        wait_for(lambda: not monitor.readiness(), "the new subscription")
        publish(mosquitto.port, rig.whole_messages(samples))
        rig.assert_stores(plant, rig.replayed(plant, samples))
    gaps = [("broker", "firing"), ("broker", "resolved"), ("session-lost", "noted")]
    assert rig.events(plant, "borewatch") == gaps


def test_a_full_disk_stops_the_monitor_with_the_cause_and_loses_nothing(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=600)
    with listening(mosquitto.port, "borewatch/status") as status, rig.Command(plant) as run:
        run.wait_until_ready()
        wait_for(lambda: status == {"borewatch/status": b"online"}, "the status")
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (400_000, 400_000))
        publish(mosquitto.port, rig.whole_messages(samples))
        run.process.wait(60)
        assert run.end(signal.SIGKILL) == 1
        wait_for(lambda: status == {"borewatch/status": b"offline"}, "the status")
    assert "may be full" in run.log
    with rig.monitoring(plant):
        rig.assert_stores(plant, rig.replayed(plant, samples))


def test_maintenance_acts_once_in_its_place_however_it_is_announced(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port)
    samples = rig.life(plant, minutes=60)
    recorded, published, late = (
        Maintenance(int(samples.time[n]), "cleaned") for n in (99, 300, 400)
    )
    announcement = json.dumps({"time": iso_time(published.time), "action": "cleaned"})
    announced = [("borewatch/maintenance/line", announcement)] * 2
    assert submit_maintenance(plant.store.path, "line", recorded)
    with rig.monitoring(plant) as monitor:
        deliver(monitor, mosquitto.port, announced + rig.whole_messages(samples[:200]))
    with rig.monitoring(plant) as monitor:
        deliver(monitor, mosquitto.port, rig.whole_messages(samples[200:500]) + announced)
        assert not submit_maintenance(plant.store.path, "line", published)
        assert submit_maintenance(plant.store.path, "line", late)
        wait_for(lambda: rig.events(plant).count(("cleaned", "noted")) == 3, "the third cleaning")
        publish(mosquitto.port, rig.whole_messages(samples[500:]))
        steps = samples[:99], recorded, samples[99:300], published, samples[300:500], late
        rig.assert_stores(plant, rig.replayed(plant, *steps, samples[500:]))
    with Reader(plant.store.path) as store:
        places = [(np.searchsorted(samples.time, due), w) for due, w in store.maintenance("line")]
    assert places == [(99, recorded), (300, published), (500, late)]


def test_silence_is_an_event_and_makes_the_asset_stale_until_it_reports(tmp_path, mosquitto):
    plant = rig.write_plant(tmp_path, mosquitto.port, asset='lateness = "0 s"\nstale_after = "1 s"')
    samples = rig.life(plant, minutes=2)

    def silences():
        with Reader(plant.store.path) as store:
            return [event.state for event in store.events("line") if event.kind == "gap"]

    with rig.monitoring(plant), Reader(plant.store.path) as store:
        wait_for(lambda: store.fleet(["line"])[0].status == "stale", "staleness")
    with rig.monitoring(plant):
        publish(mosquitto.port, rig.whole_messages(samples))
        wait_for(lambda: len(silences()) == 3, "it to report and fall silent again")
    assert silences() == ["firing", "resolved", "firing"]
    rig.assert_stores(plant, rig.replayed(plant, samples))


def test_an_edit_after_a_crash_keeps_the_samples_and_says_what_starts_afresh(
    tmp_path, mosquitto, caplog, monkeypatch
):
    other = TWO_TANK.replace("assets.line", "assets.other") + 'lateness = "0 s"'
    plant = rig.write_plant(tmp_path, mosquitto.port, other, asset='lateness = "12 s"')
    samples = rig.life(plant, minutes=20)
    topics = rig.TOPIC, "borewatch/sensors/other"
    monkeypatch.setattr("monitor.runtime.live.fleet._CHECKPOINT_AGE", 10**18)
    with rig.monitoring(plant) as monitor, Reader(plant.store.path) as store:
        publish(mosquitto.port, [m for t in topics for m in rig.whole_messages(samples[:121], t)])
        rig.assert_stores(plant, rig.replayed(plant, samples[:121], asset="other"), "other")
        store.back_up(tmp_path / "as-if-killed")
    shutil.rmtree(plant.store.path)
    (tmp_path / "as-if-killed").rename(plant.store.path)

    text = plant.file.read_text().replace('"12 s"', '"0 s"').replace('"16 m^2"', '"17 m^2"', 1)
    plant.file.write_text(text.replace("signals.inflow", "conditions.t = {}\nsignals.inflow", 1))
    edited = load_plant(plant.file)
    with rig.monitoring(edited) as monitor:
        messages = [m for t in topics for m in rig.whole_messages(samples[121:], t)]
        deliver(monitor, mosquitto.port, messages)
        rig.assert_stores(edited, rig.replayed(plant, samples, asset="other"), "other")
        wait_for(lambda: len(rig.stored(edited)) == 21, "the edited asset's forecasts")
    [afresh] = [message for message in caplog.messages if "afresh" in message]
    assert afresh.startswith("line:")
    assert "tank_area" in afresh
    with Reader(plant.store.path) as store:
        kept = np.vstack(
            [s.values for s in store.readings("line", ["level_1", "level_2", "inflow"])]
        )
    assert np.array_equal(kept, samples.values)


def test_an_asset_whose_model_fails_stops_no_other_and_carries_on(tmp_path, mosquitto, monkeypatch):
    other = TWO_TANK.replace("assets.line", "assets.other") + 'lateness = "0 s"'
    plant = rig.write_plant(tmp_path, mosquitto.port, other)
    samples = rig.life(plant, minutes=4)
    update = Watch.update

    def failing(watch, block: Samples):
        if watch.spec.id == "line" and samples.time[0] in block.time:
            raise ZeroDivisionError
        return update(watch, block)

    monkeypatch.setattr(Watch, "update", failing)
    with rig.monitoring(plant) as monitor:
        healthy = rig.whole_messages(samples, "borewatch/sensors/other")
        publish(mosquitto.port, rig.whole_messages(samples[:1]) + healthy)
        rig.assert_stores(plant, rig.replayed(plant, samples, asset="other"), "other")
        publish(mosquitto.port, rig.whole_messages(samples[1:]))
        rig.assert_stores(plant, rig.replayed(plant, samples[1:]))
    assert monitor.counts.model_failures == 1
    assert ("model-failure", "noted") in rig.events(plant)


def test_a_database_that_comes_late_stalls_nothing_and_catches_up(tmp_path, mosquitto, influxd):
    database = f'[influxdb]\nurl = "{influxd.url}"\nbucket = "borewatch"'
    plant = rig.write_plant(tmp_path, mosquitto.port, database)
    samples = rig.life(plant, minutes=10)
    influxd.stop()
    with rig.monitoring(plant) as monitor:
        publish(mosquitto.port, rig.whole_messages(samples))
        rig.assert_stores(plant, rig.replayed(plant, samples))
        labels = {"destination": "influxdb"}
        assert monitor.registry.get_sample_value("borewatch_queue_depth", labels) >= 11
    influxd.start()
    influxd.create()
    with rig.monitoring(plant):
        wait_for(lambda: len(influxd.query("SELECT health FROM forecast")) == 11, "the backlog")
