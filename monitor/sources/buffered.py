"""A paho client that reads and writes its socket in large pieces.

paho makes three system calls to read a message and one to acknowledge it, which is most of what
a subscriber costs. Here a whole batch takes one each way.
"""

import io
import socket
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

_PIECE = 1 << 16
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedStream:
    """Stands in for a non-blocking socket. Only `fill` and `flush` touch the real one."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._unread, self._size = io.BytesIO(), 0
        self._ended = False
        self.unsent = bytearray()
        self.tls_error: ssl.SSLError | None = None

    def fill(self) -> bool:
        """Tell whether `recv` has news, which may be the end of the stream."""
        if self._unread.tell() < self._size or self._ended:
            return True
        try:
            piece = self._connection.recv(_PIECE)
        except _NOT_NOW:
            return False
        except OSError as error:
            piece = b""
            if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
                self.tls_error = error
        self._unread, self._size, self._ended = io.BytesIO(piece), len(piece), not piece
        return True

    def flush(self) -> None:
        with suppress(OSError):  # a broken connection shows at the next read
            while self.unsent:
                del self.unsent[: self._connection.send(self.unsent[:_PIECE])]

    def pending(self) -> int:
        """How many bytes can be read without waiting, though `select` does not see them."""
        decrypted = self._connection.pending() if isinstance(self._connection, ssl.SSLSocket) else 0
        return self._size - self._unread.tell() + decrypted

    def recv(self, size: int) -> bytes:
        if (data := self._unread.read(size)) or self._ended:
            return data
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    def close(self) -> None:
        self.flush()
        self._connection.close()

    def fileno(self) -> int:
        return self._connection.fileno()

    def setblocking(self, flag: bool) -> None:
        self._connection.setblocking(flag)


class BufferedClient(Client):
    """Its owner calls `stream.fill` before `loop_read`, and `flush` after anything that sends."""

    stream: BufferedStream

    def flush(self) -> None:
        if self.socket():
            self.loop_write()
            self.stream.flush()

    def hang_up(self) -> None:
        if self.socket():
            self.stream.close()

    def _create_socket(self) -> Any:
        connection: Any = super()._create_socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.stream = BufferedStream(connection)
        return self.stream
