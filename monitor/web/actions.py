"""The routes that change something: maintenance, and the acknowledgement of an alert."""

from collections.abc import Awaitable, Callable
from typing import Any

from msgspec.structs import replace
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitor.config.plant import Plant
from monitor.config.web import WebOptions
from monitor.errors import InputError
from monitor.records import Event, Maintenance, iso_time
from monitor.runtime.asset_time import asset_now, check_time_of_work
from monitor.runtime.intake import misfit
from monitor.sources.feeds import read_work
from monitor.sources.json_limits import parse_json
from monitor.sources.messages import UnusableError
from monitor.sources.notes import read_note
from monitor.sources.points.sample_time import TimeField
from monitor.store import AssetStatus, Reader
from monitor.store.submissions import submit_acknowledgement, submit_once
from monitor.web.access import is_cross_origin
from monitor.web.answers import json_answer

Document = dict[str, Any]
Action = Callable[[Plant, AssetStatus, Document, str], Document]
"""Is given the asset, the request's body and any alert's name, and gives the answer."""

_LARGEST_BODY = 16 * 1024  # the longest note, with every character escaped as a pair


def action_routes(plant: Plant, store: Reader) -> list[Route]:
    def endpoint(action: Action) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            try:
                _check_allowed(request, plant.web or WebOptions())
                names = {**request.query_params, **request.path_params}
                if (asset := names.get("id", "")) not in plant.assets:
                    raise HTTPException(404, f"There is no asset named {asset}.")
                body = await _read_body(request)
                [status] = await run_in_threadpool(store.fleet, [asset])
                done = await run_in_threadpool(action, plant, status, body, names.get("name", ""))
            except HTTPException as refusal:
                return json_answer({"error": refusal.detail}, refusal.status_code)
            except UnusableError as fault:
                raise InputError(fault.detail) from None
            return json_answer(done)

        return answer

    actions = {
        "/api/assets/{id}/maintenance": _record,
        "/api/assets/{id}/alerts/{name}/acknowledge": _acknowledge,
        # Browsers take a name of `.` or `..` out of a path, so the page puts names in the query.
        "/api/asset/maintenance": _record,
        "/api/asset/acknowledge": _acknowledge,
    }
    return [Route(path, endpoint(action), methods=["POST"]) for path, action in actions.items()]


def _check_allowed(request: Request, options: WebOptions) -> None:
    if not options.allow_changes:
        raise HTTPException(403, "Changes are not allowed. Set allow_changes = true under [web].")
    if is_cross_origin(request.headers, options.url):
        raise HTTPException(403, "Changes are refused from another site's page.")


async def _read_body(request: Request) -> Document:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_BODY:
            raise HTTPException(
                413, f"The body may have {_LARGEST_BODY:,} bytes. Shorten the note."
            )
    # A form on another site cannot send this type, even from a browser that names no origin.
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json" and (body or kind):
        raise HTTPException(415, "Send JSON, with Content-Type: application/json.")
    if not isinstance(document := parse_json(body or b"{}"), dict):
        raise InputError("the body must be a JSON object.")
    return document


def _record(plant: Plant, status: AssetStatus, body: Document, _: str) -> Document:
    spec, now = plant.assets[status.asset], asset_now(status)
    read_note(body.get("note"))
    # No stated time is this late, so it shows that the body has none.
    unstated = 2**63 - 1
    work = read_work(spec.id, TimeField(spec, plant.log), body, unstated).maintenance
    if is_timed := work.time != unstated:
        check_time_of_work(work.time, status)
    else:
        work = replace(work, time=now)
    if work.depth_sd and not work.depth:
        raise InputError('"depth_sd" needs a "depth".')
    if objection := misfit(spec, work):
        raise InputError(objection)
    earlier = submit_once(plant.store.path, spec.id, work, is_timed=is_timed)
    if earlier and _findings(earlier) != _findings(work):
        raise HTTPException(409, "Other findings are recorded for that time. Give another time.")
    return {"new": earlier is None, "asset": spec.id, **work_row(earlier or work)}


def work_row(work: Maintenance) -> Document:
    return {"time": iso_time(work.time), "action": work.action, "note": work.note}


def _findings(work: Maintenance) -> tuple[float | None, ...]:
    return work.depth, work.depth_sd, work.length


def _acknowledge(plant: Plant, status: AssetStatus, body: Document, name: str) -> Document:
    asset, note = status.asset, read_note(body.get("note"))
    if strange := body.keys() - {"note"}:
        raise InputError(f'{min(strange)[:60]!a} is not known. The body may hold only "note".')
    alert = next((e for e in status.firing if (e.kind, e.name) == ("alert", name)), None)
    if alert is None and any(rule.name == name and rule.covers(asset) for rule in plant.alerts):
        raise HTTPException(409, f"The alert {name} is not firing on {asset}.")
    if alert is None:
        raise HTTPException(404, f"{asset} has no alert named {name}.")
    message = "The alert was acknowledged." + (f" Note: {note}" if note else "")
    when = max(asset_now(status), alert.time)
    event = Event(when, asset, "acknowledgement", name, "noted", message, subject=alert.subject)
    earlier = submit_acknowledgement(plant.store.path, alert, event)
    return {"new": earlier is None, **(earlier or event).row()}
