"""The thread that drains one destination's queue, so that its trouble delays nothing else."""

import logging
import random
import threading
import traceback
from collections.abc import Iterable, Sequence
from typing import Protocol

from monitor.clients.failures import UnavailableError
from monitor.errors import BorewatchError
from monitor.records import Event
from monitor.sinks.destination import Destination, deliver

logger = logging.getLogger(__name__)

_FIRST_WAIT_S = 0.25
_LONGEST_WAIT_S = 8.0
_LONGEST_RETRY_AFTER_S = 3600.0
_LOGGED_PER_OUTAGE = 5


class Queue(Protocol):
    """Numbered records that wait under each destination's name, oldest first."""

    def peek(self, name: str, limit: int, /) -> Sequence[tuple[int, bytes]]: ...
    def remove(self, name: str, up_to_id: int, /) -> None: ...
    def set_aside(self, name: str, record_id: int, reason: str, /) -> None: ...
    def firing(self) -> Iterable[Event]: ...


class Sender(threading.Thread):
    """Sends each record at least once and in order, backing off while the destination is away."""

    def __init__(self, destination: Destination, queue: Queue) -> None:
        super().__init__(name=destination.name, daemon=True)
        self._destination, self._queue = destination, queue
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._abandoned = False
        self._wait_s = _FIRST_WAIT_S
        self._logged: set[str] = set()
        self.problem: str | None = None
        """Why the destination cannot be reached, while it cannot."""
        self.sent = self.refused = 0
        self.in_hand = 0
        """The size of the batch that is being sent. More may wait behind it."""

    def wake(self) -> None:
        """Say that records have been queued. It does not cut a back-off short."""
        self._woken.set()

    def stop(self, seconds: float = 3.0) -> None:
        """Send what waits for at most this long. The rest stays in the queue."""
        self._stopping.set()
        self.wake()
        if self.is_alive():
            self.join(seconds)
        self._abandoned = True

    def run(self) -> None:
        while not self._abandoned:
            self._woken.clear()
            stopping = self._stopping.is_set()  # read first, so that no last record is missed
            try:
                busy = self._send_waiting()
                if not busy and not stopping:
                    self._destination.tend(self._queue.firing)
            except Exception as error:  # whatever it was, the records are still in the queue
                self._report(error)
                if stopping or not self._back_off(error):
                    break
                continue
            self._recover()
            if not busy:
                if stopping:
                    break
                self._woken.wait(1.0)
        self._destination.close()

    def _back_off(self, error: Exception) -> bool:
        """Pause, and say whether to try again. A stop earns one more try, unless asked to wait."""
        asked_s = error.retry_after_s if isinstance(error, UnavailableError) else 0.0
        pause_s = max(self._wait_s * random.uniform(0.7, 1), min(asked_s, _LONGEST_RETRY_AFTER_S))
        self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
        return not (self._stopping.wait(pause_s) and asked_s > 0)

    def _recover(self) -> None:
        if self.problem:
            logger.info("%s takes records again.", self.name)
        self.problem, self._wait_s = None, _FIRST_WAIT_S
        self._logged.clear()

    def _send_waiting(self) -> bool:
        """Send one batch, and say whether there was any."""
        waiting = self._queue.peek(self.name, self._destination.batch)
        settled, self.in_hand = 0, len(waiting)
        for count, refusal in deliver(self._destination, [record for _, record in waiting]):
            if self._abandoned:  # the queue may be closed by now
                break
            settled += count
            last_id, _ = waiting[settled - 1]
            if refusal is None:
                self._queue.remove(self.name, last_id)
                self.sent += count
            else:
                self._set_aside(last_id, refusal)
        return bool(waiting)

    def _set_aside(self, record_id: int, reason: str) -> None:
        self._queue.set_aside(self.name, record_id, reason)
        self.refused += 1
        if self.refused.bit_count() == 1:  # ever more rarely
            logger.warning("%s: %s Records set aside so far: %d.", self.name, reason, self.refused)

    def _report(self, error: Exception) -> None:
        # The text of an unforeseen error could quote a header or an address, and so a secret.
        problem = str(error) if isinstance(error, BorewatchError) else f"{type(error).__name__}."
        is_news = problem not in self._logged and len(self._logged) < _LOGGED_PER_OUTAGE
        if is_news and not self._abandoned:
            self._logged.add(problem)
            logger.debug("Raised at:\n%s", "".join(traceback.format_tb(error.__traceback__)))
            logger.warning("%s: %s Its records wait, and will be sent again.", self.name, problem)
        self.problem = problem
