"""A real Chromium that fails a test on any console error or outside request."""

import pytest
from playwright.sync_api import expect

from tests.web.browser import chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def complaints():
    """Console errors, script errors, dialogs and outside requests. A test may clear it."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def page(browser, complaints):
    def check(request):
        if not request.url.startswith(("http://127.0.0.1:", "file:")):
            complaints.append(request.url)

    with browser.new_context(locale="en-GB", timezone_id="Asia/Tokyo") as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", check)
        yield page
