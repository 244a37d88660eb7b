"""A JSON log of a gateway's messages, read by the very code that reads them live."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.errors import InputError
from monitor.records import YEAR_2000
from monitor.sources import tally as counted
from monitor.sources.json_limits import parse_json
from monitor.sources.logs.formats import flatten, json_documents
from monitor.sources.logs.names import Column, Finder
from monitor.sources.logs.spool import Rows
from monitor.sources.logs.wiring import log_name
from monitor.sources.messages import Reading, Refusal, UnusableError
from monitor.sources.payloads import signals_by_topic
from monitor.sources.points import senml
from monitor.sources.points.offered import offered_points, samples_of
from monitor.sources.points.senders import MIXED
from monitor.sources.points.shapes import PLAIN_TIMES, Shapes, key_word
from monitor.sources.tally import Tally
from monitor.sources.times import parse_time
from monitor.sources.topics import Rules, Topic
from monitor.sources.vocabulary import VALUE_NAMES

_FIRST_DOCUMENTS = 2000
_BLOCK = 50_000
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[/-]\d\d?[/-]\d\d")
_MOST_MIXED = 20  # readings: a device that is replaced costs fewer


class PayloadLog:
    """A line is a payload, or an object with a `topic` and a `payload`."""

    def __init__(self, specs: Sequence[AssetSpec], options: LogOptions, tally: Tally) -> None:
        self._rules, self._tally = Rules(specs, options, tally), tally
        self._specs = specs
        self._by_topic = signals_by_topic(specs)
        self._names = {
            (s.id, n): log_name(s, one) for s in specs for n, one in enumerate(s.signals)
        }
        self._topics: dict[str | None, Topic] = {}
        self.messages = 0
        self.refusal = ""
        """The first, in words."""

    @property
    def found(self) -> set[tuple[str, int]]:
        return {place for topic in self._topics.values() for place in topic.found}

    @property
    def by_topic(self) -> bool:
        return any(self._topics)

    @property
    def is_routed(self) -> bool:
        """Whether topics or a field have told the assets apart."""
        return self.by_topic or any(topic.names_assets for topic in self._topics.values())

    def describe(self) -> dict[str, str]:
        return {
            "format": "JSON, read as live payloads are" + ", by topic" * self.by_topic,
            "rows": f"{self.messages:,}, one per message",
            "time": "that of each sample",
        }

    def readings(self, documents: Iterator[Any]) -> Iterator[Reading]:
        mixed = self._tally.skipped[MIXED]
        for document in documents:
            self.messages += 1
            try:
                items = self._read(document)
            except (UnusableError, RecursionError):
                self._tally.skip(counted.NOT_JSON, 1)
                continue
            for item in items:
                if isinstance(item, Reading):
                    yield item
                elif isinstance(item, Refusal):
                    self.refusal = self.refusal or item.detail
                    if self._tally.skipped[MIXED] > mixed + _MOST_MIXED:
                        raise InputError(item.detail)

    def rows(self, documents: Iterator[Any], width: int) -> Iterator[Rows]:
        """In SI. Their `series` are places among the assets."""
        places, readings = {s.id: n for n, s in enumerate(self._specs)}, self.readings(documents)
        while block := list(itertools.islice(readings, _BLOCK)):
            yield Rows(
                np.array([places[reading.asset] for reading in block], np.int32),
                np.array([reading.time for reading in block], np.int64),
                np.array([r.values + [np.nan] * (width - len(r.values)) for r in block]),
            )

    def _read(self, document: Any) -> Sequence[object]:
        name, arrival = None, None
        if is_envelope(document):
            if document["topic"] in self._by_topic:
                name, arrival, document = document["topic"], _arrival(document), opened(document)
            elif self.by_topic:
                self._tally.skip("messages of other topics", 1, document["topic"])
                return ()
        if name not in self._topics:
            sources = self._names if name is None else self._by_topic[name]
            self._topics[name] = Topic(name or "", sources, self._rules, is_log=True)
        return self._topics[name].read(document, arrival)


def is_envelope(document: Any) -> bool:
    return type(document) is dict and type(document.get("topic")) is str and "payload" in document


def opened(envelope: Mapping[str, Any]) -> Any:
    payload = envelope["payload"]
    return parse_json(payload.encode(errors="replace")) if type(payload) is str else payload


def _arrival(envelope: Mapping[str, Any]) -> int | None:
    """`tst` is where `mosquitto_sub` writes it."""
    stamp = next((envelope[key] for key in ("tst", *PLAIN_TIMES) if key in envelope), None)
    try:
        return parse_time(re.sub(r"Z(?=[-+]\d)", "", str(stamp)))
    except InputError:
        return None


def first_documents(content: IO[bytes], names: Sequence[str]) -> list[Any]:
    documents = json_documents(content, names, Tally(quiet=True))
    first = itertools.islice(documents, _FIRST_DOCUMENTS)
    return [d[:_FIRST_DOCUMENTS] if type(d) is list else d for d in first]


def offered_names(first: Sequence[Any], options: LogOptions) -> dict[str, str]:
    """Each name that a `from` could be, with its topic where the log gives topics."""
    shapes = Shapes(options)
    names: dict[str, str] = {}
    for document in first:
        with suppress(UnusableError, RecursionError):
            topic, payload = (
                (document["topic"], opened(document)) if is_envelope(document) else ("", document)
            )
            if topic or not any(names.values()):
                names |= {point.source: topic for point in offered_points(payload, shapes)}
    return names


def is_plain_table(first: Sequence[Any], options: LogOptions) -> bool:
    """Whether the documents are flat rows of one kind, as those of a CSV file are."""
    shapes, kinds = Shapes(options), set()
    for document in first:
        if senml.is_pack(document):
            return False
        for row in samples_of(document, None):
            if type(row) is not dict:
                continue
            shape = shapes.of(row)
            is_named = bool(shape.tags and shape.values)
            if is_envelope(row) or any(type(cell) in (dict, list) for cell in row.values()):
                return False
            if shape.own_times or (is_named and key_word(shape.values[0]) not in VALUE_NAMES):
                return False
            if shape.times and (time := row[shape.times[0]]) is not None:
                kinds.add((is_named and shape.tags[0], shape.times[0], _size_of(time)))
    return len(kinds) <= 1


def _size_of(time: Any) -> int:
    """Tells text from numbers, and Unix times in seconds from those in a finer unit."""
    return -1 if type(time) is str else sum(abs(time) > size for size in (1e11, 1e14, 1e17))


def needs_table(
    first: Sequence[Any],
    specs: Sequence[AssetSpec],
    options: LogOptions,
    some_are_text: bool = False,
) -> bool:
    """Whether nested documents hold what only a whole file settles, and can be read as a table.

    That is elapsed time, the order of day and month, rows from the newest down, or a name or a
    number that is spelt in another way. `some_are_text`: not all of the signals need be numbers.
    """
    tally = Tally(quiet=True)
    log = PayloadLog(specs, options, tally)
    try:
        times = np.array([reading.time for reading in log.readings(iter(first))], np.int64)
    except InputError:
        return False
    rows = [flatten(row) for d in first for row in samples_of(d, None)[:100] if type(row) is dict]
    finder = Finder(map(Column, dict.fromkeys(key for row in rows for key in row)))
    in_table = {
        (spec.id, n)
        for spec in specs
        for n, signal in enumerate(spec.signals)
        if finder.find(log_name(spec, signal)) is not None
    }
    named = {point.source for point in offered_points(first[0], Shapes(options))} if first else ()
    is_tagged = bool(rows) and any(name in rows[0].values() for name in named) and _is_flat(rows[0])
    if log.by_topic or not (in_table or is_tagged):
        return False
    unread = tally.skipped[counted.NO_TIME] + tally.skipped[counted.UNSET_CLOCK]
    unread += 0 if some_are_text else tally.skipped[counted.NOT_NUMBERS]
    steps = np.sign(np.diff(times))
    return bool(
        in_table - log.found
        or not log.found
        or unread > len(times)
        or (times < YEAR_2000).any()
        or (options.timezone and steps.sum() < 0)
        or (
            not options.date_order
            and any(type(c) is str and _DAY_OR_MONTH_FIRST.match(c) for c in rows[0].values())
        )
    )


def _is_flat(row: Mapping[str, Any]) -> bool:
    """Whether a flattened row has held no array."""
    return not any(re.search(r"\.\d+(\.|$)", key) for key in row)
