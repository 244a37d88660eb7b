"""The present of one asset, as `status`, the page and the API show it."""

import math
from dataclasses import dataclass, field

from monitor.explanations import explain
from monitor.records import FORECAST_COLUMNS, Cell, Event, Forecast, time_cell, urgency


@dataclass(slots=True)
class AssetStatus:
    asset: str
    forecasts: list[Forecast] = field(default_factory=list)
    """The latest of each mode."""
    firing: list[Event] = field(default_factory=list)
    """Alerts, faults and gaps that last."""
    heard: int | None = None
    """When it last reported, on the wall clock."""
    newest: int | None = None
    """The time of its newest sample."""
    stale: bool = False
    acknowledged: dict[str, Event] = field(default_factory=dict)
    """The acknowledgements of firing alerts, by the alert's name."""

    @property
    def worst(self) -> Forecast | None:
        """The forecast of the mode that is nearest to failure."""
        return min(self.forecasts, key=urgency, default=None)

    @property
    def status(self) -> str:
        """That of the worst forecast, unless the asset is `stale` or `waiting` for its first."""
        return "stale" if self.stale else self.worst.status if self.worst else "waiting"

    def urgency(self) -> tuple[object, ...]:
        """Sorts the most urgent first: failed, then with a date, then with alerts, then silent."""
        nearness = urgency(self.worst) if self.worst else (True, math.inf)
        alerts = [event.severity for event in self.firing if event.kind == "alert"]
        return *nearness, "critical" not in alerts, not alerts, not self.stale, self.asset

    def acknowledgement(self, event: Event) -> Event | None:
        return self.acknowledged.get(event.name) if event.kind == "alert" else None

    def firing_rows(self, *, elapsed: bool = False) -> list[dict[str, Cell]]:
        """An alert that has been acknowledged also says when."""
        rows = [event.row(elapsed=elapsed) for event in self.firing]
        for row, event in zip(rows, self.firing, strict=True):
            if acknowledgement := self.acknowledgement(event):
                row["acknowledged"] = time_cell(acknowledgement.time, elapsed)
        return rows

    def rows(self) -> list[dict[str, object]]:
        """For JSON: a row of `export` for each mode, with its reasons, staleness and what fires."""
        rows: list[dict[str, object]]
        rows = [{**f.finite_row(), "why": explain(f)} for f in self.forecasts]
        now = {"stale": self.stale, "firing": self.firing_rows()}
        status = {"status": self.status} if self.stale or not rows else {}
        blank: dict[str, object] = {
            **dict.fromkeys(FORECAST_COLUMNS),
            "asset": self.asset,
            "why": [],
        }
        return [{**row, **status, **now} for row in rows or [blank]]
