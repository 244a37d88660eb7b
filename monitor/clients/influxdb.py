"""One InfluxDB server of any version, through influxdb-client."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
import urllib3

from monitor.clients.failures import TIMEOUT_S, RefusedError, UnavailableError, unreachable
from monitor.clients.http import authorization, basic_authorization, failure
from monitor.config.influxdb import InfluxOptions
from monitor.errors import BorewatchError

_BLAMES_POINTS = re.compile(r"partial write|pars(e|ing)|conflict|beyond retention", re.IGNORECASE)
_BLAMES_SETTINGS = re.compile(r"\borg|bucket|database|retention policy|HTTPS", re.IGNORECASE)


class _Answer(NamedTuple):
    status: int
    headers: Mapping[str, str]
    body: bytes


class InfluxClient:
    """Calls are synchronous: the library's own batching can lose points without a word."""

    def __init__(self, options: InfluxOptions) -> None:
        self._options, access = options, options.access
        self._context = access.tls.context() if access.tls else None
        self._login = authorization(access, "Token")
        secret = access.token or access.password
        self._secret = secret.reveal() if secret else ""
        self._is_v1: bool | None = None
        self._version = ""

    def write(self, lines: bytes) -> None:
        if self._detect_v1():
            path, query = "/write", self._database()
        else:
            path, query = "/api/v2/write", {"bucket": self._options.bucket, "precision": "ns"}
            query |= {"org": self._options.org} if self._options.org else {}
        self._call("POST", path, query, lines)

    def query(self, influxql: str, parameters: Mapping[str, object]) -> list[dict[str, Any]]:
        """The series of one InfluxQL statement, with times in nanoseconds.

        Users' text goes in `parameters`, to which the statement refers as `$name`.
        """
        query = self._database() if self._detect_v1() else {"db": self._options.bucket}
        query |= {"q": influxql, "epoch": "ns", "params": msgspec.json.encode(parameters).decode()}
        try:
            result = msgspec.json.decode(self._call("GET", "/query", query))["results"][0]
        except (msgspec.DecodeError, LookupError, TypeError):
            raise UnavailableError("its answer is not InfluxDB's. Check the address.") from None
        if "error" in result:
            raise RefusedError(f"it refused the query ({self._quote(result['error'])}).")
        series: list[dict[str, Any]] = result.get("series", [])
        return series

    def is_v3(self) -> bool:
        return not self._detect_v1() and self._version.startswith("3.")

    def close(self) -> None:
        if client := self.__dict__.pop("_client", None):
            client.close()

    @cached_property
    def _client(self) -> Any:
        from influxdb_client import InfluxDBClient  # takes 0.4 s, so not before it is needed

        return InfluxDBClient(
            self._options.url, timeout=int(TIMEOUT_S * 1000), ssl_context=self._context
        )

    def _database(self) -> dict[str, str]:
        database, _, policy = self._options.bucket.partition("/")
        return {"db": database, "rp": policy} if policy else {"db": database}

    def _detect_v1(self) -> bool:
        """Whatever does not call itself 1.x gets the v2 API, which 3 and others also take."""
        if self._is_v1 is None:
            version = self._request("GET", "/ping", {}).headers.get("X-Influxdb-Version", "")
            self._version = version.lstrip("v")
            self._is_v1 = self._version.startswith("1.")
        return self._is_v1

    def _call(self, method: str, path: str, query: dict[str, str], body: bytes = b"") -> bytes:
        answer = self._request(method, path, query, body)
        if 200 <= answer.status < 300:
            return answer.body
        raise self._failure(answer)

    def _request(self, method: str, path: str, query: dict[str, str], body: bytes = b"") -> _Answer:
        """The server's answer, whatever its status."""
        from influxdb_client.rest import ApiException

        login = self._login
        if self._is_v1 and self._options.access.token and ":" in self._secret:
            login = basic_authorization(self._secret)  # only 1.8 takes user:password as a token
        try:
            answer = self._client.api_client.call_api(
                path,
                method,
                query_params=list(query.items()),
                header_params={"Content-Type": "text/plain; charset=utf-8", **login},
                body=body or None,
                _return_http_data_only=True,
                _preload_content=False,
            )
            return _Answer(answer.status, answer.headers, answer.data or b"")
        except (ApiException, urllib3.exceptions.HTTPError, OSError) as error:
            if isinstance(error, ApiException) and error.status:
                return _Answer(error.status, error.headers, error.body or b"")
            self._is_v1 = None  # it may come back as another version
            raise unreachable(error) from None

    def _failure(self, answer: _Answer) -> BorewatchError:
        said = self._quote(_reason(answer.body))
        error = failure(answer.status, answer.headers, said)
        if _BLAMES_POINTS.search(said) or answer.status == 413:
            return error
        self._is_v1 = None
        if answer.status in (400, 404, 500) and _BLAMES_SETTINGS.search(said):
            return UnavailableError(
                f"it answered {answer.status} ({said}). Create {self._options.bucket!r} on the "
                "server, or correct url, bucket or org under [influxdb]."
            )
        return error

    def _quote(self, text: str) -> str:
        text = text.replace(self._secret, "***") if self._secret else text
        for header in self._login.values():
            text = text.replace(header.split()[-1], "***")
        return "".join(c if c.isprintable() else " " for c in text[:300]).strip()


def _reason(body: bytes) -> str:
    try:
        answer = msgspec.json.decode(body)
        return str(answer.get("error") or answer["message"])
    except (ValueError, AttributeError, KeyError):
        return body.decode(errors="replace")
