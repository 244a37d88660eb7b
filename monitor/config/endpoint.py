"""The address of a server that results go to, with the credentials and TLS to reach it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import SplitResult, urlsplit

from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table
from monitor.config.tls import TLS_KEYS, Tls, read_tls
from monitor.errors import InputError

HTTP = ("http", "https")
LOGIN_KEYS = ("username", *secret_keys("password"), *TLS_KEYS)
ACCESS_KEYS = (*LOGIN_KEYS, *secret_keys("token"))
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9.-]+)):([0-9]{1,5})")


@dataclass(frozen=True, slots=True)
class Access:
    """A token, or a user name and password, or neither. `tls` is None for a plain address."""

    token: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    tls: Tls | None = None


def read_access(table: Table, secure: bool) -> Access:
    token, password = read_secret(table, "token"), read_secret(table, "password")
    username = table.optional_text("username")
    if password and not username:
        table.fail("username", "is needed beside a password. Add it.")
    if username is not None and not password:
        table.fail("username", "needs password_env or password_file beside it.")
    if token and username:
        table.fail("username", "give a token, or a username and password, not both.")
    return Access(token, username, password, read_tls(table, secure))


def read_url(table: Table, key: str, schemes: Collection[str]) -> SplitResult:
    """The address at `key`. No error repeats it, since it may hold a secret."""
    if key not in table:
        table.fail(key, "is missing. Add it.")
    with table.blame(key):
        return parse_url(str(table.data[key]), schemes)


def read_server(table: Table, key: str, schemes: Collection[str]) -> SplitResult:
    """An address that holds no secret, and so is safe to show."""
    url = read_url(table, key, schemes)
    if "@" in url.netloc or url.query or url.fragment:
        table.fail(key, "must hold no credentials or query. Use username and password_env.")
    return url._replace(path=url.path.rstrip("/"))


def parse_url(text: str, schemes: Collection[str]) -> SplitResult:
    try:
        url = urlsplit(text.strip())
        host = (url.hostname or "").encode("idna")
        if url.scheme in schemes and host and url.port != 0 and " " not in url.netloc:
            return url
    except ValueError:
        pass
    forms = " or ".join(f'"{scheme}://HOST:PORT"' for scheme in schemes)
    raise InputError(f"must be an address like {forms}.")


def parse_address(text: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`.

    >>> parse_address("[::1]:8080")
    ('::1', 8080)
    """
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) > 65535:
        raise InputError(f'{text!r} is not HOST:PORT, such as "127.0.0.1:8080".')
    return match[1] or match[2], int(match[3])
