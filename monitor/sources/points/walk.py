"""Finds the values that a `from` means in a JSON document: by their path, or by their name."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, TypeAlias

import msgspec

from monitor.config.logs import label_text
from monitor.sources.points.shapes import PLAIN_TIMES, Shape, Shapes, key_word

ABSENT: Any = object()
Path: TypeAlias = tuple[str | int, ...]
_TIME_ARRAYS = frozenset((*PLAIN_TIMES, "times", "timestamps", "t"))
_QUALITY_ARRAYS = frozenset(("quality", "qualities"))


class Scope(msgspec.Struct, gc=False):
    """An object, with those that it lies in."""

    node: dict[str, Any]
    shape: Shape
    outer: "Scope | None"
    path: Path

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.outer

    def root(self) -> "Scope":
        return self.outer.root() if self.outer else self

    def tag(self) -> tuple[str, str] | None:
        """The key that names this object, and the name. A `signal` of -70 is a radio's."""
        for key in self.shape.tags:
            name = self.node[key]
            is_name = type(name) is str or (type(name) is int and name >= 0)
            if is_name and (text := label_text(name)):
                return key, text
        return None


class Point(msgspec.Struct, gc=False):
    """One value, as it was sent."""

    source: str
    raw: Any
    """`ABSENT` where the sender gave a quality and left the value out."""
    scope: Scope
    """The innermost object around it."""
    path: Path
    by_name: bool = False
    """False where the plant file gave its very place."""


def dig(node: Any, path: str) -> Any:
    """The value at a dotted path, in which a number is a place in an array."""
    while path:
        if not (step := _first_step(node, path)):
            return ABSENT
        node, path = node[step[0]], step[1]
    return node


def _first_step(node: Any, path: str) -> tuple[Any, str] | None:
    """The key or place that a path starts with, and the rest. A key may itself hold dots."""
    if type(node) is dict:
        if path in node:
            return path, ""
        end = path.find(".")
        while end >= 0:
            if type(node.get(path[:end])) in (dict, list):
                return path[:end], path[end + 1 :]
            end = path.find(".", end + 1)
    elif type(node) is list:
        place, _, rest = path.partition(".")
        if place.isdecimal() and int(place) < len(node):
            return int(place), rest
    return None


class Walker:
    """With no `sources`, it finds every value, under the name that would find it."""

    def __init__(self, shapes: Shapes, sources: Collection[str] | None) -> None:
        self._shapes, self._sources = shapes, sources
        self._by_ending: dict[str, list[str]] = defaultdict(list)
        for source in sources or ():
            self._by_ending[source.rpartition(".")[2]].append(source)
        self.own_tag_key = ""
        """Where this sender names its tags, if that is under no usual key."""
        self.other_tags = 0
        """How many named values `search` has passed over."""
        self.unread_rows = ""
        """The path of an array of timed objects, of which `follow` has read only one."""

    def enter(self, node: dict[str, Any], outer: Scope | None = None, path: Path = ()) -> Scope:
        shape = self._shapes.of(node)
        if not self.own_tag_key and (key := self._key_of_tag(node, shape)):
            self.own_tag_key, self._shapes = key, self._shapes.with_tag(key)
            shape = self._shapes.of(node)
        return Scope(node, shape, outer, path)

    def _key_of_tag(self, node: dict[str, Any], shape: Shape) -> str | None:
        """A key of no usual name that holds a source, beside a value, as a log's column may."""
        if not (self._sources and shape.values):
            return None
        keys = [key for key, text in node.items() if type(text) is str and text in self._sources]
        is_known = any(key in shape.tags or key in shape.values for key in keys)
        return keys[0] if keys and not is_known and node[keys[0]] not in node else None

    def follow(self, source: str, root: Scope) -> list[Point]:
        """The values at a path."""
        found: list[Point] = []
        self._follow(source, source, root.node, root, (), found)
        return found

    def search(self, scope: Scope, found: list[Point], names: tuple[str, ...] = ()) -> None:
        """Add the values whose tag or key is a source, or whose last few are with dots between."""
        node, shape = scope.node, scope.shape
        done: tuple[str, ...] = ()
        if tag := scope.tag():
            sources = self._tagged(scope, names, tag[1])
            for source in sources:
                self.unwrap(source, node, scope, scope.path, found, by_name=True)
            self.other_tags += bool(shape.values and not sources)
            names = (*names, tag[1])
            if sources:
                done = (*shape.values, *shape.wrappers)
                if self._sources is None:
                    return
        for key, child in node.items():
            if key in done or key in shape.no_readings:
                continue
            path = (*scope.path, key)
            sources = self._keyed(scope, names, key)
            for source in sources:
                self.unwrap(source, child, scope, path, found, by_name=True)
            if not sources and type(child) in (dict, list):
                self._search_inside(child, scope, path, found, (*names, key))

    def unwrap(
        self, source: str, node: Any, scope: Scope, path: Path, found: list[Point], by_name: bool
    ) -> None:
        """Add the values of one tag: a number, an object around one, or an array of these."""
        if type(node) is dict:
            inner = scope if node is scope.node else self.enter(node, scope, path)
            keys = inner.shape.values or inner.shape.wrappers
            if keys:
                key = next((key for key in keys if node[key] is not None), keys[0])
                self.unwrap(source, node[key], inner, (*path, key), found, by_name)
            else:
                raw = ABSENT if inner.shape.flags else node
                found.append(Point(source, raw, inner, (*path, "value"), by_name))
        elif _is_series(node):
            for place, item in enumerate(node):
                pair = {"time": item[0], "value": item[1]} if type(item) is list else item
                self.unwrap(source, pair, scope, (*path, place), found, by_name=True)
        elif type(node) is list and (times := _alongside(node, scope, _TIME_ARRAYS)):
            flags = _alongside(node, scope, _QUALITY_ARRAYS) or [None] * len(node)
            for place, (time, value, flag) in enumerate(zip(times, node, flags, strict=True)):
                sample = {"time": time, "value": value, "quality": flag}
                self.unwrap(source, sample, scope, (*path, place), found, by_name=True)
        else:
            found.append(Point(source, node, scope, path, by_name))

    def _follow(
        self, source: str, rest: str, node: Any, scope: Scope, path: Path, found: list[Point]
    ) -> None:
        if not rest:
            self.unwrap(source, node, scope, path, found, by_name=False)
        elif step := _first_step(node, rest):
            if type(node) is dict and node is not scope.node:
                scope = self.enter(node, scope, path)
            places = self._batch(node, step[0], path) if type(node) is list else [step[0]]
            before = len(found)
            for place in places:
                self._follow(source, step[1], node[place], scope, (*path, place), found)
            for point in found[before:] if len(places) > 1 else ():
                point.by_name = True

    def _batch(self, items: list[Any], place: int, path: Path) -> list[int]:
        """A place, and the others that hold the same tag at other times."""
        if len(items) < 2 or not all(type(item) is dict for item in items):
            return [place]
        scopes = [self.enter(item) for item in items]
        labels = [(scope.tag(), _labels(scope)) for scope in scopes]
        same = [n for n, label in enumerate(labels) if label == labels[place]]
        times = {repr(items[n][scopes[n].shape.times[0]]) for n in same if scopes[n].shape.times}
        if len(times) < max(2, len(same)):
            return [place]
        if labels[place][0] is None:  # they may as well be channels that are scanned in turn
            self.unread_rows = ".".join(map(str, path))
            return [place]
        return same

    def _search_inside(
        self, node: Any, scope: Scope, path: Path, found: list[Point], names: tuple[str, ...]
    ) -> None:
        if type(node) is dict:
            self.search(self.enter(node, scope, path), found, names)
            return
        for place, item in enumerate(node):
            if type(item) in (dict, list):
                self._search_inside(item, scope, (*path, place), found, names)

    def _tagged(self, scope: Scope, names: tuple[str, ...], tag: str) -> list[str]:
        if not self._holds_value(scope.node, scope.shape):
            return []
        if self._sources is None:
            return [tag]
        tags = dict.fromkeys(label_text(scope.node[key]) for key in scope.shape.tags)
        return [source for name in tags for source in self._meant((*names, name))]

    def _keyed(self, scope: Scope, names: tuple[str, ...], key: str) -> list[str]:
        child = scope.node[key]
        if self._sources is not None:
            sources = self._meant((*names, key))
            return sources if sources and self._is_reading(child) else []
        shape = scope.shape
        roles = (*shape.times, *shape.tags, *shape.devices, *(name for name, _ in shape.flags))
        if (key in roles and type(child) is not float) or not self._is_reading(child, True):
            return []
        return [".".join((*names, key))]

    def _meant(self, names: tuple[str, ...]) -> list[str]:
        sources = self._by_ending.get(names[-1].rpartition(".")[2])
        if not sources:
            return []
        endings = {".".join(names[start:]) for start in range(len(names))}
        return [source for source in sources if source in endings]

    def _is_reading(self, node: Any, untagged: bool = False) -> bool:
        """Whether it is a value, and no group of further names."""
        first = node[0] if _is_series(node) else node
        if type(first) is not dict:
            return True
        shape = self._shapes.of(first)
        if untagged and shape.tags:
            return False
        about = {*shape.times, *(key for key, _ in shape.flags)}
        return self._holds_value(first, shape) or bool(shape.flags and first.keys() <= about)

    def _holds_value(self, node: dict[str, Any], shape: Shape) -> bool:
        return bool(shape.values) or any(
            self._is_reading(node[key], untagged=True) for key in shape.wrappers[:1]
        )


def _is_series(node: Any) -> bool:
    """An array of objects, or of pairs of a time and a value."""
    return (
        type(node) is list
        and bool(node)
        and all(type(item) is dict or (type(item) is list and len(item) == 2) for item in node)
    )


def _alongside(values: list[Any], scope: Scope, names: Collection[str]) -> list[Any] | None:
    """The nearest array of one of these names that has an item for each value."""
    for around in scope.outwards():
        for key, items in around.node.items():
            fits = type(items) is list and items is not values and len(items) == len(values)
            if fits and key_word(key) in names:
                return list(items)
    return None


def _labels(scope: Scope) -> list[Any]:
    return [scope.node[key] for key in (*scope.shape.devices, *scope.shape.label_holders)]


def names_on_the_way(point: Point) -> set[str]:
    """The words by which a field such as `dp_quality` may refer to this point."""
    return {key_word(key) for key in point.path if type(key) is str} | {key_word(point.source)}
