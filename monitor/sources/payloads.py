"""From a message on a topic to readings, maintenance or a refusal. No I/O and no clock."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.config.sparkplug import NAMESPACE
from monitor.records import State
from monitor.sources.feeds import Feed, TimeField, read_work
from monitor.sources.json_limits import parse_json
from monitor.sources.messages import Item, Refusal, UnusableError, excerpt, summarise
from monitor.sources.sparkplug import SparkplugHost

SENSORS = "borewatch/sensors/"
MAINTENANCE = "borewatch/maintenance/"
MAX_BYTES = 16 * 2**20
MAX_SAMPLES = 200_000
MAX_UNUSABLE = 1000
"""Samples beyond the usable ones, after which the rest of an array is not worth the time."""


class Decoder:
    """Knows the topics of a plant's assets, and what each one carries."""

    def __init__(self, assets: Collection[AssetSpec], options: LogOptions) -> None:
        self._time_fields = {spec.id: TimeField(spec, options) for spec in assets}
        self._feeds = dict(self._build_feeds(assets))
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
        own = [topic for topic in self._feeds if not topic.startswith((SENSORS, MAINTENANCE))]
        return [f"{SENSORS}#", f"{MAINTENANCE}#", *own, *self._sparkplug.filters()]

    def decode(self, topic: str, payload: bytes, arrival: int) -> Sequence[Item]:
        """What a message holds, with at most one refusal. No payload makes it raise."""
        feeds = self._feeds.get(topic)
        try:
            if len(payload) > MAX_BYTES:
                raise UnusableError("too large", f"it is over {MAX_BYTES >> 20} MiB. Split it.")
            if feeds:
                return _read_samples(feeds, parse_json(payload), arrival)
            return self._decode_other(topic, payload, arrival)
        except UnusableError as fault:
            return [summarise([fault], feeds[0].asset if feeds else "")]

    def _decode_other(self, topic: str, payload: bytes, arrival: int) -> Sequence[Item]:
        if (items := self._sparkplug.decode(topic, payload, arrival)) is not None:
            return items
        asset = topic.removeprefix(MAINTENANCE)
        if asset != topic and asset in self._time_fields:
            return [read_work(asset, self._time_fields[asset], parse_json(payload), arrival)]
        raise UnusableError(
            "unknown topic", f"no asset or signal of the plant file has the topic {excerpt(topic)}."
        )

    def _build_feeds(self, assets: Collection[AssetSpec]) -> Iterator[tuple[str, list[Feed]]]:
        columns: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        for spec in assets:
            for topic, column in _topics(spec):
                columns[topic][spec.id].add(column)
        specs = {spec.id: spec for spec in assets}
        for topic, by_asset in columns.items():
            sources = {specs[a].signals[n].source for a in by_asset for n in by_asset[a]}
            alone = len(sources) == 1
            yield (
                topic,
                [Feed(specs[a], self._time_fields[a], by_asset[a], alone) for a in by_asset],
            )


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


def _read_samples(feeds: Sequence[Feed], document: Any, arrival: int) -> list[Item]:
    samples = document if type(document) is list else (document,)
    if len(samples) > MAX_SAMPLES:
        raise UnusableError("too large", f"it holds over {MAX_SAMPLES:,} samples. Split it.")
    stamp = arrival if len(samples) == 1 else None
    items: list[Item] = []
    faults: list[UnusableError] = []
    unusable = 0
    for number, sample in enumerate(samples, 1):
        for feed in feeds:
            try:
                if reading := feed.read(sample, stamp, faults):
                    items.append(reading)
            except UnusableError as fault:
                faults.append(fault)
                unusable += 1
        if unusable > MAX_UNUSABLE + len(items):
            detail = f"{faults[0].detail} Most samples were unusable, so only {number:,} were read."
            return [*items, Refusal(faults[0].reason, detail, feeds[0].asset)]
    if not items and not faults:
        wanted = ", ".join(map(repr, feeds[0].sources))
        raise UnusableError("no reading", f"it has no value for any of {wanted}.")
    if faults:
        items.append(summarise(faults, feeds[0].asset, len(items)))
    return items
