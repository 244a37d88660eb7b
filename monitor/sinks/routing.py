"""From the plant file to its destinations."""

import time
from collections.abc import Iterator
from contextlib import closing

from monitor.clients.mqtt_outgoing import Publishing
from monitor.clients.mqtt_publisher import Publisher
from monitor.config.notify import Alertmanager, AppriseUrl, Email, MqttTopic, Route, Webhook
from monitor.config.plant import Plant
from monitor.config.web import WebOptions
from monitor.errors import BorewatchError
from monitor.records import Event
from monitor.sinks.alertmanager import AlertmanagerNotifier
from monitor.sinks.apprise import AppriseNotifier
from monitor.sinks.destination import Destination, Notifier
from monitor.sinks.influxdb import InfluxDb
from monitor.sinks.mail import MailNotifier
from monitor.sinks.mqtt import RetainedResults, TopicNotifier
from monitor.sinks.webhook import WebhookNotifier


def destinations(plant: Plant, broker: Publishing | None = None) -> list[Destination]:
    """Everywhere that a live run's results go. Secrets are read now, and nothing connects yet.

    `broker` is the connection that results share with intake, where there is one.
    """
    broker = broker or Publisher(plant.mqtt)
    found: list[Destination] = [RetainedResults(broker)]
    if plant.influxdb:
        found.append(InfluxDb(plant.influxdb, plant.assets))
    return found + [_notifier(route, broker, plant.web) for route in plant.notify]


def send_test_alerts(plant: Plant) -> Iterator[tuple[str, str | None]]:
    """Send a test alert to each `[[notify]]`. Yields its name, and any problem."""
    message = "This is a test of Borewatch's notifications. Nothing is wrong."
    for route in plant.notify:
        try:
            with (
                closing(Publisher(plant.mqtt)) as broker,
                closing(_notifier(route, broker, plant.web)) as notifier,
            ):
                severity = route.severities[0]
                notifier.notify(
                    Event(time.time_ns(), "borewatch", "test", "test", "firing", message, severity)
                )
        except BorewatchError as error:
            yield route.name, str(error)
        else:
            yield route.name, None


def _notifier(route: Route, broker: Publishing, web: WebOptions | None) -> Notifier:
    match route.target:
        case Webhook():
            return WebhookNotifier(route, route.target, web)
        case AppriseUrl():
            return AppriseNotifier(route, route.target, web)
        case Alertmanager():
            return AlertmanagerNotifier(route, route.target)
        case Email():
            return MailNotifier(route, route.target)
        case MqttTopic():
            return TopicNotifier(route, route.target, broker)
