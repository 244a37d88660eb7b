"""Alerts to any service that Apprise knows."""

import logging

from monitor.clients.failures import UnavailableError
from monitor.config.notify import AppriseUrl, Route
from monitor.config.web import WebOptions
from monitor.errors import InputError
from monitor.records import Event
from monitor.sinks.chat import chat_message
from monitor.sinks.destination import Notifier


class AppriseNotifier(Notifier):
    def __init__(self, route: Route, target: AppriseUrl, web: WebOptions | None) -> None:
        super().__init__(route)
        try:
            import apprise
        except ImportError:
            raise InputError(
                f"{route.name}: Apprise is not installed. Install Borewatch with its extra, as in "
                "pip install '.[apprise]'."
            ) from None
        logging.getLogger("apprise").disabled = True  # its lines may quote the secret address
        self._web, self._service = web, apprise.Apprise()
        if not self._service.add(
            target.url if isinstance(target.url, str) else target.url.reveal()
        ):
            raise InputError(f"{route.name}: Apprise does not know this address. Check its form.")

    def notify(self, event: Event) -> None:
        from apprise import NotifyFormat, NotifyType

        message = chat_message(event, self._web)
        grave = {"warning": NotifyType.WARNING, "critical": NotifyType.FAILURE}
        kind = grave.get(event.severity, NotifyType.INFO)
        # Apprise does not tell a refusal from an outage, so nothing is ever given up.
        if not self._service.notify(
            title=message.title,
            body="\n".join(filter(None, (message.text, message.when, message.link))),
            body_format=NotifyFormat.TEXT,
            notify_type=NotifyType.SUCCESS if event.state == "resolved" else kind,
        ):
            raise UnavailableError("Apprise could not send it. Try the address with `apprise -vv`.")
