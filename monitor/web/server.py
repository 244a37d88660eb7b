"""Runs the web application on a thread beside the monitor."""

import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from monitor.config.web import WebOptions
from monitor.errors import BorewatchError

if TYPE_CHECKING:
    from starlette.applications import Starlette

    from monitor.config.plant import Plant
    from monitor.runtime.live import Monitor

logger = logging.getLogger(__name__)


class AddressError(BorewatchError):
    """The address is taken, or is not one of this machine's."""


@contextmanager
def serve(plant: "Plant", monitor: "Monitor", notice: str = "") -> Iterator[str]:
    """Serve until the block ends, and give the page's address. The page shows `notice`."""
    from monitor.store import Reader
    from monitor.web.routes import build_app

    with (
        Reader(plant.store.path) as store,
        serve_app(build_app(plant, monitor, store, notice), plant.web or WebOptions()) as address,
    ):
        logger.info("the page is at %s", address)
        yield address


@contextmanager
def serve_app(app: "Starlette", options: WebOptions) -> Iterator[str]:
    """Serve on a thread and behind the token until the block ends, and give the address."""
    import uvicorn

    from monitor.web.access import Guard

    token = options.token.reveal() if options.token else None
    with _listen(options) as listener:
        config = uvicorn.Config(
            Guard(app, token),
            log_config=None,
            log_level="error",  # a port scan would otherwise flood the log
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        address = _address(options.host, listener.getsockname()[1])
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join(5)


def _listen(options: WebOptions) -> socket.socket:
    """Bound here, so that a taken port is an error of the command and not of a thread."""
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        listener = socket.create_server((options.host, options.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise AddressError(
            f"cannot listen on {options.host}:{options.port}: {cause.lower()}. "
            "Choose another address to listen on."
        ) from None
    # Connections inherit this; without it each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
