"""A webhook: one alert in each POST, as its own JSON or as a chat message."""

import msgspec

from monitor.clients.http import JsonPoster
from monitor.config.endpoint import HTTP, parse_url
from monitor.config.notify import Route, Webhook
from monitor.config.web import WebOptions
from monitor.errors import blame
from monitor.records import Event
from monitor.sinks.chat import FORMS, chat_message, format_of
from monitor.sinks.destination import Notifier


class WebhookNotifier(Notifier):
    def __init__(self, route: Route, target: Webhook, web: WebOptions | None = None) -> None:
        super().__init__(route)
        text = target.url if isinstance(target.url, str) else target.url.reveal()
        with blame(route.name):
            url = parse_url(text, HTTP)
        known = format_of(url)
        self._web, self._form = web, FORMS.get(target.format or known)
        # Teams shares its hosts with flows of any other kind, which may read the event's fields.
        self._with_fields = not self._form or (target.format is None and known == "teams")
        if known == "discord":  # which otherwise reports no error for a message that it loses
            url = url._replace(query=f"{url.query}&wait=true".lstrip("&"))
        self._poster = JsonPoster(url, target.access)

    def body(self, event: Event) -> bytes:
        fields = event.row() if self._with_fields else {}
        message = self._form(chat_message(event, self._web)) if self._form else {}
        return msgspec.json.encode(fields | message)

    def notify(self, event: Event) -> None:
        self._poster.post(self.body(event))

    def close(self) -> None:
        self._poster.close()
