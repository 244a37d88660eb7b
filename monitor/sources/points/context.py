"""What the objects around a value say of it: its device, its asset and its quality."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from monitor.config.logs import QualityField, label_text
from monitor.sources.points.shapes import Shapes, key_word
from monitor.sources.points.walk import ABSENT, Point, dig, names_on_the_way
from monitor.sources.quality import Judge, Kind, Verdict, flag_name
from monitor.sources.tally import Tally

_MOST_JUDGES = 100


def stated_field(point: Point, path: str) -> Any:
    """The field that the plant file names, from the nearest object that has it.

    For a point that was found by its name, a place in an array stands for the point's own.
    """
    for scope in point.scope.outwards():
        value = dig(scope.node, path)
        if value is ABSENT and point.by_name and scope.path:
            steps = (r"\d+" if type(step) is int else re.escape(str(step)) for step in scope.path)
            if start := re.match(r"\.".join((*steps, "")), path):
                value = dig(scope.node, path[start.end() :])
        if value is not ABSENT:
            return value
    return ABSENT


def label(point: Point, name: str) -> str | None:
    """The text of a field near the point, or among labels such as Telegraf's `tags`."""
    value = stated_field(point, name)
    for scope in point.scope.outwards() if value is ABSENT else ():
        for key in scope.shape.label_holders:
            if (value := dig(scope.node[key], name)) is not ABSENT:
                return label_text(value)
    return None if value is ABSENT else label_text(value)


def asset_named(point: Point, stated: str | None) -> str | None:
    if stated:
        return label(point, stated)
    scopes = point.scope.outwards()
    return next((label_text(s.node[s.shape.asset]) for s in scopes if s.shape.asset), None) or None


def devices(point: Point, shapes: Shapes) -> Iterator[tuple[str, str]]:
    """Each field around the point that names a device, with that name."""
    for scope in point.scope.outwards():
        node = scope.node
        named = [(key, node[key]) for key in scope.shape.devices]
        for key in scope.shape.label_holders:
            if type(labels := node[key]) is dict:
                # Beside Telegraf's fields, any tag makes another series.
                keys = labels if "fields" in node else shapes.of(labels).devices
                named += [(name, labels[name]) for name in keys]
                if key == "device":
                    named += [(f"{key}.{name}", labels[name]) for name in shapes.of(labels).tags]
        for key, name in named:
            if type(name) in (str, int) and key != point.source:
                yield key, label_text(name)


class Qualities:
    """Judges the points of one topic. `sources` are readings, whatever they are called."""

    def __init__(self, sources: Collection[str], tally: Tally) -> None:
        self._sources, self._tally = sources, tally
        self._judges: dict[tuple[str, Kind, bool, QualityField | None], Judge] = {}
        self._last: dict[str, Any] = {}
        self._found: set[QualityField] = set()

    def objection(self, point: Point, stated: QualityField | None) -> Any:
        """The flag that spoils a point, or `ABSENT`."""
        flags = self._stated(point, stated) if stated else self._usual(point)
        if not flags:
            return ABSENT
        is_zero = point.raw is ABSENT or point.raw in (0, "0", "0.0")
        moved = not is_zero and self._last.get(point.source, point.raw) != point.raw
        self._last[point.source] = point.raw if type(point.raw) in (int, float, str) else None
        for judge, flag in flags:
            if judge.needs_evidence(flag):
                judge.learn(flag, 1, moved)
            verdict = judge.verdict(flag)
            if verdict is Verdict.BAD or (verdict is Verdict.BAD_IF_ZERO and is_zero):
                return flag
        return ABSENT

    def _stated(self, point: Point, stated: QualityField) -> list[tuple[Judge, Any]]:
        if stated.source is None:
            return []
        flag = stated_field(point, stated.source)
        if flag is not ABSENT:
            self._found.add(stated)
            name = flag_name(key_word(stated.source))
            return [(self._judge(stated.source, name.kind if name else Kind.QUALITY, stated), flag)]
        if stated not in self._found:
            self._tally.warn(
                f"no field near {point.source!r} is {stated.source!r}, which the plant file names "
                "for its quality. Correct that, unless the field comes only with a bad reading.",
                about=f"no quality {stated.source}",
            )
        return self._usual(point)

    def _usual(self, point: Point) -> list[tuple[Judge, Any]]:
        """A value's own flags overrule those of the row or the message."""
        found = []
        for scope in point.scope.outwards():
            if not scope.shape.flags:
                continue
            names, shape = names_on_the_way(point), scope.shape
            inside = point.path[len(scope.path) :]
            of_value = inside[0] in shape.values or point.raw is ABSENT
            by_tag = of_value and point.by_name and scope.tag() is not None
            for key, name in shape.flags:
                if key in self._sources or key == inside[0] or not any(map(name.judges, names)):
                    continue
                if key_word(key) == "q" and not of_value:
                    continue
                flag = scope.node[key]
                if type(flag) is dict:  # it may hold a flag for each signal
                    flag = next((flag[k] for k in (point.source, *inside) if k in flag), flag)
                kind = Kind.QUALITY if name.kind is Kind.STATUS and by_tag else name.kind
                found.append((self._judge(key, kind, None, of_value), flag))
            if found:
                break
        return found

    def _judge(
        self, name: str, kind: Kind, stated: QualityField | None, of_value: bool = False
    ) -> Judge:
        key = (name, kind, of_value, stated)
        if key not in self._judges:
            if len(self._judges) >= _MOST_JUDGES + len(self._sources):
                self._judges.clear()
            self._judges[key] = Judge(name[:60], kind, self._tally, stated, of_value=of_value)
        return self._judges[key]
