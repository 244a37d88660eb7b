"""What commands that run until they are stopped have in common."""

import logging
import signal
import sys
from collections.abc import Callable


def begin_service() -> None:
    """Put the time on log lines, and let a signal end the start-up quietly."""
    on_stop(sys.exit)
    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))


def on_stop(stop: Callable[[], object]) -> None:
    """Call `stop` at SIGINT and SIGTERM."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop())
