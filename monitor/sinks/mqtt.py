"""Results on the broker, over a connection of their own so that they never delay intake."""

from collections.abc import Sequence

import msgspec

from monitor.clients.mqtt import IN_FLIGHT, Publisher
from monitor.config.mqtt import MqttOptions
from monitor.config.notify import MqttTopic, Route
from monitor.records import Event, Output
from monitor.sinks.destination import Destination, Firing, Notifier


class RetainedResults(Destination):
    """The latest forecast of each mode, and the state of each alert."""

    name = "mqtt"
    batch = IN_FLIGHT

    def __init__(self, options: MqttOptions) -> None:
        self._publisher = Publisher(options)

    def encode(self, output: Output) -> list[bytes]:
        rows = [(f"forecasts/{f.asset}/{f.mode}", f.finite_row()) for f in output.forecasts]
        rows += [
            (f"alerts/{e.asset}/{e.name}", e.row()) for e in output.events if e.kind == "alert"
        ]
        return [f"borewatch/{topic}\n".encode() + msgspec.json.encode(row) for topic, row in rows]

    def send(self, records: Sequence[bytes]) -> None:
        parts = (record.partition(b"\n") for record in records)
        self._publisher.publish(((topic.decode(), body) for topic, _, body in parts), retain=True)

    def tend(self, firing: Firing) -> None:
        self._publisher.keep_alive()

    def close(self) -> None:
        self._publisher.close()


class TopicNotifier(Notifier):
    """Alerts as a stream on one topic, not retained."""

    def __init__(self, route: Route, target: MqttTopic, options: MqttOptions):
        super().__init__(route)
        self._topic, self._publisher = target.topic, Publisher(options)

    def notify(self, event: Event) -> None:
        self._publisher.publish([(self._topic, msgspec.json.encode(event.row()))], retain=False)
        self._publisher.close()  # alerts are too rare to hold a connection for
