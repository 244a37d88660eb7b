"""Which values of one sample are those of the signals that a topic carries."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from monitor.sources.points.senders import tag_of
from monitor.sources.points.shapes import Shapes, key_word
from monitor.sources.points.walk import Point, Scope, Walker
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import LOOSE_TAG_NAMES

_TRIAL = 5  # messages that must all bear one loose name before it is taken for the signal's


class Finding:
    """A source is a path from the top of the sample, or else a name that may stand anywhere."""

    def __init__(
        self, sources: Collection[str], topic: str, unnamed: bool, shapes: Shapes, tally: Tally
    ) -> None:
        """`unnamed`: the plant file gives the topic's only signal no `from`."""
        self._sources, self._topic, self._tally = sources, topic, tally
        self.only = next(iter(sources)) if len(sources) == 1 else None
        """The topic's one source, which may also come as `value` or as a bare number."""
        self._any_tag = unnamed or topic.rpartition("/")[2] == self.only
        self.walker = Walker(shapes, sources)
        self._by_start: dict[str, list[str]] = defaultdict(list)
        for source in sources:
            self._by_start[source.partition(".")[0]].append(source)
        self.at_path: set[str] = set()
        """Sources that have been found as paths. The same key deeper down is something else."""
        self._tags_differ = False
        self._trial: list[str] = []

    @property
    def on_trial(self) -> bool:
        """Whether it is still open if the values last found belong to the topic's signal."""
        return 0 < len(self._trial) < _TRIAL

    @property
    def trial_failed(self) -> bool:
        return self._tags_differ

    def points(self, sample: dict[str, Any]) -> tuple[list[Point], set[str]]:
        """The points, and the sources that were found by name."""
        walker = self.walker
        root, found, followed = walker.enter(sample), [], set()
        for start in dict.fromkeys(key.partition(".")[0] for key in sample):
            for source in self._by_start.get(start, ()):
                if points := walker.follow(source, root):
                    found += points
                    followed.add(source)
        self.at_path |= followed
        self._tell_of_unread_rows()
        if len(followed) == len(self._sources):
            return found, set()
        if self.only and "value" in sample and not root.tag():
            return self._own_value(self.only, root), set()
        searched: list[Point] = []
        walker.search(root, searched)
        searched = [
            point
            for point in searched
            if point.source not in self.at_path
            or (point.source not in followed and tag_of(point, numbered=True))
        ]
        if searched:
            self._tags_differ, self._trial = True, []
        elif self.only and (own := self._own_value(self.only, root)):
            walker.other_tags = 0
            return own, set()
        return found + searched, {point.source for point in searched}

    def _own_value(self, source: str, root: Scope) -> list[Point]:
        """The sample's `value`, unless it is that of another tag."""
        keys = root.shape.values
        if not keys or (key_word(keys[0]) in ("v", "pv") and not root.shape.flags):
            return []  # `v` by itself may be a version or a voltage
        found: list[Point] = []
        self.walker.unwrap(source, root.node, root, (), found, by_name=False)
        tag = tag_of(found[0], numbered=source.isdecimal() or self._tags_differ)
        if tag is None or tag[1] in self._topic.split("/"):
            return found
        if self._tags_differ:
            return []
        if self._any_tag:
            return found
        if key_word(tag[0]) not in LOOSE_TAG_NAMES or source.isdecimal():
            return []
        return found if self._passes_trial(source, *tag) else []

    def _passes_trial(self, source: str, key: str, name: str) -> bool:
        if self._trial and name != self._trial[0]:
            self._tags_differ, self._trial = True, []
            return False
        self._trial = [*self._trial, name][:_TRIAL]
        if len(self._trial) == _TRIAL:
            self._tally.warn(
                f"all that comes for {source!r} has the {key[:60]} {name[:60]!r}, and is taken for "
                "it. If that is right, give that name as the signal's `from`."
            )
        return True

    def _tell_of_unread_rows(self) -> None:
        if array := self.walker.unread_rows:
            self.walker.unread_rows = ""
            self._tally.warn(
                f"{array[:100]!r} holds samples of several times, and `from` names one place in "
                "it. To read them all, give only the field's name as `from`."
            )
