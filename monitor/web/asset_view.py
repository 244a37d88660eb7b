"""All that the page and the reports show of one asset."""

from collections.abc import Sequence

from msgspec import Struct, structs

from monitor.records import Cell, Forecast, Outlook, time_cell
from monitor.store import AssetStatus
from monitor.web.asset_charts import AssetCharts, cycle_histogram
from monitor.web.charts import Chart
from monitor.web.integrity import Details, details
from monitor.web.past import Past

Row = dict[str, Cell]


class ModeView(Struct, frozen=True):
    forecast: Row
    health_name: str
    limit: float | None
    assumptions: Sequence[str]
    charts: list[Chart]
    details: Details = Details()


class AssetView(Struct, frozen=True):
    asset: str
    status: str
    accepted_risk: float
    heard: Cell
    modes: list[ModeView]
    """Nearest to failure first, after `any` where there is one."""
    readings: list[Chart]
    firing: list[Row]
    events: list[Row]
    """Newest first."""
    actions: Sequence[str] = ()
    """What the page may offer: `acknowledge`, and the kinds of maintenance."""
    waiting: Sequence[Row] = ()
    """Recorded work whose time the samples have not reached."""


def asset_view(
    past: Past, status: AssetStatus, outlooks: Sequence[Outlook], *, elapsed: bool = False
) -> AssetView:
    """`outlooks` are those of the present, or of an earlier forecast in `past`."""
    charts = AssetCharts(past, elapsed=elapsed)
    by_mode = {outlook.mode: outlook for outlook in outlooks}
    ordered = sorted(status.forecasts, key=lambda f: (f.mode != "any", f is not status.worst))
    now = "Now" if status.heard and not status.stale else "Last sample"
    return AssetView(
        asset=status.asset,
        status=status.status,
        accepted_risk=past.spec.accepted_risk,
        heard=None if status.heard is None else time_cell(status.heard, elapsed=False),
        modes=[_mode_view(charts, f, by_mode.get(f.mode), now) for f in ordered],
        readings=[*charts.readings(), *past.innovations.charts(charts.time_axis())],
        firing=status.firing_rows(elapsed=elapsed),
        events=[event.row(elapsed=elapsed) for event in reversed(past.events)],
    )


def _mode_view(
    charts: AssetCharts, latest: Forecast, outlook: Outlook | None, now: str
) -> ModeView:
    past = charts.past
    name = past.spec.health_name(latest.mode) or (
        "Health" if latest.mode == "clogging" else "Indicator"
    )
    row = latest.finite_row(elapsed=charts.elapsed)
    if outlook is None or latest.mode == "any":
        return ModeView(row, name, None, outlook.assumptions if outlook else (), [])
    shown = past.forecasts(latest.mode)
    basis = next((f for f in reversed(shown) if f.time <= outlook.time), None)
    failed = next((f.time for f in shown if f.time > outlook.time and f.status == "failed"), None)
    if basis and basis.status in ("learning", "failed"):
        basis = None

    health = charts.health(name, outlook, basis, now if failed is None else "Forecast made")
    if basis and failed is not None:
        note = "The fan is the forecast as it stood earlier. The solid line is what then happened."
        health = structs.replace(health, note=note)
    found = [
        None if "no-crack-stated" in latest.flags else health,
        charts.probability(outlook, basis, failed) if basis and any(outlook.p_fail) else None,
        charts.remaining_life(latest.mode),
        cycle_histogram(outlook, past.spec) if any(outlook.cycle_counts) else None,
    ]
    more = details(past.spec, latest, outlook, elapsed=charts.elapsed)
    return ModeView(row, name, outlook.limit, outlook.assumptions, [c for c in found if c], more)
