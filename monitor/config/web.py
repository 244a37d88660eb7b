"""`[web]`: where the page and the API listen."""

import ipaddress
from dataclasses import dataclass
from urllib.parse import quote

from monitor.config.endpoint import HTTP, parse_address, read_server
from monitor.config.secrets import Secret, read_secret, secret_keys
from monitor.config.table import Table


@dataclass(frozen=True)
class WebOptions:
    host: str = "127.0.0.1"
    port: int = 8080
    """0 takes any free port."""
    token: Secret | None = None
    allow_changes: bool = False
    url: str | None = None
    """The page's address as its users reach it, with no closing slash."""

    def link(self, asset: str | None = None) -> str | None:
        """To the fleet or to an asset's page, where `url` is set."""
        place = "" if asset is None else f"#/assets/{quote(asset, safe='')}"
        return self.url and f"{self.url}/{place}"


def read_web(table: Table) -> WebOptions:
    table.allow("listen", "allow_changes", "url", *secret_keys("token"))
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
    url = read_server(table, "url", HTTP).geturl() if "url" in table else None
    link = url and quote(url, safe="/:%[]")
    return WebOptions(host, port, token, table.flag("allow_changes", False), link)


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
