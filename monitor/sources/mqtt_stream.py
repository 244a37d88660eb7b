"""A paho client whose incoming messages and their acknowledgements take a short cut.

paho spends longer on one MQTT 5 message than the whole monitor may, mostly on properties that
nobody reads. So PUBLISH packets are lifted out of the byte stream here, a batch to a system call,
and paho keeps everything else: TLS, the session, subscriptions, keep-alive and publishing.
"""

import socket
import ssl
from contextlib import suppress
from typing import Any, TypeAlias

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion

from monitor.sources.payloads import MAX_BYTES

Message: TypeAlias = tuple[str, bytes]
"""A topic and a payload."""

_PUBLISH, _PUBACK = 3, b"\x40\x02"
_PIECE = 1 << 16
_LONGEST_PACKET = MAX_BYTES + 2**20
"""The rest of a longer one is skipped as it comes. What is left is still refused as too large."""
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Packets:
    """Sorts the bytes from a broker into messages and all other packets."""

    def __init__(self, has_properties: bool) -> None:
        self.messages: list[Message] = []
        self.acknowledgements = bytearray()
        """A PUBACK for each of those messages that needs one."""
        self.others = bytearray()
        self._has_properties = has_properties
        self._partial = bytearray()
        self._needed = self._surplus = 0

    def feed(self, piece: bytes) -> None:
        skipped = min(self._surplus, len(piece))
        self._surplus -= skipped
        self._partial += piece[skipped:]
        if len(self._partial) >= self._needed:
            del self._partial[: self._sort(bytes(self._partial))]

    def _sort(self, data: bytes) -> int:
        """Take each whole packet, and tell how many bytes that was."""
        start = self._needed = 0
        while start < len(data):
            try:
                size, body = _variable_integer(data, start + 1)
            except IndexError:
                break
            end = body + min(size, _LONGEST_PACKET)
            if end > len(data):
                self._needed = end - start
                break
            if data[start] >> 4 == _PUBLISH:
                self._take_message(data, body, end, needs_ack=bool(data[start] & 0b110))
            else:
                self.others += data[start:end]
            start = body + size
        self._surplus += max(start - len(data), 0)
        return start

    def _take_message(self, data: bytes, start: int, end: int, needs_ack: bool) -> None:
        at = start + 2 + (data[start] << 8 | data[start + 1])
        topic = data[start + 2 : at].decode(errors="replace")
        if needs_ack:
            self.acknowledgements += _PUBACK + data[at : at + 2]
            at += 2
        if self._has_properties:
            size, at = _variable_integer(data, at)
            at += size
        self.messages.append((topic, data[at:end]))


class Stream:
    """What paho takes for its socket. Only `fill` and `flush` touch the real one."""

    def __init__(self, connection: socket.socket, packets: Packets) -> None:
        self._connection, self.packets = connection, packets
        self.unsent = bytearray()
        self.ended = False
        self.tls_error: ssl.SSLError | None = None

    def fill(self) -> bool:
        """Read a piece, and tell whether there was one."""
        try:
            piece = self._connection.recv(_PIECE)
        except _NOT_NOW:
            return False
        except OSError as error:
            piece = b""
            if isinstance(error, ssl.SSLError) and not isinstance(error, ssl.SSLEOFError):
                self.tls_error = error
        self.packets.feed(piece)
        self.ended = not piece
        return bool(piece)

    def flush(self) -> None:
        with suppress(OSError):  # a broken connection shows at the next read
            while self.unsent:
                del self.unsent[: self._connection.send(self.unsent[:_PIECE])]

    def pending(self) -> int:
        """How many bytes can be read without waiting, though `select` does not see them."""
        return self._connection.pending() if isinstance(self._connection, ssl.SSLSocket) else 0

    def recv(self, size: int) -> bytes:
        data = bytes(self.packets.others[:size])
        del self.packets.others[:size]
        if data or self.ended:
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


class StreamClient(Client):
    """Driven by its owner: `receive` when `stream` is readable, and `flush` after any sending."""

    stream: Stream

    def receive(self, enough: int) -> list[Message]:
        """Read until nothing waits, or until there are `enough` messages or a large one."""
        stream, packets = self.stream, self.stream.packets
        for _ in range(16):
            if len(packets.messages) >= enough or not stream.fill():
                break
        while self.socket() and stream.fileno() >= 0 and (packets.others or stream.ended):
            self.loop_read()
        messages, packets.messages = packets.messages, []
        return messages

    def acknowledge(self) -> None:
        """Let the broker forget all that `receive` has given."""
        self.stream.unsent += self.stream.packets.acknowledgements
        self.stream.packets.acknowledgements.clear()
        self.flush()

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
        self.stream = Stream(connection, Packets(self.protocol == MQTTProtocolVersion.MQTTv5))
        return self.stream


def _variable_integer(data: bytes, start: int) -> tuple[int, int]:
    """MQTT's lengths have 7 bits to a byte, low ones first. Gives the value and where it ends."""
    value = data[start]
    if value < 128:
        return value, start + 1
    value = 0
    for place in range(4):
        byte = data[start + place]
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, start + place + 1
    raise ValueError("a length of more than four bytes")
