"""Results on the broker."""

from collections.abc import Sequence

import msgspec

from monitor.clients.mqtt_outgoing import DeniedError, Message, Publishing
from monitor.config.notify import MqttTopic, Route
from monitor.records import Event, Output
from monitor.sinks.destination import Destination, Notifier


class RetainedResults(Destination):
    """The latest forecast of each mode, and the state of each alert."""

    name = "mqtt"
    batch = 1000
    is_on_broker = True

    def __init__(self, broker: Publishing) -> None:
        self._broker = broker
        self._denied: Message | None = None

    def encode(self, output: Output) -> list[bytes]:
        rows = [(f"forecasts/{f.asset}/{f.mode}", f.finite_row()) for f in output.forecasts]
        rows += [
            (f"alerts/{e.asset}/{e.name}", e.row()) for e in output.events if e.kind == "alert"
        ]
        return [f"borewatch/{topic}\n".encode() + msgspec.json.encode(row) for topic, row in rows]

    def send(self, records: Sequence[bytes]) -> None:
        parts = (record.partition(b"\n") for record in records)
        messages = [(topic.decode(), body) for topic, _, body in parts]
        try:
            if self._denied in messages:  # alone first, or each try would repeat those before it
                self._broker.publish([self._denied], retain=True)
            self._denied = None
            self._broker.publish(messages, retain=True)
        except DeniedError as error:
            self._denied = error.message
            raise


class TopicNotifier(Notifier):
    """Alerts as a stream on one topic, not retained."""

    is_on_broker = True

    def __init__(self, route: Route, target: MqttTopic, broker: Publishing):
        super().__init__(route)
        self._topic, self._broker = target.topic, broker

    def notify(self, event: Event) -> None:
        self._broker.publish([(self._topic, msgspec.json.encode(event.row()))], retain=False)
