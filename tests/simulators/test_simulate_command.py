import json
from collections import defaultdict
from contextlib import contextmanager

import numpy as np
import polars as pl
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from monitor.cli.simulate import command
from monitor.config.plant import parse_plant
from monitor.errors import BorewatchError, InputError
from monitor.sources.payloads import Decoder
from simulators.broker import embedded_broker
from simulators.messages import sensor_messages
from simulators.scenario import record
from tests.support import TWO_TANK, free_port, wait_for

STRAINER = """
[assets.strainer]
model = "pipe"
fails_at = "20 psi"
forecast_every = "1 s"
signals.time = { from = "meta.ms", unit = "ms" }
signals.pressure_in = { from = "gauges.up", unit = "psi", topic = "site/plc" }
signals.pressure_out = { from = "Down #2", unit = "bar", scale = 0.5, offset = 1 }
conditions.solids = {}
simulation = { clean = "4 psi", life = "100 s", every = "1 s", diffusion = 0, drift_spread = 0 }
"""


def plant_file(tmp_path, text):
    (tmp_path / "plant.toml").write_text(text)
    return tmp_path / "plant.toml"


def simulated_log(tmp_path, text, **options):
    command(plant_file(tmp_path, text), out=tmp_path / "log.csv", **options)
    return pl.read_csv(tmp_path / "log.csv", infer_schema_length=None)


@contextmanager
def subscriber(port):
    received, subscribed = [], []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: received.append(message)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", port)
    client.subscribe("#", qos=1)
    client.loop_start()
    wait_for(lambda: subscribed)
    yield received
    client.disconnect()
    client.loop_stop()


def test_a_default_log_holds_one_life_and_ends_just_after_its_failure(tmp_path):
    log = simulated_log(tmp_path, TWO_TANK, seed=3)
    assert log.columns == ["time", "h1", "h2", "q", "true_health", "true_rul_s"]
    assert log["time"][:2].to_list() == ["2026-01-01T00:00:00Z", "2026-01-01T00:00:05Z"]
    assert log["true_health"][0] == 0.25
    failed = log.filter(pl.col("true_rul_s") == 0)
    assert failed["true_health"][0] == pytest.approx(0.2, abs=3e-4)
    assert len(failed) == pytest.approx(0.05 * 12 * 3600 / 5, abs=1)


def test_a_log_is_in_the_plant_files_own_columns_and_units(tmp_path):
    log = simulated_log(tmp_path, STRAINER)
    assert log["meta.ms"][:2].to_list() == [0, 1000]
    assert log["true_health"][50] == pytest.approx(12)
    drop = log["gauges.up"] - (log["Down #2"] * 0.5 + 1) * 14.503774
    assert (drop - log["true_health"]).mean() == pytest.approx(0, abs=0.05)


def test_a_log_of_several_assets_names_them_and_gives_each_its_own_life(tmp_path):
    log = simulated_log(tmp_path, TWO_TANK + TWO_TANK.replace(".line", ".twin"), duration="1 min")
    assert log["asset"].to_list() == ["line", "twin"] * 13
    assert log["h1"][0] != log["h1"][1]


def test_steps_may_be_shares_of_the_clean_area(tmp_path):
    steps = 'simulation.steps = [{ at = "1 min", health = "30 %" }]'
    log = simulated_log(tmp_path, TWO_TANK + steps)
    assert log["true_health"][11:13].to_list() == pytest.approx([0.25, 0.075])


def test_faults_of_the_plant_file_reach_the_log_and_a_blockage_can_end_a_life(tmp_path):
    scenario = """simulation.wear = "healthy"
simulation.faults = [
    { kind = "sensor-silent", signal = "level_2", at = "10 s", for = "10 s" },
    { kind = "sudden-blockage", size = "120 %", at = "30 s" },
]"""
    log = simulated_log(tmp_path, TWO_TANK + scenario, duration="1 min")
    assert log["h2"].is_null().arg_true().to_list() == [2, 3]
    assert log["true_rul_s"][0] == 30


def test_a_sparkplug_node_is_not_posed_as(tmp_path):
    text = TWO_TANK.replace('"h1",', '"h1", topic = "spBv1.0/site/NDATA/plc",')
    with pytest.raises(InputError, match="level_1 comes from a Sparkplug B node"):
        command(plant_file(tmp_path, f'mqtt.url = "mqtt://127.0.0.1:{free_port()}"\n{text}'))


def test_a_fatigue_asset_is_cycled_until_its_crack_reaches_the_limit(tmp_path):
    trunk = """[assets.trunk]
signals.pressure = { from = "P", unit = "bar" }
[assets.trunk.fatigue]
radius = "240 mm"
wall = "8 mm"
initial_crack = "0.2 mm"
critical_crack = "1 mm"
paris = { c = 2e-11, m = 3, units = "N-mm" }
load = { peak = "8 MPa", period = "4 s" }"""
    log = simulated_log(tmp_path, trunk)
    assert (log["P"].min(), log["P"].max()) == pytest.approx((0, 80))
    assert log["true_rul_s"][0] == pytest.approx(4 * 4325.3, rel=1e-3)  # by quadrature
    assert log["true_health"][-1] > 1


def test_the_default_inflow_keeps_a_small_tank_within_its_sensors_range():
    text = TWO_TANK.replace('"h1", unit = "m"', '"h1", unit = "m", max = "1 m"')
    assert record(parse_plant(text).asset(None), 0).readings["level_1"].max() < 1


def test_the_monitor_reads_what_is_sent_on_custom_topics_and_paths():
    plant = parse_plant(STRAINER)
    decoder = Decoder(plant.assets.values(), plant.log)
    _, messages = next(sensor_messages(record(plant.asset(None), 0), 1_800_000_000 * 10**9))
    readings = [item for m in messages for item in decoder.decode(m.topic, m.payload, 0)]
    assert messages[0].topic == "site/plc"
    assert {reading.time for reading in readings} == {1_800_000_000 * 10**9}
    up, down, solids = np.nanmax([reading.values for reading in readings], axis=0)
    assert (up - down, solids) == pytest.approx((4 * 6894.76, 1), rel=0.15)


def test_sensors_publish_the_logs_readings_and_stay_in_step_at_full_speed(tmp_path):
    log = simulated_log(tmp_path, TWO_TANK, seed=5, duration="20 min")
    with embedded_broker() as port, subscriber(port) as received:
        file = plant_file(tmp_path, f'mqtt.url = "mqtt://127.0.0.1:{port}"\n{TWO_TANK}')
        command(file, seed=5, speed=float("inf"), duration="20 min")
        wait_for(lambda: len(received) == 3 * len(log), "every message")
    sent = defaultdict(list)
    for message in received:
        sent[message.topic].append(json.loads(message.payload)["value"])
    assert sent == {f"borewatch/sensors/line/{c}": log[c].to_list() for c in ("h1", "h2", "q")}
    times = [json.loads(message.payload)["time"] for message in received]
    assert times == sorted(times)


def test_an_absent_broker_is_named_with_the_way_round_it(tmp_path):
    file = plant_file(tmp_path, f'mqtt.url = "mqtt://127.0.0.1:{free_port()}"\n{TWO_TANK}')
    with pytest.raises(BorewatchError, match=r"cannot publish to mqtt://127.0.0.1.*--out"):
        command(file)


@pytest.mark.parametrize(
    ("extra", "options", "message"),
    [
        ('simulation.wear = "weiner"', {}, "Did you mean 'wiener'"),
        ('simulation = { wear = "healthy", diffusion = 0.1 }', {}, 'goes with wear = "wiener"'),
        ('simulation.clean = "1 m^2"', {}, "only for the pipe and indicator"),
        ("", {"speed": 0}, "--speed must be above 0"),
        ("", {"duration": "3 m"}, "--for: .* a unit of time is needed"),
        ("", {"duration": "50 year"}, "at most 20,000,000 samples"),
    ],
)
def test_a_scenario_that_cannot_be_run_is_refused_with_its_cause(tmp_path, extra, options, message):
    with pytest.raises(InputError, match=message):
        simulated_log(tmp_path, TWO_TANK + extra, **options)
