"""What an asset has learned: its findings, its lives, and their curves over the present one."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from monitor.asset import Asset
from monitor.degradation.blocks import MEAN, MIDDLE
from monitor.records import Cell
from monitor.web.asset_charts import health_title
from monitor.web.charts import Axis, Chart, Line, Mark


class Learned(Struct, frozen=True):
    findings: list[str] = []
    lives: list[dict[str, Cell]] = []
    """Newest first: the rows of `replay --lives`, each with its `use` in learning."""
    charts: list[Chart] = []


def learned_by(asset: Asset, *, elapsed: bool = False) -> Learned:
    mode, wear = asset.degradation, asset.spec.wear
    if mode is None or wear is None or asset.last_time is None:
        return Learned()
    paths = {life.began: life for life in mode.prior.lives}
    uses = {start: "left out" if start in mode.prior.excluded else "kept" for start in paths}
    rows: list[dict[str, Cell]] = []
    lines = []
    for life in mode.lives():
        use = uses.get(life.start, "too short") if wear.learn and life.end is not None else None
        rows.append({**life.row(elapsed=elapsed), "use": use})
        if path := paths.get(life.start):
            health = wear.unit.from_si(np.array(path.health))
            line = Line("Past lives", path.ages_s, health, tone="faint", since=rows[-1]["start"])
            if use == "left out":
                line = replace(line, label="Left out", style="dashed", tone="caution")
            lines.append(line)
    charts = [_overlay(asset, lines)] if lines else []
    return Learned(asset.findings() + _set_aside(asset), rows[::-1], charts)


def _overlay(asset: Asset, past: list[Line]) -> Chart:
    mode, wear = asset.degradation, asset.spec.wear
    assert mode
    assert wear
    life, limit = mode.life(), wear.unit.from_si(wear.limit)
    health = wear.unit.from_si(life.limit + life.blocks[:, MEAN] * life.span)
    present = [Line("This life", life.blocks[:, MIDDLE], health, tone="forecast")]
    return Chart(
        "This life over the past ones",
        Axis("Running time since the life began", kind="duration", low=0),
        Axis(health_title(asset.spec, mode.name), wear.unit.text),
        past + present * bool(len(health)),
        y_marks=[Mark("Limit", limit, "danger", 1 if limit > past[-1].y[0] else -1)],
        wide=True,
    )


def _set_aside(asset: Asset) -> list[str]:
    return [
        f"{count:,} {'reading was' if count == 1 else 'readings were'} set aside: {reason}."
        for reason, count in asset.set_aside().items()
    ]
