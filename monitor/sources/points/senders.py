"""Notices when one name on a topic stands for several sensors, whose values must not be mixed."""

import re
from typing import TypeAlias

from monitor.sources.messages import UnusableError, excerpt
from monitor.sources.points.context import devices
from monitor.sources.points.shapes import Shapes, key_word
from monitor.sources.points.walk import Point

MIXED = "readings that could be another sensor's"
Sender: TypeAlias = tuple[tuple[str, str], ...]
"""Fields and what they hold. Under `_PLACE` is where the value stood, and under `_TAG` its tag."""

_PLACE, _TAG = "\0place", "\0tag"
_MESSAGE_ID = f"{_TAG} id"
_ALONE_FOR = 5  # messages, after which a new device has replaced the old one
_SERIAL = re.compile(r"\d+|.*[0-9a-f-]{16}.*", re.IGNORECASE)
_MOST_REMEMBERED = 64


def tag_of(point: Point, numbered: bool = False) -> tuple[str, str] | None:
    """The key and the name of the tag whose value a point is.

    A number or a UUID under a message's `id` is its serial, unless tags are `numbered`.
    """
    for scope in point.scope.outwards():
        tag = scope.tag()
        is_value = point.path[len(scope.path)] in (*scope.shape.values, *scope.shape.wrappers)
        in_list = bool(scope.path) and type(scope.path[-1]) is int
        if tag and (is_value or in_list):
            is_serial = key_word(tag[0]) in ("id", "n") and _SERIAL.fullmatch(tag[1])
            if not is_serial or numbered or (in_list and len(scope.shape.values) > 0):
                return tag
    return None


def sender_of(point: Point, shapes: Shapes, chosen: frozenset[str], named: bool) -> Sender:
    """`chosen` are the fields that the plant file settles. `named`: the source found it."""
    fields = {key: name for key, name in devices(point, shapes) if key not in chosen}
    if named:
        fields[_PLACE] = ".".join(_names(point))
    elif (tag := tag_of(point)) and tag[0] not in chosen:
        fields.pop(tag[0], None)
        of_message = key_word(tag[0]) == "id" and not any(type(s) is int for s in point.path)
        fields[_MESSAGE_ID if of_message else _TAG] = tag[1]
    return tuple(sorted(fields.items()))


def _names(point: Point) -> list[str]:
    """The keys and tags that lead to a value, without those that only wrap it."""
    names: list[str] = []
    end = len(point.path)
    for scope in point.scope.outwards():
        keys = [key for key in point.path[len(scope.path) : end] if type(key) is str]
        wrapping = (*scope.shape.values, *scope.shape.wrappers)
        names[:0] = [key for key in keys if key not in wrapping]
        end, tag = len(scope.path), scope.tag()
        if tag and scope.outer and key_word(tag[0]) != "id" and tag[0] not in scope.shape.devices:
            names.insert(0, tag[1])
    return names


class Senders:
    """Watches who sends one signal. It takes readings only while a single sender does."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._first: Sender | None = None
        self._last: Sender = ()
        self._rivals: tuple[Sender, Sender] | None = None
        self._alone_for = _ALONE_FOR
        self._newest = self._rival_newest = 0
        self._ids: dict[Sender, None] = {}
        self._ids_recur = False

    def admit(self, senders: list[Sender], time: int) -> None:
        """Take note of a message's senders, and raise if its readings are not to be used."""
        for sender in map(self._without_serial, senders):
            if self._first is None:
                self._first = self._last = sender
            if _difference(self._last, sender):
                self._rivals, self._alone_for = (self._last, sender), 0
                self._rival_newest = self._newest
            self._last = sender or self._last
        self._alone_for += 1
        self._newest = max(self._newest, time)
        if self._rivals is None or self._first is None:
            return
        other_tag = _difference(self._first, self._last, _TAG)
        if self._alone_for <= _ALONE_FOR or time <= self._rival_newest or other_tag:
            raise UnusableError("bad value", self._cure(*self._rivals), MIXED)

    def _without_serial(self, sender: Sender) -> Sender:
        """An `id` names the message, until one that has gone comes back."""
        ids = tuple(field for field in sender if field[0] == _MESSAGE_ID)
        if not ids or self._ids_recur:
            return sender
        if ids in self._ids and ids != next(reversed(self._ids)):
            self._ids_recur, self._last = True, next(reversed(self._ids))
            self._first = next(iter(self._ids))
            return sender
        self._ids[ids] = None
        if len(self._ids) > _MOST_REMEMBERED:
            del self._ids[next(iter(self._ids))]
        return tuple(field for field in sender if field not in ids)

    def _cure(self, one: Sender, other: Sender) -> str:
        key, first, second = _difference(one, other) or ("", "", "")
        both = f"{excerpt(first)} and {excerpt(second)}"
        if key == _PLACE:
            return f"{self._source!r} stands at {both}. Give one of these as its `from`."
        if key.startswith(_TAG):
            return f"{self._source!r} holds the values of {both} in turn. Give one as its `from`."
        return several_devices(self._source, key, first, both)


def several_devices(source: str, key: str, first: str, names: str) -> str:
    """The message for a log, too."""
    key, first = (excerpt(text)[1:-1] for text in (key, first))
    return (
        f"{source!r} comes from several devices, which {key!r} tells apart: {names}. Choose one "
        f'with where = {{ "{key}" = "{first}" }} in the signal, or name an asset after each and '
        f'set asset = "{key}" under [log].'
    )


def _difference(one: Sender, other: Sender, prefix: str = "") -> tuple[str, str, str] | None:
    """A field that both have and in which they differ, with its two values."""
    if one == other:
        return None
    theirs = dict(other)
    differing = ((k, v, theirs[k]) for k, v in one if theirs.get(k, v) != v)
    return next((field for field in differing if field[0].startswith(prefix)), None)
