"""The demo in the terminal: the fleet's table, with each event printed above it as it happens."""

import math
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from monitor.cli.common import text_table
from monitor.config.plant import Plant
from monitor.records import Event, say_time
from monitor.store import AssetStatus, Reader
from monitor.units import say_duration

_REFRESH_S = 0.5
_REPRINT_S = 10  # in a pipe or a file, where a table cannot be redrawn
_COLOURS = {"failed": "bold red", "degrading": "yellow", "stable": "green", "stale": "magenta"}

Moment = tuple[list[AssetStatus], list[Event]]


def watch(plant: Plant, address: str, seconds: float | None, ended: Callable[[], bool]) -> None:
    """Show the fleet for `seconds`, or until the plant has `ended`."""
    moments = _moments(plant, time.monotonic() + (seconds or math.inf), ended)
    console = Console(highlight=False)
    if console.is_interactive:
        _redraw(console, moments, address)
    else:
        _reprint(Console(width=140), moments)


def _moments(plant: Plant, deadline: float, ended: Callable[[], bool]) -> Iterator[Moment]:
    """The fleet twice a second, with the events that are new."""
    seen: set[str] = set()
    with Reader(plant.store.path) as store:
        while (left := deadline - time.monotonic()) > 0 and not ended():
            time.sleep(min(_REFRESH_S, left))
            recent = (event for asset in plant.assets for event in store.events(asset, limit=20))
            events = sorted((e for e in recent if e.id not in seen), key=lambda e: e.time)
            seen.update(event.id for event in events)
            yield sorted(store.fleet(plant.assets), key=AssetStatus.urgency), events


def _redraw(console: Console, moments: Iterator[Moment], address: str) -> None:
    with Live(console=console, auto_refresh=False) as live:
        for fleet, events in moments:
            for event in events:
                console.print(_line(event))
            table = _table(fleet)
            table.caption, table.caption_justify = Text(f"Charts: {address}"), "left"
            live.update(table, refresh=True)


def _reprint(console: Console, moments: Iterator[Moment]) -> None:
    """A new table whenever a status changes, now and then besides, and at the end."""
    shown: dict[str, str] = {}
    due, unprinted = 0.0, None
    for fleet, events in moments:
        for event in events:
            console.print(_line(event), soft_wrap=True)
        statuses, unprinted = {asset.asset: asset.status for asset in fleet}, fleet
        if statuses != shown or time.monotonic() > due:
            console.print(_table(fleet))
            shown, due, unprinted = statuses, time.monotonic() + _REPRINT_S, None
    if unprinted:
        console.print(_table(unprinted))


def _table(fleet: list[AssetStatus]) -> Table:
    """Narrower than that of `status`, to fit 80 columns."""
    now = max((asset.newest or 0 for asset in fleet), default=0)
    title = f"Plant time {say_time(now)} UTC" if now else "Waiting for the first readings"
    columns = ("asset", "status", "life left", "90 % sure", "firing")
    table = text_table(columns, map(_row, fleet), title)
    for row, asset in zip(table.rows, fleet, strict=True):
        row.style = _COLOURS.get(asset.status)
    return table


def _row(asset: AssetStatus) -> list[str]:
    life, worst = ["", ""], asset.worst
    if worst and worst.status == "degrading":
        interval = f"{say_duration(worst.rul_p05_s)} to {say_duration(worst.rul_p95_s)}"
        life = [say_duration(worst.rul_p50_s), interval]
    return [asset.asset, asset.status, *life, ", ".join(event.name for event in asset.firing)]


def _line(event: Event) -> Text:
    when = say_time(event.time)
    what = event.name if event.state == "noted" else f"{event.name} {event.state}"
    return Text.assemble(
        (when, "dim"), " ", (f"{event.asset}: {what}.", "bold"), " ", event.message
    )
