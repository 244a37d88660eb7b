"""The monitor's own figures for Prometheus, read when it asks so that the loop only counts."""

import re
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.runtime.live import retained
from monitor.runtime.ordering import Dropped
from monitor.sinks.sender import Sender
from monitor.sources.messages import Reason
from monitor.store import Outbox

_STALLED_S = 120


class Pulse:
    """Tells a loop that has stalled. Before its first turn it may take as long as it likes."""

    def __init__(self) -> None:
        self._turned: float | None = None

    def beat(self) -> None:
        self._turned = time.monotonic()

    def rest(self) -> None:
        """No turn is expected until the next `beat`."""
        self._turned = None

    def problem(self) -> str | None:
        turned = self._turned
        idle_s = 0.0 if turned is None else time.monotonic() - turned
        return f"The loop has not turned for {idle_s:.0f} s." if idle_s > _STALLED_S else None


@dataclass(slots=True)
class Counts:
    messages_received: int = 0
    readings_received: int = 0
    forecasts: int = 0
    events: int = 0
    model_failures: int = 0
    broker_connections: int = 0
    broker_connected: bool = False
    assets: int = 0
    assets_stale: int = 0
    lag_seconds: float = 0.0
    commit_seconds: float = 0.0
    last_commit_timestamp_seconds: float = 0.0


_COUNTERS = {
    "messages_received": "Messages received.",
    "readings_received": "Readings decoded from those messages.",
    "forecasts": "Forecasts stored.",
    "events": "Events stored.",
    "model_failures": "Blocks of input that an asset's model failed on, and skipped.",
    "broker_connections": "Times that the subscription was established.",
}
_GAUGES = {
    "broker_connected": "1 while subscribed to the broker.",
    "assets": "Assets in the plant file.",
    "assets_stale": "Assets that have been silent too long.",
    "lag_seconds": "How old the last reading was when it was received.",
    "commit_seconds": "From receiving the last batch of messages to its commit.",
    "last_commit_timestamp_seconds": "When the store was last committed to.",
}


class Metrics(Collector):
    def __init__(
        self,
        counts: Counts,
        rejected: Mapping[str, int],
        senders: Sequence[Sender],
        outbox: Outbox | None = None,
        without: Collection[str] = (),
    ) -> None:
        """A cluster has no `outbox`, and each of its processes is `without` some of the counts."""
        self._counts, self._rejected, self._without = counts, rejected, without
        self._senders, self._outbox = senders, outbox
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def collect(self) -> Iterator[Metric]:
        for family, figures in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, _GAUGES)):
            for name, meaning in figures.items():
                if name not in self._without:
                    yield family(f"borewatch_{name}", meaning, getattr(self._counts, name))
        reasons = dict.fromkeys((*get_args(Reason), *get_args(Dropped), retained.REASON), 0)
        counts = {re.sub(r"\W+", "_", r): n for r, n in (reasons | dict(self._rejected)).items()}
        yield _by("reason", "rejected_total", "Messages and readings that were not used.", counts)
        yield from self._queues()

    def _queues(self) -> Iterator[Metric]:
        senders, outbox = self._senders, self._outbox
        depths = [outbox.depth[s.name] if outbox else s.in_hand for s in senders]
        figures: list[tuple[str, str, Sequence[float]]] = [
            ("queue_depth", "Records that wait.", depths),
            ("destination_up", "0 while sending fails.", [s.problem is None for s in senders]),
            ("sent_total", "Records delivered.", [s.sent for s in senders]),
            ("set_aside_total", "Records refused for good.", [s.refused for s in senders]),
        ]
        if outbox:
            dropped = [outbox.dropped[s.name] for s in senders]
            figures.append(("queue_dropped_total", "Records dropped from a full queue.", dropped))
        for name, meaning, values in figures:
            by_name = {sender.name: value for sender, value in zip(senders, values, strict=True)}
            yield _by("destination", name, meaning, by_name)


def _by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> Metric:
    family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = family(f"borewatch_{name}", meaning, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric
