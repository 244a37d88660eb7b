"""The routes. All of them only read."""

from collections.abc import Callable

import msgspec
from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from monitor.config.plant import Plant
from monitor.runtime.live import Monitor
from monitor.store import AssetStatus, Reader


def build_app(plant: Plant, monitor: Monitor, store: Reader, notice: str) -> Starlette:
    def assets(_: Request) -> Response:
        fleet = sorted(store.fleet(plant.assets), key=AssetStatus.urgency)
        return _json([row for asset in fleet for row in asset.rows()])

    def metrics(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(monitor.registry), headers={"Content-Type": content_type})

    return Starlette(
        routes=[
            Route("/api/assets", assets),
            Route("/healthz", _probe(monitor.health)),
            Route("/readyz", _probe(monitor.readiness)),
            Route("/metrics", metrics),
        ]
    )


def _probe(find_problem: Callable[[], str | None]) -> Callable[[Request], Response]:
    def answer(request: Request) -> Response:
        if (problem := find_problem()) is None:
            return PlainTextResponse("ok\n")
        return PlainTextResponse(f"{problem if request.scope['trusted'] else 'not ok'}\n", 503)

    return answer


def _json(value: object, status: int = 200) -> Response:
    """NaN and infinity become null."""
    return Response(msgspec.json.encode(value), status, media_type="application/json")
