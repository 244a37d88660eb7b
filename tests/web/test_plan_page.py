"""The plan in a real Chromium."""

import pytest
from playwright.sync_api import expect

from monitor.config.plant import parse_plant
from monitor.runtime.live import Monitor
from monitor.web import serve
from tests.cli.invoke import run
from tests.cli.test_plan import replay
from tests.web.client import get


@pytest.mark.parametrize("width", [1280, 360])
def test_the_plan_marks_the_last_safe_shutdown_and_exports_as_the_command_does(
    width, tmp_path, page
):
    file = replay(tmp_path, 8)  # the limit is reached on 1 April
    plant = parse_plant('web.listen = "127.0.0.1:0"' + file.read_text(), file)
    page.set_viewport_size({"width": width, "height": 740})
    with Monitor(plant) as monitor, serve(plant, monitor) as url:
        page.goto(f"{url}#/plan")
        expect(page.locator(".chosen")).to_contain_text(" Mar")
        expect(page.locator(".shutdowns li").last).to_contain_text("Too late")
        expect(page.locator(".plan dt")).to_have_text(
            ["Maintain by", "Last safe shutdown", "Cheapest cleaning"]
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
        run("plan", file, "--out", tmp_path / "plan.csv")
        assert get(f"{url}api/plan.csv")[1] == (tmp_path / "plan.csv").read_text()
        _, feed, headers = get(f"{url}api/plan.ics")
        assert (headers.get_content_type(), feed.count("BEGIN:VEVENT")) == ("text/calendar", 3)
