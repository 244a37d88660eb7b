"""What the state of the connection means for the monitor: its listening clock, and gap events."""

import logging
import time
from collections.abc import Iterable

from monitor.records import SECOND, Event
from monitor.runtime.ordering import Moment
from monitor.sources.mqtt import Subscription
from monitor.units import say_duration

logger = logging.getLogger(__name__)

PLANT_WIDE = "borewatch"
"""The `asset` of events about the monitor itself."""
_LONGEST_STEP = SECOND // 4
_SETTLING = 5 * SECOND


class Link:
    def __init__(
        self, url: str, listening: int, last_alive: int | None, firing: Iterable[Event]
    ) -> None:
        self.events: list[Event] = []
        """For the caller to take away."""
        self.connections = 0
        self._url, self._listening, self._last_alive = url, listening, last_alive
        self._reported = any((e.asset, e.name) == (PLANT_WIDE, "broker") for e in firing)
        self._up = False
        self._problems: set[str] = set()
        self._stepped = time.monotonic_ns()
        self._settled = listening

    def follow(self, subscription: Subscription, behind: bool) -> Moment:
        """Note what the last poll showed, and read the clocks."""
        wall, now = time.time_ns(), time.monotonic_ns()
        step, self._stepped = min(now - self._stepped, _LONGEST_STEP), now
        if subscription.is_subscribed:
            if not self._up:
                self._come_up(subscription.session_kept, wall)
            # While we trail the broker, what a row waits for may be further down our own queue.
            self._listening += step // 10 if behind else step
        elif subscription.problem:
            self._go_down(subscription.problem, wall)
        self._up = subscription.is_subscribed
        return Moment(wall, self._listening, self._listening < self._settled or not self._up)

    def _come_up(self, session_kept: bool, wall: int) -> None:
        resumed = self.connections > 0 or self._last_alive is not None
        if resumed:
            self._settled = self._listening + _SETTLING
        if self.connections == 0 and self._last_alive is not None:
            away = say_duration(max(wall - self._last_alive, 0) / SECOND)
            self._tell(wall, "restart", "noted", f"The monitor was away for {away}.", "info")
        if self._reported:
            self._tell(wall, "broker", "resolved", f"Broker {self._url} is back.", "info")
        if resumed and not session_kept:
            message = (
                f"Broker {self._url} had no session for the monitor, so whatever was published "
                "while it was away is lost. The broker needs persistence switched on."
            )
            self._tell(wall, "session-lost", "noted", message, "warning")
        self.connections += 1
        self._reported, self._problems = False, set()

    def _go_down(self, problem: str, wall: int) -> None:
        message = f"Broker {self._url}: {problem}. Trying again."
        if not self._reported:
            self._tell(wall, "broker", "firing", message, "warning")
        elif problem not in self._problems:
            logger.warning("%s", message)
        self._reported = True
        self._problems.add(problem)

    def _tell(self, wall: int, name: str, state: str, message: str, severity: str) -> None:
        logger.log(logging.WARNING if severity == "warning" else logging.INFO, "%s", message)
        self.events.append(Event(wall, PLANT_WIDE, "gap", name, state, message, severity))
