"""Acting through the API and on the page, on a running monitor."""

import json
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from monitor.records import iso_time
from monitor.runtime.live import Monitor
from monitor.store import Reader
from monitor.web import serve
from tests.cli.invoke import run
from tests.runtime.live import rig
from tests.servers.mosquitto import publish
from tests.support import free_port, wait_for
from tests.web.client import get

RULES = """
[[alerts]]
name = "narrow"
when = "health < 0.3 m^2"
[[alerts]]
name = "quiet"
when = "status == failed"
[assets.trunk]
signals.pressure = { unit = "MPa" }
fatigue = { radius = "240 mm", wall = "8 mm", initial_crack = "0.2 mm", paris = { c = 5e-13, m = 3, units = "N-mm" } }
"""  # noqa: E501
KEYS = 'lateness = "0 s"\nstale_after = "1 h"'
NOTE = '<img src=x onerror=alert(1)> m^2 "=1+1" ü'
CLEANED = {"action": "cleaned"}
MAINTENANCE, ACKNOWLEDGE = "line/maintenance", "line/alerts/narrow/acknowledge"


def write_plant(folder, broker, web, port=0):
    more = f'[web]\nlisten = "127.0.0.1:{port}"\n{web}\n{RULES}'
    return rig.write_plant(folder, broker.port, more, KEYS)


def history(plant, asset="line"):
    with Reader(plant.store.path) as store:
        return [(e.kind, e.state, e.message) for e in store.events(asset) if e.kind != "gap"]


def count(plant, kind):
    return sum(event[0] == kind for event in history(plant))


@contextmanager
def serving(folder, broker, web):
    def post(path, body, **headers):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", **headers}
        status, text, _ = get(f"{url}api/assets/{path}", "POST", data, **headers)
        return status, json.loads(text) if text.startswith("{") else text

    plant = write_plant(folder, broker, web)
    with Monitor(plant) as monitor, serve(plant, monitor) as url, monitor.in_background():
        publish(broker.port, rig.whole_messages(rig.life(plant, minutes=5)))
        wait_for(lambda: count(plant, "alert") and len(rig.stored(plant)) == 6, "the alert")
        yield SimpleNamespace(plant=plant, url=url, post=post)


def assert_unchanged(plant):
    with Reader(plant.store.path) as store:
        assert store.waiting_maintenance("line") == store.maintenance("line") == []
        assert store.fleet(["line"])[0].acknowledged == {}


def test_without_allow_changes_nothing_can_be_changed(tmp_path, mosquitto, page):
    with serving(tmp_path, mosquitto, "") as site:
        assert site.post(MAINTENANCE, CLEANED)[0] == site.post(ACKNOWLEDGE, {})[0] == 403
        assert site.post("line/lives", {"action": "excluded", "life": "2026-03-14"})[0] == 403
        page.goto(f"{site.url}#/assets/line")
        expect(page.locator(".notices")).to_contain_text("Narrow")
        expect(page.locator(".actions button")).to_have_count(0)
        page.close()
        assert_unchanged(site.plant)


def test_what_is_sent_twice_acts_once(tmp_path, mosquitto):
    with serving(tmp_path, mosquitto, "allow_changes = true") as site:
        timed = {**CLEANED, "time": iso_time(rig.START)}
        for path, body in (
            (ACKNOWLEDGE, {"note": NOTE}),
            (MAINTENANCE, CLEANED),
            (MAINTENANCE, timed),
        ):
            (status, first), (again, second) = site.post(path, body), site.post(path, body)
            assert (status, again, first["new"]) == (200, 200, True)
            assert second == {**first, "new": False}
            if path == ACKNOWLEDGE:
                assert "narrow (acknowledged)" in run("status", site.plant.file).stdout
        wait_for(lambda: count(site.plant, "maintenance") == 2, "both cleanings")
        assert count(site.plant, "acknowledgement") == 1
        assert site.post(ACKNOWLEDGE, {})[0] == 409
        # The next firing needs an acknowledgement of its own.
        publish(mosquitto.port, rig.whole_messages(rig.life(site.plant, minutes=12))[61:])
        wait_for(lambda: count(site.plant, "alert") == 3, "the alert to fire again")
        assert site.post(ACKNOWLEDGE, b"")[1]["new"]


def test_changes_need_the_token_our_own_page_and_a_sound_body(tmp_path, mosquitto, monkeypatch):
    monkeypatch.setenv("TOKEN", "s3cret")
    token, inspection = {"Authorization": "Bearer s3cret"}, {"action": "inspected", "depth": "1 mm"}
    web = 'allow_changes = true\ntoken_env = "TOKEN"\nurl = "http://plant.example/bw"'
    with serving(tmp_path, mosquitto, web) as site:
        assert site.post(MAINTENANCE, CLEANED)[0] == site.post(ACKNOWLEDGE, {})[0] == 401
        for status, path, body, headers in (
            (403, MAINTENANCE, CLEANED, {"Origin": "http://other.example"}),
            (403, MAINTENANCE, CLEANED, {"Origin": "null"}),
            (403, ACKNOWLEDGE, {}, {"Sec-Fetch-Site": "same-site"}),
            (415, MAINTENANCE, CLEANED, {"Content-Type": "text/plain"}),
            (413, ACKNOWLEDGE, {"note": "x" * 20_000}, {}),
            (400, ACKNOWLEDGE, {"note": "x" * 1001}, {}),
            (400, ACKNOWLEDGE, {"not": "x"}, {}),
            (400, MAINTENANCE, {**CLEANED, "note": "x" * 1001}, {}),
            (400, MAINTENANCE, {**CLEANED, "note": 5}, {}),
            (400, MAINTENANCE, {**CLEANED, "time": "2190-01-01"}, {}),
            (400, MAINTENANCE, {**CLEANED, "time": "1975-01-01"}, {}),
            (400, MAINTENANCE, {**CLEANED, "time": "soon"}, {}),
            (400, MAINTENANCE, {"action": ["cleaned"]}, {}),
            (400, MAINTENANCE, inspection, {}),
            (400, MAINTENANCE, b"{", {}),
            (400, MAINTENANCE, [], {}),
            (404, "nobody/maintenance", CLEANED, {}),
            (404, "line/alerts/nothing/acknowledge", {}, {}),
            (409, "line/alerts/quiet/acknowledge", {}, {}),
        ):
            answer = site.post(path, body, **token, **headers)
            assert (answer[0], bool(answer[1]["error"])) == (status, True), (body, headers)
        assert_unchanged(site.plant)
        found = {**inspection, "time": "2026-03-14", "note": "a\nb\ud800"}
        for origin in (site.url.rstrip("/"), "http://plant.example"):
            assert site.post("trunk/maintenance", found, **token, Origin=origin)[1]["note"] == "a b"
        assert site.post("trunk/maintenance", {**found, "depth": "2 mm"}, **token)[0] == 409


def test_a_note_comes_by_the_command_and_the_topic_too(tmp_path, mosquitto):
    with serving(tmp_path, mosquitto, "") as site:
        run(
            "record",
            site.plant.file,
            "line",
            "cleaned",
            "--at",
            iso_time(rig.START),
            "--note",
            NOTE,
        )
        long = {**CLEANED, "time": "2026-03-14T06:01:00Z", "note": "x" * 5000}
        publish(mosquitto.port, [("borewatch/maintenance/line", json.dumps(long))])
        wait_for(lambda: count(site.plant, "maintenance") == 2, "both cleanings")
        notes = {message.partition("Note: ")[2] for _, _, message in history(site.plant)}
        assert notes == {"", NOTE, "x" * 999 + "…"}


def tab_to(page, name):
    for _ in range(40):
        page.keyboard.press("Tab")
        if name in page.evaluate("document.activeElement.closest('a, button')?.textContent ?? ''"):
            return page.keyboard.press("Enter")
    raise AssertionError(f"the keyboard does not reach {name}")


@pytest.mark.parametrize(("width", "kills"), [(1280, True), (360, False)])
def test_an_alert_is_acknowledged_and_cleaned_away_by_keyboard_through_kills(
    width, kills, tmp_path, mosquitto, page, complaints
):
    plant = write_plant(tmp_path, mosquitto, "allow_changes = true", port := free_port())
    page.set_viewport_size({"width": width, "height": 740})
    outcome, notices, events = map(page.locator, (".actions > p", ".notices", ".events"))

    lives = page.locator(".lives tbody tr")

    def fits():
        return page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def start():
        running.enter_context(rig.Command(plant)).wait_until_ready()

    def kill_and_return():
        """What a kill loses does not depend on the width, so one width has the kills."""
        if kills:
            running.close()  # with SIGKILL
            start()
        page.reload()

    with ExitStack() as running:
        start()
        publish(mosquitto.port, rig.whole_messages(rig.life(plant, minutes=5)))
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("tbody")).to_contain_text("Narrow")
        tab_to(page, "line")
        expect(notices).to_contain_text("Narrow")
        tab_to(page, "Acknowledge")
        page.keyboard.type(NOTE)
        page.keyboard.press("Enter")
        expect(outcome).to_have_text("Acknowledged.")
        kill_and_return()
        expect(notices).to_contain_text("Acknowledged")
        expect(events).to_contain_text(NOTE)
        tab_to(page, "Record a cleaning")
        assert fits()
        tab_to(page, "Record")
        expect(outcome).to_contain_text("Recorded: cleaned")
        kill_and_return()
        expect(events).to_contain_text("line was cleaned")
        expect(page.locator(".notices .notice")).to_have_count(0)
        expect(lives).to_contain_text(["Cleaned early"])
        tab_to(page, "Leave out")
        tab_to(page, "Leave out")
        expect(outcome).to_have_text("The life is left out.")
        kill_and_return()
        expect(lives).to_contain_text(["Left out"])
        expect(events).to_contain_text("was left out of what is learned")
        assert fits()
        tab_to(page, "Take back")
        tab_to(page, "Take back")
        expect(events).to_contain_text("was taken back")
        expect(lives).to_contain_text(["Kept"])
        page.get_by_role("link", name="Plan").press("Enter")
        expect(page.locator(".plan").first).to_contain_text("no forecast since its maintenance")
        assert fits()
        page.close()
    assert sorted(event[:2] for event in history(plant)) == [
        ("acknowledgement", "noted"),
        ("alert", "firing"),
        ("alert", "resolved"),
        ("life", "noted"),
        ("life", "noted"),
        ("maintenance", "noted"),
    ]
    complaints[:] = [text for text in complaints if "net::ERR_" not in text]  # while it was dead


def test_an_inspection_is_entered_in_local_time_and_an_error_keeps_the_form(
    tmp_path, mosquitto, page, complaints
):
    with serving(tmp_path, mosquitto, "allow_changes = true") as site:
        page.goto(f"{site.url}#/assets/trunk")
        page.get_by_role("button", name="Record an inspection").click()
        page.get_by_label("Time").fill("2026-03-14T15:00")
        page.get_by_label("Length").fill("12")
        page.get_by_label("Depth").fill("9")
        page.keyboard.press("Enter")
        expect(page.locator("dialog [role=alert]")).to_contain_text("as deep as the wall")
        page.get_by_label("Depth").fill("0.4")
        page.keyboard.press("Enter")
        expect(page.locator(".notices")).to_contain_text("takes effect when the readings reach")
        page.close()
        with Reader(site.plant.store.path) as store:
            [work] = store.waiting_maintenance("trunk")
    assert (work.time, work.depth, work.length) == (rig.START, pytest.approx(4e-4), 0.012)
    assert "400" in complaints.pop()
