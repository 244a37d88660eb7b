import math

from playwright.sync_api import expect

from monitor.cli import replay, simulate
from monitor.web.charts import Axis, Band, Chart, Line, Mark
from monitor.web.report import ReportTable, Section, render_report
from tests.support import TWO_TANK

HOSTILE = "</script><!--<script><img src=x onerror=alert(1)> $title"


def test_a_report_opens_from_disk_with_every_kind_of_chart_and_keeps_text_as_text(tmp_path, page):
    hours, life = Axis("Age", kind="duration"), [3600, 7200, 36000]
    charts = [
        Chart(
            HOSTILE,
            hours,
            Axis("Depth", "mm"),
            [Line("Median", life, [1, math.nan, 3]), Line(HOSTILE, [9000, 4000], [2, 1], "dots")],
            [Band("Interval", life, [0, 1, 2], [2, 3, math.inf])],
            y_marks=[Mark("Limit", 4, "danger", 1)],
        ),
        Chart(
            "Risk",
            Axis("Cycles", "count", log=True),
            Axis("Failure", kind="probability", log=True),
            [Line("Unburied", [1, 1e3, 1e6], [0, 1e-5, 1])],
        ),
        Chart("Bars", Axis("Range", "bar"), Axis("Count"), [Line("n", [0, 1, 2], [5, 7], "bars")]),
        Chart("Nothing", hours, Axis("Depth", "mm"), [Line("None", [], [])]),
    ]
    section = Section(
        HOSTILE, [HOSTILE], {"Life": "3 d"}, charts, [ReportTable(["A"], [[HOSTILE]])]
    )
    (tmp_path / "report.html").write_bytes(render_report(HOSTILE, [section]))

    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("canvas")).to_have_count(4)
    for selector in ("h1", "h2", "td", "h3 >> nth=0"):
        expect(page.locator(selector)).to_have_text(HOSTILE)
    expect(page.locator("figure").first).to_contain_text("Age (hours)")
    page.locator(".plot").first.press("End")
    expect(page.locator(".readout").first).to_contain_text("Median 3 mm")
    expect(page.locator(".readout").first).to_contain_text("2 mm or more")
    assert page.pdf().startswith(b"%PDF")


def test_a_replay_that_ends_in_failure_shows_the_fan_that_foresaw_it(tmp_path, page):
    plant, log, report = (tmp_path / name for name in ("plant.toml", "log.csv", "report.html"))
    plant.write_text(TWO_TANK)
    simulate.command(plant, seed=1, out=log)
    replay.command(plant, [log], out=tmp_path / "forecasts.csv", report=report)

    page.goto(report.as_uri())
    expect(page.locator("h1").first).to_have_text("Replay of log.csv")
    expect(page.locator(".verdict")).to_contain_text("It has reached its limit")
    expect(page.locator("figure.wide")).to_contain_text("the forecast as it stood earlier")
    expect(page.locator("figure.wide .legend")).to_contain_text("90 % interval")
    expect(page.locator(".events")).to_contain_text("Maintenance due")
