"""`borewatch demo`."""

import logging
import secrets
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.common import positive_option
from monitor.errors import InputError, blame

if TYPE_CHECKING:
    from monitor.config.plant import Plant
    from monitor.config.web import WebOptions
    from monitor.runtime.live import Monitor

_NOTICE = "This is a simulated plant. One of its days passes every 20 seconds."


def command(
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help="Stop after this long, such as 30s."),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="By default 127.0.0.1:8080, or else a free port."),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="LOG", help="Only write a simulated strainer's log, to practise on."),
    ] = None,
) -> None:
    """Watch a simulated plant, with no servers or setup."""
    if export is None:
        _watch(duration, listen)
    elif duration or listen:
        raise InputError("--export only writes a log. Leave out --for and --listen.")
    else:
        _write_export(export)


def _write_export(path: Path) -> None:
    from monitor.sinks.files import open_rows
    from simulators.export import export_rows

    if path.exists():
        raise InputError(f"{path} exists, and may be a real log. Remove it, or give another name.")
    with open_rows(path) as log:
        log.write(export_rows())
    logging.getLogger(__name__).info("wrote %s rows to %s", f"{log.count:,}", path)


def _watch(duration: str | None, listen: str | None) -> None:
    from monitor.cli.demo_view import watch
    from monitor.runtime.live import Monitor
    from simulators.broker import embedded_broker
    from simulators.demo import demo_plant, with_shutdowns

    seconds = positive_option("--for", duration, "time")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="borewatch-")))
        web = _web_options(listen, folder)
        plant = replace(demo_plant(folder, stack.enter_context(embedded_broker())), web=web)
        plant = with_shutdowns(plant, time.time_ns())
        monitor = stack.enter_context(Monitor(plant))
        address = _serve(stack, plant, monitor, any_port=listen is None)
        print(f"{_NOTICE}\nOpen {address} to see the page. Ctrl-C stops the demo.", flush=True)
        stack.enter_context(monitor.in_background())
        for name in ("monitor", "simulators"):  # the table tells the rest
            logging.getLogger(name).setLevel(logging.ERROR)
        watch(plant, address, seconds, stack.enter_context(_sensors(plant)))


def _web_options(listen: str | None, folder: Path) -> "WebOptions":
    from monitor.config.endpoint import parse_address
    from monitor.config.secrets import Secret
    from monitor.config.web import WebOptions, is_loopback

    with blame("--listen"):
        options = WebOptions() if listen is None else WebOptions(*parse_address(listen))
    options = replace(options, allow_changes=True)
    if is_loopback(options.host):
        return options
    token = secrets.token_urlsafe(12)
    (folder / "token").write_text(token)
    print(f"Other machines can reach the page, so it asks for this password: {token}")
    return replace(options, token=Secret("--listen", file=folder / "token"))


def _serve(stack: ExitStack, plant: "Plant", monitor: "Monitor", *, any_port: bool) -> str:
    from monitor.config.web import WebOptions
    from monitor.web.server import AddressError, serve

    logging.getLogger(serve.__module__).setLevel(logging.WARNING)
    try:
        return stack.enter_context(serve(plant, monitor, _NOTICE))
    except AddressError:
        if not any_port:
            raise
        web = WebOptions(port=0, allow_changes=True)
        return stack.enter_context(serve(replace(plant, web=web), monitor, _NOTICE))


@contextmanager
def _sensors(plant: "Plant") -> Iterator[Callable[[], bool]]:
    """Publish on a thread, and give a function that tells when that has ended."""
    from concurrent.futures import ThreadPoolExecutor

    from monitor.store import Reader
    from simulators.demo import BACKLOG, SPEED, demo_messages
    from simulators.publish import publish

    def cleanings(asset: str) -> list[int]:
        return [work.time for _, work in store.maintenance(asset) if work.action == "cleaned"]

    stop = threading.Event()
    with Reader(plant.store.path) as store, ThreadPoolExecutor(1, "sensors") as pool:
        messages = demo_messages(plant, time.time_ns(), cleanings)
        sending = pool.submit(publish, messages, plant.mqtt, SPEED, backlog=BACKLOG, stop=stop)
        try:
            yield sending.done
        finally:
            stop.set()
        sending.result()
