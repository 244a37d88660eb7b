"""From a message on a topic to readings, maintenance or a refusal. No I/O and no clock."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.config.sparkplug import NAMESPACE
from monitor.records import State
from monitor.sources.feeds import read_work
from monitor.sources.json_limits import parse_json
from monitor.sources.messages import Item, UnusableError, excerpt, summarise
from monitor.sources.sparkplug import SparkplugHost
from monitor.sources.tally import Tally
from monitor.sources.topics import Rules, Topic

SENSORS = "borewatch/sensors/"
MAINTENANCE = "borewatch/maintenance/"
MAX_BYTES = 16 * 2**20


class Decoder:
    """Knows the topics of a plant's assets, and what each one carries."""

    def __init__(self, assets: Collection[AssetSpec], options: LogOptions) -> None:
        self.tally = Tally()
        """What has been left out, by the reasons that a log gives, and what has been warned of."""
        self._rules = Rules(assets, options, self.tally)
        self.sources = signals_by_topic(assets)
        self._heard: dict[str, Topic] = {}
        self._sparkplug = SparkplugHost(assets)

    @property
    def changed(self) -> bool:
        """Whether `state` has to be saved before the messages so far are acknowledged."""
        return self._sparkplug.changed

    def state(self) -> State:
        return self._sparkplug.state()

    def restore(self, state: State) -> None:
        self._sparkplug.restore(state)

    def filters(self) -> list[str]:
        """What to subscribe to. None overlap, since a broker may send a copy for each match."""
        own = [topic for topic in self.sources if not topic.startswith((SENSORS, MAINTENANCE))]
        return [f"{SENSORS}#", f"{MAINTENANCE}#", *own, *self._sparkplug.filters()]

    def decode(self, topic: str, payload: bytes, arrival: int) -> Sequence[Item]:
        """What a message holds, with at most one refusal. No payload makes it raise.

        It is empty for a message that only holds other tags or devices of a topic that is in use.
        """
        known = self._topic(topic)
        try:
            if len(payload) > MAX_BYTES:
                raise UnusableError("too large", f"it is over {MAX_BYTES >> 20} MiB. Split it.")
            if known:
                return known.read(parse_json(payload), arrival)
            return self._decode_other(topic, payload, arrival)
        except UnusableError as fault:
            return [summarise([fault], known.asset if known else "")]

    def _decode_other(self, topic: str, payload: bytes, arrival: int) -> Sequence[Item]:
        if (items := self._sparkplug.decode(topic, payload, arrival)) is not None:
            return items
        asset = topic.removeprefix(MAINTENANCE)
        if asset != topic and asset in self._rules.times:
            return [read_work(asset, self._rules.times[asset], parse_json(payload), arrival)]
        raise UnusableError(
            "unknown topic", f"no asset or signal of the plant file has the topic {excerpt(topic)}."
        )

    def _topic(self, name: str) -> Topic | None:
        """A fleet has many topics, so each is set up when it is first heard."""
        topic = self._heard.get(name)
        if topic is None and name in self.sources:
            topic = self._heard[name] = Topic(name, self.sources[name], self._rules)
        return topic


def signals_by_topic(assets: Iterable[AssetSpec]) -> dict[str, dict[tuple[str, int], str]]:
    """For each topic of JSON, the `from` of each signal that it may carry, by asset and column."""
    sources: dict[str, dict[tuple[str, int], str]] = defaultdict(dict)
    for spec in assets:
        for topic, column in _topics(spec):
            sources[topic][spec.id, column] = spec.signals[column].source
    return dict(sources)


def _topics(spec: AssetSpec) -> Iterable[tuple[str, int]]:
    """Each topic on which a signal may arrive, with the signal's column."""
    sources = {signal.source for signal in spec.signals}
    for column, signal in enumerate(spec.signals):
        if signal.topic:
            if not signal.topic.startswith(NAMESPACE):
                yield signal.topic, column
            continue
        yield f"{SENSORS}{spec.id}", column
        yield f"{SENSORS}{spec.id}/{signal.source}", column
        if signal.name not in sources:  # a source such as "P #1" cannot be a topic
            yield f"{SENSORS}{spec.id}/{signal.name}", column
