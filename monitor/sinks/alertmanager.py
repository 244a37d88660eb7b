"""Prometheus Alertmanager, which forgets an alert that is not sent again."""

import time
from collections.abc import Sequence
from urllib.parse import urlsplit

import msgspec

from monitor.clients.http import JsonPoster
from monitor.config.notify import Alertmanager, Route
from monitor.records import DAY, SECOND, Event, iso_time
from monitor.sinks.destination import Firing, Notifier

RESEND_S = 20.0
# Long, because an alert must not resolve only because the monitor is down for a while.
_VALID_FOR = DAY
# Nothing resolves a test, and it must outlast the time for which Alertmanager groups alerts.
_TEST_VALID_FOR = 300 * SECOND
_BACKDATED = 2 * SECOND
"""An end that lies ahead on Alertmanager's clock, however little, leaves the alert firing."""
_MOST_BEHIND = 10 * SECOND


class AlertmanagerNotifier(Notifier):
    def __init__(self, route: Route, target: Alertmanager) -> None:
        super().__init__(route)
        self._poster = JsonPoster(urlsplit(f"{target.url}/api/v2/alerts"), target.access)
        self._resent_at = -RESEND_S
        self._skew = 0
        """By how much Alertmanager's clock is ahead of ours."""

    def notify(self, event: Event) -> None:
        self._post([event])

    def tend(self, firing: Firing) -> None:
        """Send all that fire again, since a restarted Alertmanager has lost them."""
        if time.monotonic() - self._resent_at >= RESEND_S:
            if events := [event for event in firing() if self.wants(event)]:
                self._post(events)
            self._resent_at = time.monotonic()

    def close(self) -> None:
        self._poster.close()

    def _post(self, events: Sequence[Event]) -> None:
        """Where the answer shows that we had misjudged Alertmanager's clock, post again."""
        for _ in range(2):
            now = time.time_ns() + self._skew - _BACKDATED
            theirs = self._poster.post(msgspec.json.encode([_alert(e, now) for e in events]))
            if theirs is None or 0 <= theirs - now <= _MOST_BEHIND:
                return
            self._skew = theirs - time.time_ns()


def _alert(event: Event, now: int) -> dict[str, object]:
    """Alertmanager goes by its clock, and the samples' may be far behind it or ahead."""
    valid_for = _VALID_FOR if event.kind == "alert" else _TEST_VALID_FOR
    return {
        "labels": {
            "alertname": event.name,
            "asset": event.asset,
            "severity": event.severity,
            "job": "borewatch",
        },
        "annotations": {"summary": event.message, "id": event.id, "time": iso_time(event.time)},
        "startsAt": iso_time(min(event.time, now)),
        "endsAt": iso_time(now + valid_for if event.state == "firing" else now),
    }
