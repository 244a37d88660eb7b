import re

import numpy as np
import polars as pl
import pytest
import rainflow
from playwright.sync_api import expect

from monitor import Asset, load_plant
from monitor.cli import replay, simulate
from monitor.records import SECOND
from monitor.store import Reader
from monitor.web.asset_charts import AssetCharts
from monitor.web.charts import Axis
from monitor.web.innovations import Innovations
from monitor.web.past import Past
from monitor.web.stored import load_past
from simulators import Healthy, TwoTank
from simulators import simulate as simulated
from tests.fatigue.flaws import STEEL, STRESS_PER_MPA, flawed, grown, swings
from tests.feeding import samples_from, spec_of
from tests.support import TWO_TANK

TIME = Axis("Time")


def test_a_year_of_pressure_and_a_flaw_give_a_report_to_file(tmp_path, page):
    plant, log, report = (tmp_path / name for name in ("plant.toml", "log.csv", "report.html"))
    plant.write_text(flawed(2.856, 22.848) + STEEL)
    pressure = np.repeat(np.random.default_rng(0).integers(2, 7, 1461), 6)
    hours = np.datetime64("2025-01-01", "ms") + np.arange(8766) * np.timedelta64(1, "h")
    pl.DataFrame({"time": hours, "P": pressure}).write_csv(log)
    replay.command(plant, [log], out=tmp_path / "forecasts.csv", report=report)
    cycles = rainflow.count_cycles(pressure)
    cubes = sum(n * span**3 for span, n in cycles)
    years, *_ = grown(2.856, 22.848, lambda k: 5.21e-13 * cubes * (STRESS_PER_MPA * k) ** 3)

    page.goto(report.as_uri())
    names, values = (page.locator(f".asset .facts {tag}").all_inner_texts() for tag in ("dt", "dd"))
    figures = {n: re.match(r"[\d,.]*", v)[0] for n, v in zip(names, values, strict=True)}
    severity = float(figures["Severity index"].replace(",", ""))
    assert severity == pytest.approx(cubes * (610 / 14.28 / 89.632) ** 3, rel=0.005)
    assert float(figures["Failure pressure"]) == pytest.approx(8.63, abs=0.02)
    assert int(figures["Reassess by"]) == pytest.approx(2025 + years / 2, abs=1)
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"90\s% sure.*17 % too long"))
    expect(page.locator(".tables")).to_contain_text(re.compile("610 mm.*80 MPa√m.*Newman and Raju"))
    with page.expect_download() as saved:
        page.get_by_text("Save as CSV").click()
    table = pl.read_csv(saved.value.path())
    assert saved.value.suggested_filename == "line-cycles.csv"
    for low, high, *_, count in table.iter_rows():
        assert count == sum(n for span, n in cycles if low <= span < high)
    assert table["Cycles"].sum() == sum(n for _, n in cycles)


def test_a_flaws_fan_reaches_its_limit_however_short_the_record():
    asset = Asset(spec_of(flawed()))
    past = Past(asset.spec)
    past.add_forecasts(asset.update(swings(1000)).forecasts)
    (outlook,), (forecast,) = asset.outlook(), asset.forecast()
    chart = AssetCharts(past, elapsed=True).health("Depth", outlook, forecast, "Now")
    assert chart.lines[-1].y[-1] >= 5.712


def test_innovations_are_kept_at_even_steps_and_lie_in_their_band():
    spec = spec_of(TWO_TANK.replace("1 min", "10 s"))
    samples = samples_from(simulated(TwoTank(), Healthy(), 20_000, every=5, seed=1), spec)
    asset, innovations = Asset(spec), Innovations(spec)
    for start in range(0, len(samples), 700):
        block = samples[start : start + 700]
        innovations.add(block, asset.update(block).forecasts)
    charts = list(innovations.charts(TIME))
    assert [chart.title for chart in charts] == [f"Innovations of level {n}" for n in (1, 2)]
    for chart in charts:
        (line,), (band,) = chart.lines, chart.bands
        assert len(set(np.diff(line.x))) == 1
        assert 200 <= len(line.x) <= 400
        assert band.high[0] == pytest.approx(0.02, rel=0.3)
        assert 0.9 < np.mean(np.abs(line.y) < band.high[0]) < 1


def test_the_page_takes_innovations_from_the_store(tmp_path):
    file, log = tmp_path / "plant.toml", tmp_path / "log.csv"
    file.write_text(TWO_TANK + 'simulation.life = "1 h"')
    simulate.command(file, seed=1, out=log)
    replay.command(file, [log], out=tmp_path / "forecasts.csv", save=True)
    plant = load_plant(file)
    with Reader(plant.store.path) as store:
        past = load_past(store, plant.assets["line"], store.fleet(["line"])[0], 0, None)
        first = list(store.forecasts("line"))[1]
    (line,) = next(past.innovations.charts(TIME)).lines
    assert line.x[0] == first.time / SECOND
    assert 0.004 < np.std(line.y) < 0.012
