"""How long an asset's page takes to draw a year: 6.3 million samples and 525,600 forecasts."""

import tempfile
from pathlib import Path

from benchmarks.harness import Row, show
from monitor.config.plant import parse_plant
from monitor.runtime.live import Monitor
from monitor.web import serve
from tests.support import TWO_TANK
from tests.web.browser import chromium
from tests.web.year import SPIKE_AREA, SPIKE_LEVEL, fill_store

# The browser's own clock, from the start of navigation until the frame after the charts.
_STOPWATCH = """window.drawn = new Promise((done) => {
    const look = () => document.querySelector(".compact canvas")
        ? setTimeout(() => done(performance.now() / 1000))
        : requestAnimationFrame(look);
    requestAnimationFrame(look);
})"""


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        plant = parse_plant(f'web.listen = "127.0.0.1:0"\n{TWO_TANK}', Path(folder, "plant.toml"))
        fill_store(plant, days=365, sample_every_s=5)
        with Monitor(plant) as monitor, serve(plant, monitor) as address, chromium() as browser:
            loads = [_load(browser, address) for _ in range(5)]
    seconds = sorted(seconds for seconds, _ in loads)[len(loads) // 2]
    spikes = "spikes kept" if all(kept for _, kept in loads) else "SPIKES LOST"
    work = "an asset's page with a year of data, from address to drawn"
    return [Row(work, f"{seconds:.2f} s, {spikes}", target="under 1 s")]


def _load(browser, address: str) -> tuple[float, bool]:
    """With an empty cache. Gives the time taken, and whether both spikes were in the charts."""
    with browser.new_context() as context:
        page = context.new_page()
        page.add_init_script(_STOPWATCH)
        with page.expect_response("**/api/asset?id=line*") as answer:
            page.goto(f"{address}#/assets/line", wait_until="commit")
        seconds, view = page.evaluate("() => window.drawn"), answer.value.json()
    levels = view["readings"][0]["lines"][0]["y"]
    areas = view["modes"][0]["charts"][0]["lines"][0]["y"]
    return seconds, SPIKE_LEVEL in levels and SPIKE_AREA in areas


if __name__ == "__main__":
    show(rows())
