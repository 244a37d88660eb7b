"""`/healthz`, `/readyz` and `/metrics`: beside the page, or alone for a service that has none."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from monitor.config.web import WebOptions
from monitor.web.server import serve_app

logger = logging.getLogger(__name__)


class Service(Protocol):
    registry: CollectorRegistry

    def health(self) -> str | None: ...
    def readiness(self) -> str | None: ...


def probe_routes(service: Service) -> list[Route]:
    def metrics(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(service.registry), headers={"Content-Type": content_type})

    return [
        Route("/healthz", _probe(service.health)),
        Route("/readyz", _probe(service.readiness)),
        Route("/metrics", metrics),
    ]


@contextmanager
def serve_probes(options: WebOptions, service: Service) -> Iterator[None]:
    """Serve on a thread until the block ends."""
    with serve_app(Starlette(routes=probe_routes(service)), options) as address:
        logger.info("metrics are at %smetrics", address)
        yield


def _probe(find_problem: Callable[[], str | None]) -> Callable[[Request], Response]:
    def answer(request: Request) -> Response:
        if (problem := find_problem()) is None:
            return PlainTextResponse("ok\n")
        return PlainTextResponse(f"{problem if request.scope['trusted'] else 'not ok'}\n", 503)

    return answer
