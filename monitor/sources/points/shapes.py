"""What each key of a JSON object is: a time, a tag, a value, a quality flag or a device."""

from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from monitor.config.logs import LogOptions
from monitor.sources import vocabulary
from monitor.sources.quality import FlagName, Kind, flag_name

PLAIN_TIMES = ("time", "timestamp", "ts", "datetime")
"""In lower case. Whatever a sample holds under one of these is meant as its time."""
_TIMES = tuple(
    dict.fromkeys(
        name
        for name in (*PLAIN_TIMES, *vocabulary.TIME_NAMES, *vocabulary.DATED_NAMES)
        if name not in ("data", "runtime", "elapsed", "elapsedtime", "seconds")
    )
)
_TAGS = (*sorted(vocabulary.TAG_NAMES, key=vocabulary.LOOSE_TAG_NAMES.__contains__), "id", "n")
_VALUES = (
    *vocabulary.VALUE_NAMES,
    *("v", "pv", "presentvalue", "integervalue", "intvalue", "booleanvalue", "vb", "stringvalue"),
    *("datavalue", "qualifiedvalue"),
)
_WRAPPERS = (
    "values",
    "propertyvalues",
    "datapoints",
    "samples",
    "readings",
    "history",
    "body",
    "data",
    "state",
)
_LABEL_HOLDERS = ("tags", "labels", "device", "deviceinfo", "enddeviceids", "meta", "metadata")
_NO_READINGS = frozenset(
    (
        *("units", "limits", "setpoints", "thresholds", "alarms", "config", "settings", "desired"),
        *("metadata", "quality", "qualities", "timestamps", "errors", "faults", "statuses"),
    )
)
_UA_STATUS = FlagName("", Kind.STATUS_CODE)
_LONGEST_KEY = 200
_MOST_KEYS_CACHED = 100


@dataclass(frozen=True, slots=True)
class Shape:
    """The keys of one object by their roles, the likeliest first."""

    times: tuple[str, ...]
    own_times: dict[str, str]
    """By the word of the signal that each is for."""
    date: str | None
    part: tuple[str, int] | None
    """A key that holds parts of a second, and the nanoseconds in one."""
    tags: tuple[str, ...]
    values: tuple[str, ...]
    wrappers: tuple[str, ...]
    """They hold the value only where the object is known to be that of one tag."""
    flags: tuple[tuple[str, FlagName], ...]
    devices: tuple[str, ...]
    asset: str | None
    label_holders: tuple[str, ...]
    no_readings: frozenset[str]
    """They may repeat the signals' names, with something else under them."""
    is_bare: bool
    """Nothing in it bears on a number that stands under a signal's name, but a plain time."""


@lru_cache(maxsize=1 << 15)
def word(key: str) -> str:
    return vocabulary.word(key)


def key_word(key: str) -> str:
    return word(key) if len(key) <= _LONGEST_KEY else ""


class Shapes:
    """A gateway sends the same keys again and again, so each set of them is worked out once."""

    def __init__(self, options: LogOptions) -> None:
        self._tags = (word(options.tag), *_TAGS) if options.tag else _TAGS
        self._values = (word(options.value), *_VALUES) if options.value else _VALUES
        self._assets = (word(options.asset),) if options.asset else vocabulary.ASSET_NAMES
        self._known: dict[tuple[str, ...], Shape] = {}

    def with_tag(self, key: str) -> "Shapes":
        """For a sender that has been seen to name its tags under this key."""
        other = copy(self)
        other._tags, other._known = (key_word(key), *self._tags), {}
        return other

    def of(self, node: dict[str, Any]) -> Shape:
        keys = tuple(node)
        if (shape := self._known.get(keys)) is None:
            shape = self._work_out(keys)
            if len(self._known) >= 4096:
                self._known.clear()
            if sum(map(len, keys)) <= _MOST_KEYS_CACHED * _LONGEST_KEY:
                self._known[keys] = shape
        return shape

    def _work_out(self, keys: tuple[str, ...]) -> Shape:
        by_word = {key_word(key): key for key in reversed(keys)}

        def named(words: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(by_word[name] for name in dict.fromkeys(words) if name in by_word)

        values, times = named(self._values), named(_TIMES)
        beside = key_word(values[0]) if values else ""
        flags = tuple((k, f) for name, k in by_word.items() if (f := flag_name(name, beside)))
        if "Payload" in keys and "Status" in keys:  # a data set message of OPC UA PubSub
            flags = (*(f for f in flags if f[0] != "Status"), ("Status", _UA_STATUS))
        parts = [(k, tick) for w, k in by_word.items() if (tick := vocabulary.part_of_second(w))]
        timed = ((vocabulary.timed_signal(key[:_LONGEST_KEY]), key) for key in keys)
        own_times = {word(name): key for name, key in timed if name and word(name) in by_word}
        devices = tuple(key for name, key in by_word.items() if vocabulary.names_device(name))
        date, asset = (next(iter(named(w)), None) for w in (vocabulary.DATE_NAMES, self._assets))
        tags, holders = named(self._tags), named(_LABEL_HOLDERS)
        return Shape(
            times=times,
            own_times=own_times,
            date=date,
            part=parts[0] if parts else None,
            tags=tags,
            values=values,
            wrappers=named(_WRAPPERS),
            flags=flags,
            devices=devices,
            asset=asset,
            label_holders=holders,
            no_readings=frozenset(key for name, key in by_word.items() if name in _NO_READINGS),
            is_bare=not (own_times or date or parts or flags or devices or asset or holders)
            and not (tags and values),
        )
