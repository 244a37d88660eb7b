"""An MQTT broker inside this process, for the demo and for tests. It keeps nothing on disk."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from monitor.errors import BorewatchError, MissingExtraError

_HOST = "127.0.0.1"


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[int]:
    """Serve MQTT 3.1.1 on loopback, and give the port. Port 0 takes a free one."""
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise MissingExtraError("demo", "The embedded broker") from None
    # It reports each client that leaves, or that tries MQTT 5 first, as an error.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)

    port = port or _free_port()
    started: Future[None] = Future()
    stop: Future[None] = Future()
    thread = threading.Thread(
        target=lambda: asyncio.run(_serve(Broker, port, started, stop)), name="broker", daemon=True
    )
    thread.start()
    try:
        started.result()
        yield port
    finally:
        stop.set_result(None)
        thread.join(5)


async def _serve(broker_type: Any, port: int, started: Future[None], stop: Future[None]) -> None:
    asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
    try:
        broker = broker_type(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{_HOST}:{port}"}},
                "plugins": {
                    "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
                },
            }
        )
        await broker.start()
    except Exception as error:  # whatever it is, the caller must not wait for ever
        started.set_exception(BorewatchError(f"cannot start a broker on port {port}: {error}"))
        return
    started.set_result(None)
    await asyncio.wrap_future(stop)
    await broker.shutdown()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])
