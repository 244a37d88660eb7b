"""`[web]`: where the page and the API listen."""

import ipaddress
from dataclasses import dataclass

from monitor.config.endpoint import parse_address
from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table


@dataclass(frozen=True)
class WebOptions:
    host: str = "127.0.0.1"
    port: int = 8080
    """0 takes any free port."""
    token: Secret | None = None


def read_web(table: Table) -> WebOptions:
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
    return WebOptions(host, port, token)


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
