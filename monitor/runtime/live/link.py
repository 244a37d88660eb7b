"""What the state of the connection means for the monitor: its listening clock, and gap events."""

import logging
import time
from collections.abc import Iterable

from monitor.records import SECOND, Event
from monitor.runtime.live.clocks import SteadyClock
from monitor.runtime.ordering import Moment
from monitor.sources.mqtt import Subscription
from monitor.units import say_duration

logger = logging.getLogger(__name__)

PLANT_WIDE = "borewatch"
"""The `asset` of events about the monitor itself."""
_LONGEST_STEP = SECOND // 4
_SETTLING = 5 * SECOND
_CLOCK_HOLD = 15 * SECOND
"""Short, because after a true step ahead the samples' own times look wrong for as long."""


class Link:
    def __init__(
        self, url: str, listening: int, last_alive: int | None, firing: Iterable[Event]
    ) -> None:
        self.events: list[Event] = []
        """For the caller to take away."""
        self.connections = 0
        self.listening_since: int | None = None
        """From when silence counts: the first try of the broker, or the last step of the clock."""
        self._clock = SteadyClock(_CLOCK_HOLD)
        self._url, self._listening, self._last_alive = url, listening, last_alive
        self._reported = any((e.asset, e.name) == (PLANT_WIDE, "broker") for e in firing)
        self._up = False
        self._problems: set[str] = set()
        self._stepped = time.monotonic_ns()
        self._settled = listening

    def follow(self, subscription: Subscription, behind: bool) -> Moment:
        """Note what the last poll showed, and read the clocks."""
        wall, now = self._clock.now(), time.monotonic_ns()
        if self._clock.step:
            self._note_step(self._clock.step, wall)
        if self.listening_since is None and (subscription.is_subscribed or subscription.problem):
            self.listening_since = wall
        step, self._stepped = min(now - self._stepped, _LONGEST_STEP), now
        if subscription.is_subscribed:
            if not self._up:
                self._come_up(subscription, wall)
            # While we trail the broker, what a row waits for may be further down our own queue.
            self._listening += step // 10 if behind else step
        elif subscription.problem:
            self._go_down(subscription.problem, wall)
        self._up = subscription.is_subscribed
        return Moment(wall, self._listening, self._listening < self._settled or not self._up)

    def _note_step(self, step: int, wall: int) -> None:
        if self.listening_since is not None:
            self.listening_since = wall
        way, size = "ahead" if step > 0 else "back", say_duration(abs(step) / SECOND)
        self._tell(wall, "clock", "noted", f"The system clock was set {way} by {size}.", "warning")

    def _come_up(self, subscription: Subscription, wall: int) -> None:
        resumed = self.connections > 0 or self._last_alive is not None
        if resumed:
            self._settled = self._listening + _SETTLING
        if self.connections == 0 and self._last_alive is not None:
            away = say_duration(max(wall - self._last_alive, 0) / SECOND)
            self._tell(wall, "restart", "noted", f"The monitor was away for {away}.", "info")
        if self._reported:
            self._tell(wall, "broker", "resolved", f"Broker {self._url} is back.", "info")
        if resumed and not subscription.session_kept:
            cure = "The broker needs persistence, and no other client may use the monitor's id."
            if subscription.expiry_s is not None:
                cure += f" It keeps a session for only {say_duration(subscription.expiry_s)}."
            message = (
                f"Broker {self._url} had no session for the monitor, so whatever was published "
                f"while it was away is lost. {cure}"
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
