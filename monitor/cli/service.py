"""What commands that run until they are stopped have in common."""

import logging
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from monitor.config.plant import Plant
    from monitor.config.web import WebOptions
    from monitor.web.probes import Service

Listen = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="Where to serve /healthz, /readyz and /metrics, in place of the plant file's address.",
    ),
]


def begin_service() -> None:
    """Put the time on log lines, and let a signal end the start-up quietly."""
    on_stop(sys.exit)
    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))


def on_stop(stop: Callable[[], object]) -> None:
    """Call `stop` at SIGINT and SIGTERM."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop())


@contextmanager
def probed(plant: "Plant", listen: str | None, service: "Service") -> Iterator[None]:
    """Several processes on one machine share a plant file, so its address may well be taken."""
    from monitor.web.probes import serve_probes
    from monitor.web.server import AddressError

    with ExitStack() as stack:
        if listen is not None:
            stack.enter_context(serve_probes(_listening_on(listen, plant), service))
        elif plant.web:
            try:
                stack.enter_context(serve_probes(plant.web, service))
            except (AddressError, InputError) as error:
                warning = "%s This process serves no metrics; see --listen."
                logging.getLogger(__name__).warning(warning, error)
        yield


def _listening_on(listen: str, plant: "Plant") -> "WebOptions":
    from monitor.config.endpoint import parse_address
    from monitor.config.web import WebOptions, is_loopback

    token = plant.web.token if plant.web else None
    with blame("--listen"):
        host, port = parse_address(listen)
        if token is None and not is_loopback(host):
            raise InputError(
                f"other machines can reach {host}, so it needs token_env or token_file under [web]."
            )
    return WebOptions(host, port, token)
