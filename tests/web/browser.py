"""The system's Chromium, for tests and the page's benchmark."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import program

_CALL_NOWHERE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def chromium():
    path = program("chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_CALL_NOWHERE) as browser,
    ):
        yield browser
