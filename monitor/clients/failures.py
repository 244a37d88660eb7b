"""Why a server did not take records, in words that hold no address and so no secret."""

import socket
import ssl
from collections.abc import Iterator

from monitor.errors import BorewatchError

TIMEOUT_S = 20.0
_STRICT_CODES = range(78, 95)
"""OpenSSL's errors for the checks of RFC 5280 that Python turns on from 3.13."""


class UnavailableError(BorewatchError):
    """The destination cannot take records now. The same ones may be sent again later."""

    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class RefusedError(BorewatchError):
    """At least one of the records will never be taken."""


def unreachable(error: BaseException) -> UnavailableError:
    return UnavailableError(next(_reasons(error), "the connection broke."))


def nonconforming(error: ssl.SSLCertVerificationError) -> str | None:
    """The cause and the cure, where the authority is right but a certificate is ill-made."""
    if error.verify_code not in _STRICT_CODES:
        return None
    return (
        "its certificate or its authority's does not conform to RFC 5280, as Python 3.13 and later "
        f"demand ({error.verify_message}). Issue it again: an authority needs "
        "keyUsage=critical,keyCertSign and basicConstraints=critical,CA:TRUE, and a server "
        "authorityKeyIdentifier=keyid. The keys can stay; docs/how-to/brokers.md has the commands"
    )


def _reasons(error: BaseException | None) -> Iterator[str]:
    """Libraries wrap the system's error in their own, which quotes the address."""
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            reason = error.verify_message.rstrip(".")
            untrusted = f"its certificate is not trusted: {reason}. Check the host name and ca_file"
            yield f"{nonconforming(error) or untrusted}."
        elif isinstance(error, ssl.SSLError):
            yield f"TLS failed ({error.reason}). Check the scheme, the port and cert_file."
        elif isinstance(error, socket.gaierror):
            yield "its host name is not known."
        elif isinstance(error, TimeoutError):
            yield "it did not answer in time."
        elif isinstance(error, OSError) and error.strerror:
            yield f"cannot reach it: {error.strerror.lower()}."
        error = error.__cause__ or error.__context__
