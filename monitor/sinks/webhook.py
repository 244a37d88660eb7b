"""A webhook: one alert as JSON in each POST."""

import msgspec

from monitor.clients.http import JsonPoster
from monitor.config.endpoint import HTTP, parse_url
from monitor.config.notify import Route, Webhook
from monitor.errors import blame
from monitor.records import Event
from monitor.sinks.destination import Notifier


class WebhookNotifier(Notifier):
    def __init__(self, route: Route, target: Webhook) -> None:
        super().__init__(route)
        text = target.url if isinstance(target.url, str) else target.url.reveal()
        with blame(route.name):
            url = parse_url(text, HTTP)
        self._poster = JsonPoster(url, target.access)

    def notify(self, event: Event) -> None:
        self._poster.post(msgspec.json.encode(event.row()))

    def close(self) -> None:
        self._poster.close()
