"""The page in a real Chromium, on a running monitor."""

from contextlib import ExitStack
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from monitor.config.plant import parse_plant
from monitor.runtime.live import Monitor
from monitor.web import serve
from simulators.broker import embedded_broker
from simulators.messages import backlog_messages
from simulators.publish import publish
from simulators.scenario import record
from tests.support import TWO_TANK, free_port

NEW_YEAR = 1_767_225_600 * 10**9
MARKUP = "<img src=x onerror=alert(1)> 100% a?b"


def line(name, extra='stale_after = "1 h"'):
    return TWO_TANK.replace("assets.line", f'assets."{name}"') + extra + "\n"


def plant_of(folder, assets, port=None):
    head = f'mqtt.url = "mqtt://127.0.0.1:{port or free_port()}"\nweb.listen = "127.0.0.1:0"\n'
    return parse_plant(head + assets, folder / "plant.toml")


def send(plant, name, hours):
    recording = record(plant.asset(name), 1, hours * 3600 + 30)
    publish(backlog_messages(recording, NEW_YEAR, 10**18), plant.mqtt, 1)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    healthy = 'stale_after = "1 h"\nsimulation.wear = "healthy"'
    assets = (
        line("calm", healthy) + line(MARKUP) + line("later") + line("quiet", 'stale_after = "1 s"')
    )
    with embedded_broker() as port:
        plant = plant_of(tmp_path_factory.mktemp("site"), assets, port)
        with Monitor(plant) as monitor, serve(plant, monitor) as url, monitor.in_background():
            for name, hours in (("calm", 6), (MARKUP, 7), ("quiet", 1)):
                send(plant, name, hours)
            yield SimpleNamespace(url=url, plant=plant)


def row(page, name):
    return page.locator("tbody tr", has=page.get_by_role("link", name=name, exact=True))


def test_the_fleet_lists_the_most_urgent_first_and_shows_markup_as_text(site, page):
    page.goto(site.url)
    expect(page.locator("tbody th a").first).to_have_text(MARKUP)
    expect(row(page, MARKUP)).to_contain_text("Degrading")
    expect(row(page, MARKUP)).to_contain_text("90 % sure")
    expect(row(page, "calm")).to_contain_text("Stable")
    expect(page.locator("#connection")).to_have_text("Live")

    page.get_by_role("searchbox").fill("CAL")
    expect(page.locator("tbody th a")).to_have_text(["calm"])
    page.get_by_role("button", name="Degrading").click()
    expect(page.get_by_text("No asset matches.")).to_be_visible()


def test_an_asset_is_reached_and_its_chart_read_by_keyboard_in_local_time(site, page):
    page.goto(site.url)
    page.get_by_role("link", name=MARKUP).press("Enter")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.get_by_text("Forecast as of")).to_contain_text("16:00")  # 07:00 UTC in Tokyo
    expect(page.locator(".verdict")).to_contain_text("the limit is 0.2 m²")
    expect(page.locator("figure h3")).to_have_text(
        [
            "Open area and forecast",
            "Chance of having failed by then",
            "Remaining life, as forecast at the time",
            *("Level 1 (h1)", "Level 2 (h2)", "Inflow (q)"),
            *("Innovations of level 1", "Innovations of level 2"),
        ]
    )
    page.locator(".plot").first.press("End")
    expect(page.locator(".readout").first).to_contain_text("90 % interval")


def test_dragging_on_a_chart_fetches_that_span_of_the_past(site, page):
    page.goto(f"{site.url}#/assets/calm")
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 50, steps=3)
    with page.expect_response(lambda response: "&to=" in response.url) as zoomed:
        page.mouse.up()
    times = zoomed.value.json()["readings"][0]["lines"][0]["x"]
    assert 0 < times[0] - NEW_YEAR / 1e9 < 3600
    assert 3600 < times[-1] - times[0] < 2 * 3600


def test_a_waiting_asset_gains_its_forecast_with_no_reload(site, page):
    page.goto(f"{site.url}#/assets/later")
    expect(page.get_by_text("No forecast yet")).to_be_visible()
    send(site.plant, "later", 1)
    expect(page.locator(".verdict")).to_contain_text("Open area")
    expect(page.locator("canvas").first).to_be_visible()


def test_a_silent_asset_is_called_stale_and_its_forecast_out_of_date(site, page):
    page.goto(site.url)
    expect(row(page, "quiet")).to_contain_text("Stale")
    expect(row(page, "quiet")).to_contain_text("Out of date")
    row(page, "quiet").click()
    expect(page.locator(".notice.silent")).to_contain_text("is out of date")


@pytest.mark.parametrize("view", ["", f"#/assets/{quote(MARKUP, safe='')}"])
def test_a_dark_phone_needs_no_scrolling_sideways(site, page, view):
    page.set_viewport_size({"width": 340, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(site.url + view)
    expect(page.locator("tbody tr, canvas").first).to_be_visible()
    assert page.evaluate("() => document.documentElement.scrollWidth") == 340


def test_an_asset_whose_id_means_the_parent_folder_has_a_page(tmp_path, page):
    plant = plant_of(tmp_path, line(".."))
    with Monitor(plant) as monitor, serve(plant, monitor) as url:
        page.goto(url)
        page.get_by_role("link", name="..", exact=True).click()
        expect(page.locator("h1")).to_have_text("..")
        expect(page.get_by_text("No forecast yet")).to_be_visible()
        page.close()


def test_a_thousand_empty_assets_then_a_lost_connection_are_said_plainly(
    tmp_path, page, complaints
):
    plant = plant_of(tmp_path, "".join(line(f"line-{n:04}") for n in range(1000)))
    with Monitor(plant) as monitor, ExitStack() as server:
        page.goto(server.enter_context(serve(plant, monitor)))
        expect(page.locator("h1")).to_have_text("Waiting for the first readings")
        expect(page.get_by_role("alert")).to_contain_text("Not subscribed to the broker")
        expect(page.get_by_text("The 100 most urgent of 1,000.")).to_be_visible()
        page.get_by_role("searchbox").fill("0999")
        expect(page.locator("tbody tr")).to_have_count(1)
        assert complaints == []
    expect(page.get_by_role("alert")).to_contain_text("The connection to the monitor is lost")
    page.close()
    complaints[:] = [text for text in complaints if "net::ERR_" not in text]
