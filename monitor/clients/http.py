"""What the destinations that speak HTTP share: credentials, and the meaning of failures."""

import base64
import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from urllib.parse import SplitResult, unquote

import urllib3

from monitor.clients.failures import TIMEOUT_S, RefusedError, UnavailableError, unreachable
from monitor.config.endpoint import Access
from monitor.errors import InputError
from monitor.records import SECOND

# These blame the address, the login or the moment, and so are no reason to give up a record.
_CURABLE = {
    401: "Check the token or password.",
    403: "Check what the token or user may do.",
    404: "Check the address.",
    405: "Check the address.",
    407: "A proxy wants a login.",
    408: "",
    425: "",
    429: "",
}


def authorization(access: Access, scheme: str) -> dict[str, str]:
    """The header for a user name and password, or for a token under `scheme`."""
    if access.token:
        if not (token := access.token.reveal()).isascii():
            raise InputError(
                f"{access.token.key}: HTTP cannot carry a token that is not ASCII. Look for a "
                "stray character in it, or give a username and a password."
            )
        return {"Authorization": f"{scheme} {token}"}
    if access.password:
        return basic_authorization(f"{access.username}:{access.password.reveal()}")
    return {}


def basic_authorization(login: str) -> dict[str, str]:
    return {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}


def failure(
    status: int, headers: Mapping[str, str], said: str = ""
) -> UnavailableError | RefusedError:
    """What an answer other than 2xx means for the records. `said` is the server's own reason."""
    cause = f"it answered {status}{f' ({said})' if said else ''}."
    if 400 <= status < 500 and status not in _CURABLE:
        return RefusedError(cause)
    cure = "Give the address that it redirects to." if status < 400 else _CURABLE.get(status, "")
    return UnavailableError(f"{cause} {cure}".strip(), _retry_after(headers.get("Retry-After", "")))


def _retry_after(text: str) -> float:
    """Seconds to wait, from a header that gives them or a date."""
    try:
        if text.strip()[:1].isdecimal():
            return float(text)
        return parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0


class JsonPoster:
    """Posts to one address. Errors quote neither it nor the answer, which may repeat it."""

    def __init__(self, url: SplitResult, access: Access) -> None:
        login, _, host = url.netloc.rpartition("@")
        self._url = url._replace(netloc=host).geturl()
        self._headers = {
            "Content-Type": "application/json",
            "User-Agent": "borewatch",
            **(basic_authorization(unquote(login)) if login else {}),
            **authorization(access, "Bearer"),
        }
        self._pool = urllib3.PoolManager(
            ssl_context=access.tls.context() if access.tls else None,
            timeout=TIMEOUT_S,
            retries=False,  # nor are redirects followed: they would take the secret elsewhere
        )

    def post(self, body: bytes) -> int | None:
        """Gives the time on the server's clock, rounded down to a second, if it tells."""
        try:
            answer = self._pool.request(
                "POST", self._url, body=body, headers=self._headers, preload_content=False
            )
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise unreachable(error) from None
        answer.close()  # its body may be of any size, and is of no use
        if not 200 <= answer.status < 300:
            raise failure(answer.status, answer.headers)
        try:
            return int(parsedate_to_datetime(answer.headers.get("Date", "")).timestamp()) * SECOND
        except (ValueError, OverflowError):
            return None

    def close(self) -> None:
        self._pool.clear()
