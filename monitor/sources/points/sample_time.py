"""The time of a sample in JSON: where it stands, and whether its clock can be believed."""

from difflib import get_close_matches
from typing import Any

from monitor.config.assets import AssetSpec
from monitor.config.logs import LogOptions
from monitor.errors import InputError
from monitor.records import DAY, HOUR, SECOND, YEAR_2000
from monitor.sources import times
from monitor.sources.messages import UnusableError, excerpt
from monitor.sources.points.context import stated_field
from monitor.sources.points.shapes import PLAIN_TIMES, key_word
from monitor.sources.points.walk import ABSENT, Point, Scope, dig, names_on_the_way
from monitor.sources.tally import NO_TIME, UNSET_CLOCK, Tally
from monitor.units import Unit

_SURELY_SET = YEAR_2000 + times.UNSET_FOR
_DISORDER = HOUR // 3  # a smaller step back is no change of the clocks
_STANDS_STILL = 3  # changes of a reading under one time, which no repeated message explains
_ON_ARRIVAL = "signals.time = { on_arrival = true }"
_SECONDS = ("timeinseconds", "seconds", "secs", "sec")


class TimeField:
    """Finds and reads the times of one asset's samples."""

    def __init__(self, spec: AssetSpec, options: LogOptions, tally: Tally | None = None) -> None:
        self._spec, self._column, self._options = spec, spec.time, options
        self._tally = tally or Tally()
        self._key = spec.time.source or "time"
        self.unit, self.is_stated = spec.time.unit, spec.time.source is not None
        self.width = len(spec.signals)
        self.plain_key = None if spec.time.on_arrival or spec.time.milliseconds else self._key
        """Where a sample has this key and no other bears on its time, `parse` is all it takes."""
        self._passes: dict[str, tuple[int, int]] = {}
        """The last local time of each series in UTC, and the step that led to it."""
        self._newest: int | None = None
        self._standing: dict[str, tuple[object, int]] | None = None
        """For each series, the last reading at that time, and how often it has changed since."""
        self._counted: float | None = None
        """The last reading of a clock that counts from boot."""

    def read(self, sample: dict[str, Any], arrival: int | None) -> int:
        """The time of a notice, such as one of maintenance. `arrival` stands in for none."""
        value, unit = dig(sample, self._key), self._column.unit
        if value is ABSENT:
            value = next((v for k, v in sample.items() if k.lower() in PLAIN_TIMES), ABSENT)
            unit = None if self._column.source else unit  # that unit is another field's
        return self._arrival(arrival) if value is ABSENT else self._parse(value, unit)

    def of_point(self, point: Point, arrival: int | None, may_stamp: bool) -> int:
        """`may_stamp`: the message's arrival can stand in for a time that is missing."""
        column = self._column
        if column.on_arrival and arrival is not None:
            return self._arrival(arrival if may_stamp else None)
        value, scope, unit = ABSENT, None, column.unit
        if column.source:
            value = _stated_time(point, column.source)
            scope = next((s for s in point.scope.outwards() if column.source in s.node), None)
        if value is ABSENT:
            value, scope = _usual_time(point)
            if column.source:
                self._miss_stated(point, value is not ABSENT)
                unit = None
        if value is ABSENT:
            return self._arrival(arrival if may_stamp else None)
        if type(value) is dict:
            value = _from_parts(value)
        elif scope and scope.shape.date and type(value) is str and ":" in value[:3]:
            value = f"{scope.node[scope.shape.date]} {value}"
        part = self._part_of_second(point, scope)
        time = self.parse(value, unit, point.source, arrival, None if part else point.raw)
        return time + part if time % SECOND == 0 else time

    def parse(
        self, value: Any, unit: Unit | None, series: str, arrival: int | None, reading: object
    ) -> int:
        """The time of a `reading`. Each `series` passes autumn's repeated hour by itself."""
        time = self._parse(value, unit)
        if unit is None and (time < _SURELY_SET or self._counted is not None):
            self._refuse_unset_clock(value, time)
        if time == self._newest:
            self._count_standstill(series, reading, value)
        else:
            self._newest, self._standing = time, None
        if self._options.timezone and type(value) is str and not value.endswith("Z"):
            return self._choose_pass(series, time, self._parse(value, unit, fold=1), arrival)
        return time

    def _parse(self, value: Any, unit: Unit | None, fold: int = 0) -> int:
        if not isinstance(value, str | int | float):
            raise UnusableError("bad time", f"the time is {excerpt(value)}.", NO_TIME)
        try:
            return times.parse_time(value, unit, self._options, fold)
        except InputError as error:
            raise UnusableError("bad time", str(error), NO_TIME) from None

    def _arrival(self, arrival: int | None) -> int:
        if arrival is None:
            detail = f"a sample in an array or a log needs {self._key!r}."
            raise UnusableError("bad time", detail, NO_TIME)
        return arrival

    def _miss_stated(self, point: Point, has_other: bool) -> None:
        """Another topic of the asset may rightly lack the field, but a misspelt one is refused."""
        root = point.scope.root()
        dated = [key for s in point.scope.outwards() for key, v in s.node.items() if _is_dated(v)]
        near = get_close_matches(self._key.rpartition(".")[2], dated, n=1)
        detail = f"no field is {self._key!r}, which signals.time of {self._spec.id} names."
        if dated:
            detail += f" Did you mean {excerpt((near or dated)[0])}?"
        one_topic = len({signal.topic for signal in self._spec.signals}) == 1
        if not has_other and (near or (dated and one_topic)):
            raise UnusableError("bad time", detail, NO_TIME)
        if root.node.keys() != {"value"}:
            instead = "Its usual time field is used" if has_other else "It is stamped on arrival"
            self._tally.warn(f"in a sample of {point.source!r}, {detail} {instead}.", about=detail)

    def _count_standstill(self, series: str, reading: object, value: Any) -> None:
        self._standing = self._standing or {}
        last, changes = self._standing.get(series, (reading, 0))
        self._standing[series] = reading, changes + (reading != last)
        if changes == _STANDS_STILL:
            self._tally.warn(
                f"many readings of {self._spec.id} have the same time, {excerpt(value)}, and only "
                f"the first is used. Send a time that moves with each, or write {_ON_ARRIVAL}.",
                about=f"standstill {self._spec.id}",
            )

    def _refuse_unset_clock(self, value: Any, time: int) -> None:
        try:
            count = float(value)
        except ValueError:
            if times.is_unset(time):
                detail = (
                    f"the time {excerpt(value)} is that of a clock that is not set. Set the "
                    f"sender's clock, or write {_ON_ARRIVAL}."
                )
                raise UnusableError("bad time", detail, UNSET_CLOCK) from None
            return
        # After eleven days, milliseconds since boot pass for a Unix time in seconds.
        counts_on = self._counted is not None and 0 <= count - self._counted < DAY / 10**6
        self._counted = count if time < _SURELY_SET or counts_on else None
        if self._counted is not None:
            detail = (
                f"the time {excerpt(value)} is no date: its clock is not set, or counts from boot. "
                f"Set the sender's clock, or write {_ON_ARRIVAL}. For a count that never starts "
                'again, give its unit: signals.time = { unit = "ms" }.'
            )
            raise UnusableError("bad time", detail, UNSET_CLOCK)

    def _choose_pass(self, series: str, first: int, second: int, arrival: int | None) -> int:
        before, step = self._passes.get(series, (None, 0))
        time = first
        if second > first:
            # Samples that are far apart do not overtake each other, and may share a wall time.
            back = 0 if step >= _DISORDER else _DISORDER
            has_come = arrival is not None and abs(arrival - second) < _DISORDER
            unknown = before is None or first - before > _DISORDER + step
            if (has_come and unknown) or (before is not None and first <= before - back):
                time = second
        if before is None or time > before:
            self._passes[series] = time, 0 if before is None else min(time - before, HOUR)
        elif before - time > DAY:
            self._passes[series] = time, 0
        return time

    def _part_of_second(self, point: Point, scope: Scope | None) -> int:
        if self._column.milliseconds:
            count, tick = stated_field(point, self._column.milliseconds), 10**6
        elif scope and scope.shape.part:
            key, tick = scope.shape.part
            if any(key == signal.source for signal in self._spec.signals):
                return 0
            count = scope.node[key]
        else:
            return 0
        return count * tick if type(count) is int and 0 <= count * tick < SECOND else 0


def _stated_time(point: Point, source: str) -> Any:
    """An exact path comes first, unless the point is one of several in an array."""
    if not point.by_name or not any(type(step) is int for step in point.path):
        root = point.scope.root()
        if (value := dig(root.node, source)) is not ABSENT:
            return value
    return stated_field(point, source)


def _usual_time(point: Point) -> tuple[Any, Scope | None]:
    """The nearest time. A key such as `t` may be a temperature, so it must hold a date.

    Where no time is found, an unreadable one near a named value is not replaced by the arrival.
    """
    unreadable: tuple[Any, Scope | None] = ABSENT, None
    for scope in point.scope.outwards():
        node, shape = scope.node, scope.shape
        for name in names_on_the_way(point) if shape.own_times else ():
            if name in shape.own_times and _is_dated(node[shape.own_times[name]]):
                return node[shape.own_times[name]], None
        own_key = point.path[len(scope.path)]
        is_point = own_key in shape.values
        for key in shape.times:
            name = key.lower()
            meant = (
                (name in PLAIN_TIMES and (is_point or not scope.outer))
                or (name == "t" and own_key == "v")
                or (name == "sourcetimestamp" and node[key] is not None)
            )
            if meant or (key != own_key and _is_dated(node[key])):
                return node[key], scope
            if point.by_name and name in PLAIN_TIMES and key != own_key and not unreadable[1]:
                unreadable = node[key], scope
    return unreadable


def _is_dated(value: Any) -> bool:
    """Whether it is a date with a time of day, or a Unix time."""
    if type(value) is dict:
        value = _from_parts(value)
    if type(value) is str:
        if value.isdecimal() and len(value) < 20:
            return _is_dated(int(value))
        stamp = times.split_stamp(value)
        return bool(stamp and stamp["hour"] and times.date_readings(stamp["date"]))
    if type(value) not in (int, float) or not abs(value) < 1e20:
        return False
    return times.is_date(value * times.epoch_tick(value))


def _from_parts(time: dict[str, Any]) -> Any:
    """Nanoseconds from whole seconds and their rest, as SiteWise and protobuf send a time."""
    parts = {key_word(key): part for key, part in time.items()}
    seconds = next((parts[name] for name in _SECONDS if name in parts), None)
    nanos = parts.get("offsetinnanos") or parts.get("nanos") or 0
    try:
        return time if seconds is None else int(seconds) * SECOND + int(nanos)
    except (TypeError, ValueError, OverflowError):
        return time
