"""Why a server did not take records, in words that hold no address and so no secret."""

import socket
import ssl
from collections.abc import Iterator

from monitor.errors import BorewatchError

TIMEOUT_S = 20.0


class UnavailableError(BorewatchError):
    """The destination cannot take records now. The same ones may be sent again later."""

    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class RefusedError(BorewatchError):
    """At least one of the records will never be taken."""


def unreachable(error: BaseException) -> UnavailableError:
    return UnavailableError(next(_reasons(error), "the connection broke."))


def _reasons(error: BaseException | None) -> Iterator[str]:
    """Libraries wrap the system's error in their own, which quotes the address."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            reason = error.verify_message.rstrip(".")
            yield f"its certificate is not trusted: {reason}. Check the host name and ca_file."
        elif isinstance(error, ssl.SSLError):
            yield f"TLS failed ({error.reason}). Check the scheme, the port and cert_file."
        elif isinstance(error, socket.gaierror):
            yield "its host name is not known."
        elif isinstance(error, TimeoutError):
            yield "it did not answer in time."
        elif isinstance(error, OSError) and error.strerror:
            yield f"cannot reach it: {error.strerror.lower()}."
        error = error.__cause__ or error.__context__
