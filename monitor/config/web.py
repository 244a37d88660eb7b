"""`[web]`: where the page and the API listen."""

import ipaddress
import re
from dataclasses import dataclass

from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table
from monitor.errors import InputError

_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9.-]+)):([0-9]{1,5})")


@dataclass(frozen=True)
class WebSpec:
    host: str = "127.0.0.1"
    port: int = 8080
    """0 takes any free port."""
    token: Secret | None = None


def read_web(table: Table) -> WebSpec:
    table.allow("listen", *secret_keys("token"))
    listen = table.text("listen", "127.0.0.1:8080")
    with table.blame("listen"):
        host, port = parse_address(listen)
    token = read_secret(table, "token")
    if token is None and not is_loopback(host):
        table.fail(
            "listen",
            f"other machines can reach {host}, so it needs a token. Add token_env or token_file, "
            f'or listen on "127.0.0.1:{port}".',
        )
    return WebSpec(host, port, token)


def parse_address(text: str) -> tuple[str, int]:
    """The host and port of `HOST:PORT`.

    >>> parse_address("[::1]:8080")
    ('::1', 8080)
    """
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) > 65535:
        raise InputError(f'{text!r} is not HOST:PORT, such as "127.0.0.1:8080".')
    return match[1] or match[2], int(match[3])


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
