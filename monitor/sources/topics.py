"""From the parsed JSON of one topic, or of one log, to the readings of assets."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.config.signals import Signal
from monitor.sources import tally as counted
from monitor.sources.messages import Item, Reading, Refusal, UnusableError, excerpt, summarise
from monitor.sources.points.context import Qualities, asset_named, label
from monitor.sources.points.finding import Finding
from monitor.sources.points.offered import offered_points, samples_of
from monitor.sources.points.sample_time import TimeField
from monitor.sources.points.senders import MIXED, Senders, sender_of, tag_of
from monitor.sources.points.shapes import PLAIN_TIMES, Shapes
from monitor.sources.points.values import Values
from monitor.sources.points.walk import ABSENT, Point
from monitor.sources.tally import Tally
from monitor.sources.vocabulary import fold

MAX_SAMPLES = 200_000
MAX_UNUSABLE = 1000
"""Samples beyond the usable ones, after which the rest of an array is not worth the time."""
_MOST_NAMES_SHOWN = 8


class Rules:
    """What the topics of a plant share."""

    def __init__(self, assets: Iterable[AssetSpec], options: LogOptions, tally: Tally) -> None:
        self.options, self.tally, self.shapes = options, tally, Shapes(options)
        self.specs = {spec.id: spec for spec in assets}
        self.times = {name: TimeField(spec, options, tally) for name, spec in self.specs.items()}
        self._ids = {fold(name): name for name in self.specs}

    def asset(self, name: str) -> str | None:
        """The id of the asset that a field names, in any letter case."""
        return name if name in self.specs else self._ids.get(fold(name))


@dataclass(slots=True)
class _Use:
    """One signal of one asset, on one topic."""

    spec: AssetSpec
    column: int
    signal: Signal
    values: Values
    senders: Senders
    chosen: frozenset[str]
    """The fields that the plant file tells devices apart by."""


@dataclass(slots=True)
class _Harvest:
    """What one message has given so far."""

    arrival: int | None
    readings: list[Reading] = field(default_factory=list)
    faults: list[UnusableError] = field(default_factory=list)
    is_for_others: bool = False


class Topic:
    """The signals that one topic carries, of any number of assets."""

    def __init__(
        self, name: str, sources: Mapping[tuple[str, int], str], rules: Rules, is_log: bool = False
    ) -> None:
        """`sources` gives the name to look for, by asset and column."""
        self._rules, self._tally, self._is_log = rules, rules.tally, is_log
        self.asset = next(iter(sources))[0]
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        self._plain: dict[str, list[tuple[str, int, float, float]]] = defaultdict(list)
        options, signals = rules.options, []
        for (asset, column), source in sources.items():
            signals.append(signal := rules.specs[asset].signals[column])
            chosen = frozenset((*dict(signal.where), options.asset or ""))
            values = Values(signal, options.decimal, rules.tally)
            use = _Use(rules.specs[asset], column, signal, values, Senders(source), chosen)
            self._uses[source].append(use)
            self._plain[asset].append((source, column, signal.gain, signal.bias))
        if options.asset or options.quality or any(s.where or s.quality or s.hex for s in signals):
            self._plain.clear()
        unnamed = all(s.name in (s.source, name.rpartition("/")[2]) for s in signals)
        self._finding = Finding(self._uses.keys(), name, unnamed, rules.shapes, rules.tally)
        self._qualities = Qualities(self._uses.keys(), rules.tally)
        self._routes_by_asset = is_log and not name and not any(s.where for s in signals)
        self.names_assets = False
        """Whether a field has said which asset a sample is for."""
        self._held: list[Reading] = []
        self._has_read = False
        self.found: set[tuple[str, int]] = set()
        """The assets and columns for which anything has come, in a log."""

    def read(self, document: Any, arrival: int | None) -> list[Item]:
        """The readings, and at most one refusal. A bad value spoils no other."""
        samples = samples_of(document, arrival) if type(document) is list else [document]
        if len(samples) > MAX_SAMPLES and not self._is_log:
            raise UnusableError("too large", f"it holds over {MAX_SAMPLES:,} samples. Split it.")
        harvest, unusable = _Harvest(arrival), 0
        for number, sample in enumerate(samples, 1):
            before = len(harvest.faults)
            if type(sample) is not dict and not self._finding.only:
                detail = f"a sample is an object, not {excerpt(sample)}."
                self._spoil(harvest, UnusableError("malformed", detail, counted.NO_READING))
            else:
                sample = sample if type(sample) is dict else {"value": sample}
                if not self._read_plain(sample, harvest):
                    self._read_points(sample, len(samples) == 1, harvest)
            unusable += len(harvest.faults) > before and harvest.faults[-1].reason != "bad value"
            if unusable > MAX_UNUSABLE + len(harvest.readings) and not self._is_log:
                fault = harvest.faults[0]
                detail = f"{fault.detail} Most samples were unusable, so only {number:,} were read."
                left = len(harvest.faults) + len(samples) - number
                return [*harvest.readings, Refusal(fault.reason, detail, self.asset, left)]
        return self._items(harvest, document)

    def _items(self, harvest: _Harvest, document: Any) -> list[Item]:
        readings, faults = harvest.readings, harvest.faults
        if self._finding.on_trial:
            self._held, readings = [*self._held, *readings], []
        elif self._held:
            if self._finding.trial_failed:
                self._tally.skip(counted.OTHER_TAGS, len(self._held))
            else:
                readings = [*self._held, *readings]
            self._held = []
        if faults:
            return [*readings, summarise(faults, self.asset, len(readings))]
        if readings:
            self._has_read = True
        elif not self._held and not (harvest.is_for_others and self._has_read):
            return [Refusal("no reading", self._lack(document), self.asset)]
        return [*readings]

    def _lack(self, document: Any) -> str:
        wanted = list(self._uses)[:_MOST_NAMES_SHOWN]
        detail = f"it has no value for any of {', '.join(map(repr, wanted))}"
        if where := next((u.signal.where for s in wanted for u in self._uses[s]), ()):
            detail += " where " + " and ".join(f"{k!r} is {names[0]!r}" for k, names in where)
        if self._is_log and self._has_read:
            return f"{detail}."
        names = list(dict.fromkeys(p.source for p in offered_points(document, self._rules.shapes)))
        held = ", ".join(map(excerpt, names[:_MOST_NAMES_SHOWN]))
        more = ", ..." * (len(names) > _MOST_NAMES_SHOWN)
        return f"{detail}. It holds {held}{more}." if names else f"{detail}."

    def _read_plain(self, sample: dict[str, Any], harvest: _Harvest) -> bool:
        """Numbers under their names beside a time, quickly. False for anything else."""
        shape = self._rules.shapes.of(sample)
        if not (self._plain and shape.is_bare) or self._is_log:
            return False
        only, rows = self._finding.only, []
        for asset, columns in self._plain.items():
            times, values = self._rules.times[asset], None
            for source, column, gain, bias in columns:
                raw = sample.get(source, ABSENT)
                if raw is not ABSENT:
                    self._finding.at_path.add(source)
                elif only:
                    if self._finding.walker.own_tag_key or only in sample.values():
                        return False
                    raw = sample.get("value")
                elif source in self._finding.at_path and "." not in source:
                    continue
                if (type(raw) is not float and type(raw) is not int) or not -1e30 < raw < 1e30:
                    return False
                values = values or [math.nan] * times.width
                values[column] = raw * gain + bias
            if values:
                key = times.plain_key
                if key == "time" and not times.is_stated and shape.times:
                    key = shape.times[0] if shape.times[0].lower() in PLAIN_TIMES else None
                if key not in sample or type(sample[key]) is dict:
                    return False
                rows.append((asset, times, sample[key], values))
        for asset, times, stamp, values in rows:
            try:
                time = times.parse(stamp, times.unit, only or "", harvest.arrival, values)
                harvest.readings.append(Reading(asset, time, values))
            except UnusableError as fault:
                self._spoil(harvest, fault)
        return bool(rows)

    def _read_points(self, sample: dict[str, Any], alone: bool, harvest: _Harvest) -> None:
        walker = self._finding.walker
        points, named = self._finding.points(sample)
        others, walker.other_tags = walker.other_tags, 0
        self._tally.skip(counted.OTHER_TAGS, others)
        points = [point for point in points if point.raw is not None]
        self._tally.skip(counted.NO_READING, not points and not others and not named)
        harvest.is_for_others |= others > 0
        by_use: dict[int, tuple[_Use, list[Point]]] = {}
        for point in points:
            for use in self._users(point, harvest):
                by_use.setdefault(id(use), (use, []))[1].append(point)
        rows: dict[tuple[str, int], Reading] = {}
        timeless: set[int] = set()
        for use, own in by_use.values():
            self.found.add((use.spec.id, use.column))
            may_stamp = len(own) == 1 and (alone or tag_of(own[0], numbered=True) is not None)
            timed = self._timed(use, own, may_stamp, timeless, harvest)
            if timed and self._admitted(use, timed, own[0].source in named, harvest):
                for time, point in timed:
                    self._take(use, point, time, rows, harvest)

    def _users(self, point: Point, harvest: _Harvest) -> list[_Use]:
        """Those of the signals that read this source which are on the point's device."""
        rules, uses = self._rules, self._uses[point.source]
        name = asset_named(point, rules.options.asset)
        owner = rules.asset(name) if name else None
        reason = counted.OTHER_ASSETS
        # A gateway's own idea of an asset need not be ours, unless the plant file says that it is.
        routes = rules.options.asset or (self._routes_by_asset and point.scope.root().shape.asset)
        if name and (routes or any(use.spec.id == owner for use in uses)):
            uses, self.names_assets = [use for use in uses if use.spec.id == owner], True
        if uses:
            reason = counted.OTHER_DEVICES
            uses = [u for u in uses if all(label(point, k) in v for k, v in u.signal.where)]
        if not uses:
            self._tally.skip(reason, 1, name)
            harvest.is_for_others = True
        return uses

    def _timed(
        self, use: _Use, points: list[Point], may_stamp: bool, timeless: set[int], harvest: _Harvest
    ) -> list[tuple[int, Point]]:
        """`timeless` are the objects whose time has failed, so that a row counts once."""
        timed, times = [], self._rules.times[use.spec.id]
        for point in points:
            try:
                timed.append((times.of_point(point, harvest.arrival, may_stamp), point))
            except UnusableError as fault:
                if id(point.scope.node) not in timeless:
                    timeless.add(id(point.scope.node))
                    self._spoil(harvest, fault)
        return timed

    def _admitted(
        self, use: _Use, timed: list[tuple[int, Point]], named: bool, harvest: _Harvest
    ) -> bool:
        shapes = self._rules.shapes
        try:
            senders = [sender_of(point, shapes, use.chosen, named) for _, point in timed]
            use.senders.admit(senders, max(time for time, _ in timed))
            if len(timed) > 1 and len({time for time, _ in timed}) == 1:
                _refuse_rivals([point for _, point in timed])
        except UnusableError as fault:
            for _ in timed:
                self._spoil(harvest, fault)
            return False
        return True

    def _take(
        self,
        use: _Use,
        point: Point,
        time: int,
        rows: dict[tuple[str, int], Reading],
        harvest: _Harvest,
    ) -> None:
        signal = use.signal
        flag = self._qualities.objection(point, signal.quality or self._rules.options.quality)
        try:
            if flag is not ABSENT:
                shown = next(iter(flag.values()), "") if type(flag) is dict else flag
                detail = f"the quality of {point.source!r} is {excerpt(shown)}."
                raise UnusableError("bad value", detail, counted.BAD_QUALITY)
            number = use.values.number(point)
        except UnusableError as fault:
            self._spoil(harvest, fault)
            return
        if number is not None:
            reading = rows.get((use.spec.id, time))
            if reading is None or not math.isnan(reading.values[use.column]):
                reading = Reading(use.spec.id, time, [math.nan] * len(use.spec.signals))
                rows[use.spec.id, time] = reading
                harvest.readings.append(reading)
            reading.values[use.column] = number * signal.gain + signal.bias

    def _spoil(self, harvest: _Harvest, fault: UnusableError) -> None:
        harvest.faults.append(fault.with_traceback(None))
        self._tally.skip(fault.skipped or fault.reason, 1, fault.detail)


def _refuse_rivals(points: list[Point]) -> None:
    """Several values for one signal and one time: nothing tells which is meant."""
    if any(point.raw != points[0].raw for point in points):
        path = ".".join(map(str, points[0].path))
        detail = (
            f"it has {len(points)} values of {points[0].source!r} for one time. Send a time with "
            f"each, or choose one with `where`, or with a path such as {excerpt(path)} as `from`."
        )
        raise UnusableError("bad value", detail, MIXED)
