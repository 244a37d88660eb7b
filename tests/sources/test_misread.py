"""The inputs in ../shared/logs/misread, each against the result that its README gives."""

import json

import numpy as np
import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.sources.logs import read_logs
from monitor.sources.messages import Reading, Refusal
from monitor.sources.payloads import Decoder
from tests.sources.scans import ARRIVAL
from tests.support import shared


def plant_of(case, keys=""):
    text = shared(f"logs/misread/{case}/plant.toml").read_text()
    return parse_plant(text.replace('unit = "kPa"', f'unit = "kPa"{keys}'))


def live(case, keys=""):
    plant = plant_of(case, keys)
    decoder = Decoder(plant.assets.values(), plant.log)
    lines = map(json.loads, shared(f"logs/misread/{case}/messages.jsonl").read_text().splitlines())
    items = [
        item
        for n, line in enumerate(lines)
        if "topic" in line
        for item in decoder.decode(line["topic"], json.dumps(line["payload"]).encode(), ARRIVAL + n)
    ]
    readings = [item for item in items if isinstance(item, Reading)]
    said = [item.detail for item in items if isinstance(item, Refusal)]
    return [r.time for r in readings], np.array([r.values for r in readings]), said, decoder.tally


def replayed(case, name="log.csv", keys=""):
    with read_logs([shared(f"logs/misread/{case}/{name}")], plant_of(case, keys)) as log:
        return log.series()["strainer"], log


def assert_usual(time, values, count, step_s):
    """A drop that rises steadily from 20 to 30 kPa over 60 steps."""
    drop = (values[:, 0] - values[:, 1:].sum(axis=1)) / 1000
    known = ~np.isnan(drop)
    steps = 59 - (time[-1] - np.array(time)[known]) / (step_s * 1e9)
    assert known.sum() == count
    np.testing.assert_allclose(drop[known], 20 + steps / 6, atol=0.9)


@pytest.mark.parametrize(
    ("case", "count", "refused", "step_s"),
    [
        ("tag-per-message", 60, 0, 60),
        ("named-array", 54, 0, 60),
        ("batch-by-tag", 60, 0, 60),
        ("batch-in-object", 60, 0, 60),
        ("quality-of-row", 54, 6, 60),
        ("quality-beside-path", 54, 6, 60),
        ("quality-opc-ua", 54, 6, 60),
        ("time-misspelt", 60, 0, 60),
        ("time-beside-value", 60, 0, 60),
        ("repeated-hour", 60, 0, 300),
        ("time-1970-first", 56, 4, 60),
    ],
)
def test_payloads_give_the_usual_readings_live_and_replayed(case, count, refused, step_s):
    time, values, said, tally = live(f"live-{case}")
    assert_usual(time, values, count, step_s)
    assert len(said) == refused
    assert ("'recieved_at'" in "".join(tally.warnings)) == (case == "time-misspelt")
    samples, _ = replayed(f"live-{case}", "messages.jsonl")
    assert samples.time.tolist() == time
    np.testing.assert_array_equal(samples.values, values)


@pytest.mark.parametrize(
    ("case", "cure"),
    [("time-since-boot", "on_arrival"), ("time-zero", "on_arrival"), ("hex", 'encoding = "hex"')],
)
def test_payloads_that_cannot_be_read_are_refused_with_the_cure(case, cure):
    time, _, said, _ = live(f"live-{case}")
    assert not time
    assert said
    assert all(cure in detail for detail in said)


def test_hex_is_read_once_it_is_declared():
    _, values, said, _ = live("live-hex", ', encoding = "hex"')
    np.testing.assert_allclose(values[:, 0] / 1000, np.linspace(20, 30, 30), atol=0.8)
    assert not said


@pytest.mark.parametrize(
    ("case", "count", "step_s"),
    [
        ("quality-words", 54, 600),
        ("quality-column", 54, 600),
        ("ms-column", 60, 0.25),
        ("empty-asset-column", 60, 600),
        ("java-dates", 60, 600),
    ],
)
def test_logs_give_the_usual_readings(case, count, step_s):
    samples, log = replayed(f"log-{case}")
    assert_usual(samples.time, samples.values, count, step_s)
    assert log.skipped.total() == 60 - count


def test_two_devices_are_told_of_and_one_can_be_chosen():
    with pytest.raises(InputError, match='"sensor_id" = "F1"'):
        replayed("log-two-devices")
    samples, _ = replayed("log-two-devices", keys=', where = { "sensor_id" = "F1" }')
    assert_usual(samples.time, samples.values, 60, 600)


def test_an_outage_at_the_start_costs_only_its_own_rows():
    samples, log = replayed("log-opens-with-outage")
    assert (len(samples), log.skipped.total(), samples.values.min() > 19e3) == (1900, 1100, True)


def test_each_tag_has_its_own_times():
    samples, _ = replayed("log-time-per-tag")
    assert set((samples.time[1::2] - samples.time[::2]).tolist()) == {13 * 10**9}
    paired = np.column_stack([samples.values[::2, 0], samples.values[1::2, 1]])
    assert_usual(samples.time[::2], paired, 60, 600)
