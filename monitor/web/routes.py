"""The routes. Those that change something are in `actions`."""

import mimetypes
from pathlib import Path

from msgspec.structs import replace
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from monitor.config.plant import Plant
from monitor.errors import BorewatchError, InputError
from monitor.records import LATEST
from monitor.runtime.live import Monitor
from monitor.runtime.stored_watch import stored_watch
from monitor.runtime.watch import Watch
from monitor.sources.times import parse_time
from monitor.store import AssetStatus, Reader
from monitor.web.actions import action_routes, work_row
from monitor.web.answers import json_answer
from monitor.web.asset_view import AssetView, asset_view
from monitor.web.lives import learned_by
from monitor.web.plan import plan_routes
from monitor.web.probes import probe_routes
from monitor.web.stored import load_past, recent_start

_STATIC = Path(__file__).with_name("static")


def build_app(plant: Plant, monitor: Monitor, store: Reader, notice: str) -> Starlette:
    def assets(_: Request) -> Response:
        fleet = sorted(store.fleet(plant.assets), key=AssetStatus.urgency)
        return json_answer([row for asset in fleet for row in asset.rows()])

    def asset(request: Request) -> Response:
        name = request.path_params.get("name") or request.query_params.get("id", "")
        if name not in plant.assets:
            return json_answer({"error": f"There is no asset named {name}."}, 404)
        start, end = (_time(request, key) for key in ("from", "to"))
        return json_answer(_view(plant, store, name, start, end))

    def status(_: Request) -> Response:
        return json_answer({"problem": monitor.readiness(), "notice": notice})

    # Some Windows machines call it text/plain, which a browser refuses to run.
    mimetypes.add_type("text/javascript", ".js")
    return Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_STATIC / "index.html")),
            Mount("/static", StaticFiles(directory=_STATIC)),
            Route("/api/assets", assets),
            Route("/api/assets/{name}", asset),
            Route("/api/asset", asset),  # browsers take an id of `.` or `..` out of a path
            Route("/api/status", status),
            *action_routes(plant, store),
            *plan_routes(plant, store),
            *probe_routes(monitor),
        ],
        exception_handlers={BorewatchError: _explain},
    )


def _view(plant: Plant, store: Reader, name: str, start: int | None, end: int | None) -> AssetView:
    spec, [status] = plant.assets[name], store.fleet([name])
    waiting = store.waiting_maintenance(name)  # first, or what is taken meanwhile is in neither
    watch = stored_watch(plant, store, name)
    # A span in the past has no fan.
    outlooks = (watch if end is None else Watch(spec, plant.alerts)).outlook()
    lives = watch.asset.lives()
    start = recent_start(lives) if start is None else start
    past = load_past(store, spec, status, start, end)
    past.add_lives(x for x in lives if x.end and start <= x.end < (end or LATEST))
    view = asset_view(past, status, outlooks)
    possible = {"acknowledge": True, "cleaned": spec.wear, "inspected": spec.fatigue}
    possible |= dict.fromkeys(("excluded", "included"), spec.wear and spec.wear.learn)
    may_change = plant.web and plant.web.allow_changes
    return replace(
        view,
        actions=[action for action, applies in possible.items() if applies and may_change],
        waiting=[work_row(work) for work in waiting],
        learned=learned_by(watch.asset),
    )


def _time(request: Request, key: str) -> int | None:
    text = request.query_params.get(key)
    return None if text is None else parse_time(text)


def _explain(_: Request, error: Exception) -> Response:
    return json_answer({"error": str(error)}, 400 if isinstance(error, InputError) else 500)
