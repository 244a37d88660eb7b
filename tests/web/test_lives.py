"""What an asset has learned, on the page, in the report and at the command line."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from monitor.config.plant import load_plant
from monitor.records import DAY, HOUR, iso_time
from monitor.runtime import life_choice
from monitor.runtime.live import Monitor
from monitor.store import Reader, Store
from monitor.store.submissions import submit_choice
from monitor.web import serve, stored
from tests.cli.invoke import run
from tests.runtime.live.rig import START
from tests.servers.mosquitto import publish
from tests.support import wait_for
from tests.web.client import get

PLANT = """
[web]
listen = "127.0.0.1:0"
allow_changes = true
[assets.filter]
model = "pipe"
fails_at = "1 bar"
rated_flow = "100 m^3/h"
flow_exponent = 1
forecast_every = "6 h"
lateness = "0 s"
inputs.before = { unit = "bar" }
inputs.after = { unit = "bar" }
signals.pressure_drop = { formula = "before - after", unit = "bar" }
signals.flow = { unit = "m^3/h" }
"""
# Lives of ten days, from 0.2 to 1.1 bar at the rated flow. The log holds three and a half.
HOURS = np.arange(36 * 24)
FLOW = 100 + 20 * np.sin(2 * np.pi * HOURS / 24)
NOISE = np.random.default_rng(1).normal(0, 0.002, (2, len(HOURS)))
DROP = (0.2 + 0.9 * (HOURS % 240) / 240) * FLOW / 100 + NOISE[0]
ROWS = [
    {"time": iso_time(START + n * HOUR), "before": after + drop, "after": after, "flow": flow}
    for n, drop, after, flow in zip(
        *(x.tolist() for x in (HOURS, DROP, 2 + NOISE[1], FLOW)), strict=True
    )
]
LOGGED = 35 * 24 + 1
SECOND_LIFE = iso_time(START + 15 * DAY)


@pytest.fixture
def plant(tmp_path, mosquitto):
    file, log = tmp_path / "plant.toml", tmp_path / "log.csv"
    file.write_text(f'mqtt.url = "mqtt://127.0.0.1:{mosquitto.port}"\n{PLANT}')
    lines = [ROWS[0].keys(), *(map(str, row.values()) for row in ROWS[:LOGGED])]
    log.write_text("\n".join(map(",".join, lines)))
    run("replay", file, log, "--save", "--report", tmp_path / "report.html")
    return load_plant(file)


@contextmanager
def serving(plant):
    with Monitor(plant) as monitor, serve(plant, monitor) as url, monitor.in_background():
        yield url


def view(url):
    return json.loads(get(f"{url}api/assets/filter?from=2026-01-01T00:00:00Z")[1])


def choose(url, **body):
    headers = {"Content-Type": "application/json"}
    status, text, _ = get(
        f"{url}api/assets/filter/lives", "POST", json.dumps(body).encode(), **headers
    )
    return status, json.loads(text)


def uses(url):
    return [life["use"] for life in view(url)["learned"]["lives"]]


def test_the_report_lists_each_life_and_what_was_learned(plant, page):
    page.goto(plant.file.with_name("report.html").as_uri())
    expect(page.locator("tbody").first).to_contain_text("3 past lives")
    expect(page.locator(".verdict")).to_contain_text("Rests on 3 past lives")
    expect(page.locator(".findings")).to_contain_text("of which 3 reached the limit")
    expect(page.locator("figure.wide .legend")).to_contain_text(["Raw reading", "Past lives"])
    page.locator("figure.wide .plot").last.press("ArrowLeft")
    expect(page.locator("figure.wide .readout").last).to_contain_text("24 Mar")
    rows = page.locator("tbody").last.locator("tr")
    expect(rows).to_contain_text(["failed at", "failed at", "failed at", "in progress"])


@pytest.mark.parametrize("most_samples", [1_000_000, 0])
def test_a_derived_reading_lies_behind_health_and_cleanings_are_drawn_when_they_happened(
    plant, most_samples, monkeypatch
):
    monkeypatch.setattr(stored, "_MOST_SAMPLES", most_samples)
    with serving(plant) as url:
        shown = view(url)
    health = shown["modes"][0]["charts"][0]
    assert health["lines"][0]["y"] == pytest.approx(DROP[:LOGGED].tolist())
    marks = [mark["at"] * 1e9 for mark in health["x_marks"] if mark["label"] == "Cleaned"]
    assert marks == pytest.approx([START + days * DAY for days in (10, 20, 30)], abs=HOUR)
    *past, present = shown["learned"]["charts"][0]["lines"]
    assert [line["x"][-1] / 86400 for line in past] == pytest.approx([80 / 9] * 3, rel=0.03)
    assert present["y"][-1] == pytest.approx(0.65, abs=0.03)


def test_a_life_is_left_out_once_and_a_replay_of_the_store_agrees(plant, mosquitto):
    def send(rows):
        publish(mosquitto.port, [("borewatch/sensors/filter", json.dumps(rows))])
        wait_for(lambda: view(url)["modes"][0]["forecast"]["time"] == rows[-1]["time"], "it")
        return view(url)["modes"][0]["forecast"]

    with serving(plant) as url:
        assert choose(url, action="included", life=SECOND_LIFE)[1]["new"] is False
        answers = [choose(url, action="excluded", life=SECOND_LIFE, note="a storm") for _ in "12"]
        assert [(status, answer["new"]) for status, answer in answers] == [
            (200, True),
            (200, False),
        ]
        wait_for(lambda: uses(url) == [None, "kept", "left out", "kept"], "the choice")
        assert choose(url, action="excluded", life=SECOND_LIFE)[1]["new"] is False
        live = send(ROWS[LOGGED : LOGGED + 6])
        assert live["lives"] == 2
        [event] = [event for event in view(url)["events"] if event["kind"] == "life"]
        assert event["message"].endswith("left out of what is learned. Note: a storm")
        for body in (
            {"action": "excluded", "life": ROWS[LOGGED]["time"]},
            {"action": "excluded", "life": "soon"},
            {"action": "excluded"},
            {"action": ["excluded"], "life": SECOND_LIFE},
            {"action": "excluded", "life": SECOND_LIFE, "time": SECOND_LIFE},
        ):
            assert choose(url, **body)[0] == 400, body
    out = plant.file.with_name("again.jsonl")
    run("replay", plant.file, "--from", "store", "--out", out)
    again = json.loads(out.read_text().splitlines()[-1])
    assert (again["lives"], again["rul_p50_s"]) == (2, pytest.approx(live["rul_p50_s"]))


def test_choices_wait_in_their_order_while_no_monitor_runs(plant):
    def record(action, days):
        life = iso_time(START + days * DAY)
        return run("record", plant.file, "filter", action, "--life", life).stdout.split(":")[0]

    steps = ("excluded", 5), ("excluded", 6), ("excluded", 15), ("included", 5), ("included", 25)
    outcomes = [record(*step) for step in steps]
    assert outcomes == ["Recorded", "Already so", "Recorded", "Recorded", "Already so"]
    with serving(plant) as url:
        wait_for(lambda: uses(url) == [None, "kept", "left out", "kept"], "the choices")
    with Reader(plant.store.path) as store:
        names = [event.name for event in store.events("filter") if event.kind == "life"]
    assert names == ["excluded", "excluded", "included"]


def test_a_repeated_choice_acts_once_though_the_monitor_takes_the_first_meanwhile(
    plant, monkeypatch
):
    def choose_directly():
        return life_choice.choose_life(plant, "filter", START + 15 * DAY, excluded=True)[1]

    def taken_first(*arguments, **options):
        with Store(plant.store) as store, store.commit():
            [(asset, choice)] = store.announced()
            store.take(asset, choice, choice.time)
        return submit_choice(*arguments, **options)

    assert choose_directly()
    monkeypatch.setattr(life_choice, "submit_choice", taken_first)
    assert not choose_directly()


def test_status_says_why(plant):
    assert "filter: degrading. The forecast mainly follows past" in run("status", plant.file).stdout
    [row] = json.loads(run("status", plant.file, "--json").stdout)
    assert row["why"][0]["status"] == "degrading"
