"""`/healthz`, `/readyz` and `/metrics` alone, for a service that has no page."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import uvicorn
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitor.config.web import WebOptions
from monitor.web.access import Guard
from monitor.web.routes import _probe
from monitor.web.server import _address, _listen

logger = logging.getLogger(__name__)


class Service(Protocol):
    registry: CollectorRegistry

    def health(self) -> str | None: ...
    def readiness(self) -> str | None: ...


@contextmanager
def serve_probes(options: WebOptions, service: Service) -> Iterator[None]:
    """Serve on a thread until the block ends."""

    def metrics(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(service.registry), headers={"Content-Type": content_type})

    routes = [
        Route("/healthz", _probe(service.health)),
        Route("/readyz", _probe(service.readiness)),
        Route("/metrics", metrics),
    ]
    app = Guard(Starlette(routes=routes), options.token.reveal() if options.token else None)
    server = uvicorn.Server(
        uvicorn.Config(
            app, log_config=None, log_level="error", lifespan="off", ws="none", server_header=False
        )
    )
    with _listen(options) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        logger.info("metrics are at %smetrics", _address(options.host, listener.getsockname()[1]))
        try:
            yield
        finally:
            server.should_exit = True
            thread.join(5)
