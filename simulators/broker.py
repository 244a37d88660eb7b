"""An MQTT broker inside this process, for the demo and for tests. It keeps nothing on disk."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from monitor.errors import MissingExtraError

_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_ASKS_FOR_MQTT_5 = b"\x00\x04MQTT\x05"
_UNSUPPORTED_VERSION = b"\x20\x02\x00\x01"


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[int]:
    """Serve MQTT 3.1.1 on loopback, and give the port. Port 0 takes a free one."""
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise MissingExtraError("demo", "The embedded broker") from None
    for name in ("amqtt", "transitions"):  # they report each client that leaves as an error
        logging.getLogger(name).setLevel(logging.CRITICAL)

    started: Future[None] = Future()
    stop: Future[None] = Future()
    with socket.create_server(("127.0.0.1", port)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        serving = _serve(Broker, listener, started, stop)
        thread = threading.Thread(target=asyncio.run, args=(serving,), name="broker", daemon=True)
        thread.start()
        try:
            started.result()
            yield listener.getsockname()[1]
        finally:
            stop.set_result(None)
            thread.join(5)


class _Connection(asyncio.StreamReaderProtocol):
    """Refuses MQTT 5 at once: amqtt misreads its CONNECT, and waits for bytes that never come."""

    def connection_made(self, transport: Any) -> None:
        self._link, self._greeted = transport, False
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if not self._greeted and _ASKS_FOR_MQTT_5 in data[:12]:
            self._link.write(_UNSUPPORTED_VERSION)
            self._link.close()
        else:
            self._greeted = True
            super().data_received(data)


async def _serve(
    broker_type: Any, listener: socket.socket, started: Future[None], stop: Future[None]
) -> None:
    loop = asyncio.get_running_loop()
    loop.set_exception_handler(lambda loop, context: None)  # tasks that the shutdown cuts short
    try:
        broker = broker_type(_CONFIG)
        await broker.start()
        accept = partial(broker.stream_connected, listener_name="default")
        server = await loop.create_server(
            lambda: _Connection(asyncio.StreamReader(), accept), sock=listener
        )
    except Exception as error:  # whatever it is, the caller must not wait for ever
        started.set_exception(error)
        return
    started.set_result(None)
    await asyncio.wrap_future(stop)
    server.close()
    await broker.shutdown()
