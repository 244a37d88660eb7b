"""Who may ask, and what a browser may do with the answer."""

import base64
import hmac
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from monitor.config.web import is_loopback

_PROBES = ("/healthz", "/readyz")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Asks for the token where there is one, and otherwise for a loopback name in `Host`.

    Without that second check, any site that the operator visits could point its own name at
    127.0.0.1 and read the API. Probes pass without either, but learn only yes or no.
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Headers(scope=scope))
        scope["trusted"] = refusal is None
        answer = refusal if refusal and scope["path"] not in _PROBES else self._app
        await answer(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers) -> Response | None:
        if self._token is None:
            host = re.sub(r":[0-9]*$", "", headers.get("host", "localhost")).strip("[]")
            if is_loopback(host):
                return None
            return PlainTextResponse(
                "Use the address 127.0.0.1 or localhost, or set a token under [web].\n", 403
            )
        if hmac.compare_digest(_offered(headers.get("authorization", "")), self._token.encode()):
            return None
        return PlainTextResponse(
            "Give the token as the password, with any user name, or as a bearer token.\n",
            401,
            {"WWW-Authenticate": 'Basic realm="Borewatch", charset="UTF-8"'},
        )


def is_cross_origin(headers: Headers, own_url: str | None) -> bool:
    """Whether a browser sent this for another site's page. It would add the token by itself.

    A browser says so outright only to HTTPS and loopback addresses. Programs send neither header.
    """
    if (site := headers.get("sec-fetch-site")) is not None:
        return site != "same-origin"
    if (origin := headers.get("origin")) is None:
        return False
    own = {headers.get("host"), urlsplit(own_url).netloc.lower() if own_url else None}
    return origin.partition("://")[2] not in own


def _offered(authorization: str) -> bytes:
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
