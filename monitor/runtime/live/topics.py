"""Topics as RabbitMQ delivers them: it keeps them as AMQP keys, so `P.101` arrives as `P/101`."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from monitor.config.assets import AssetSpec
from monitor.config.sparkplug import NAMESPACE, sparkplug_address
from monitor.sources.payloads import MAINTENANCE, SENSORS

logger = logging.getLogger(__name__)

_AS_DELIVERED = str.maketrans(".*", "/+")
_SPARKPLUG_KINDS = ("BIRTH", "DATA", "DEATH")


class TopicRepair:
    """Gives a changed topic its spelling back, where only one of the plant's can be meant."""

    def __init__(self, assets: Collection[AssetSpec]) -> None:
        meanings: dict[str, set[str]] = defaultdict(set)
        for topic in _topics(assets):
            meanings[topic.translate(_AS_DELIVERED)].add(topic)
        self._originals: dict[str, str] = {}
        for delivered, (topic, *others) in meanings.items():
            if others:
                names = " and ".join(sorted(meanings[delivered]))
                logger.warning("On RabbitMQ, the topics %s are one and the same.", names)
            elif topic != delivered:
                self._originals[delivered] = topic
        addresses = (sparkplug_address(s.topic) for spec in assets for s in spec.signals)
        self._nodes = [
            (
                re.compile(rf"{_pattern(NAMESPACE + group)}/(\w+)/{_pattern(node)}(/.*)?"),
                group,
                node,
            )
            for group, node in {address[:2] for address in addresses if address}
        ]

    def __call__(self, topic: str) -> str:
        if original := self._originals.get(topic):
            return original
        # Devices that no signal names still count in their node's sequence numbers.
        if self._nodes and not topic.startswith((NAMESPACE, SENSORS)):
            for pattern, group, node in self._nodes:
                if match := pattern.fullmatch(topic):
                    return f"{NAMESPACE}{group}/{match[1]}/{node}{match[2] or ''}"
        return topic


def _topics(assets: Iterable[AssetSpec]) -> Iterator[str]:
    for spec in assets:
        yield MAINTENANCE + spec.id
        for signal in spec.signals:
            if address := sparkplug_address(signal.topic):
                group, node, device = address
                if device:
                    yield from (
                        f"{NAMESPACE}{group}/D{k}/{node}/{device}" for k in _SPARKPLUG_KINDS
                    )
            elif signal.topic:
                yield signal.topic
            else:
                yield SENSORS + spec.id
                yield from (f"{SENSORS}{spec.id}/{name}" for name in (signal.source, signal.name))


def _pattern(levels: str) -> str:
    return re.escape(levels.translate(_AS_DELIVERED))
