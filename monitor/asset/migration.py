"""Brings an asset's saved state from format 1 to format 2.

What format 1 knew is carried over. The stages that it lacked are seeded from it, so that the first
readings afterwards are no surprise to them. All else is as in a fresh state.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict

from monitor.asset import format_1
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.degradation import cleanings, direction, following, lives, operating
from monitor.degradation.blocks import MASS, MEAN, MIDDLE
from monitor.records import SECOND, State


class _Settings(NamedTuple):
    exponent: float = 2.0
    """Format 1 saved this flow exponent where the plant file stated none."""
    fall_of_span: float = 0.15
    fall_of_rise: float = 0.5
    fall_below_limit: float = 0.2
    """Under format 1, a cleaning was a fall by the larger of the first two shares; after a failure,
    one to the third share of the span under the limit. So the asset may swing by that much."""
    swing_sd: float = 2.0
    """Standard deviations of a change of health that the widest swing in a short life reaches."""


SETTINGS = _Settings()
_CHANGE_PER_SD = 2 / math.sqrt(math.pi)  # the mean size of a change of white noise


class _Moment(NamedTuple):
    """How the asset stood at its last sample, in SI."""

    time: int
    running: bool
    collapsed: bool
    """Its drop has vanished and no flow signal says why: a stop, which format 1 took for health."""
    level: float
    """Health, or what it was before a fall that is still in doubt."""
    span: float
    interval_s: float
    flow: float
    usual_flow: float
    """NaN and 0 where it is not known."""


def from_format_1(state: State, fresh: State, spec: AssetSpec) -> State:
    """`fresh` is the state of a new asset of this `spec`, and is used up."""
    old, modes = format_1.read(state), {}
    if old.modes.fatigue:
        modes["fatigue"] = old.modes.fatigue  # which has a version of its own
    fresh["screen"]["faults"] = _checks(old.screen, fresh["screen"]["faults"], spec)
    if spec.wear and (mode := getattr(old.modes, name := spec.wear.model.mode)):
        new = modes[name] = fresh["modes"][name]
        now, new["meaning"] = new["meaning"], _meaning(mode, spec.wear)
        new["logbook"]["last_life_s"] = mode.previous_s
        if new["meaning"].get("model") == now["model"]:  # or `restore` starts it afresh
            first_health = new["diagnosis"]["checks"].get("first_health")
            new["diagnosis"] = _checks(mode.health.faults, new["diagnosis"], spec)
            _carry_over(mode, new, spec.wear)
            if first_health:  # format 1 had no such check, and the first health is long past
                first_health["was_sound"] = [float(mode.lives.lives[0].readings > 0)]
                new["diagnosis"]["checks"]["first_health"] = first_health
            fresh["screen"]["operating"] = new["operating"]
    faults = [list(fault) for fault in old.faults]
    return {**fresh, "last_time": old.last_time, "held": old.held, "faults": faults, "modes": modes}


def _meaning(old: format_1.Mode, wear: WearSpec) -> State:
    constants, names = dict(old.setup), [name for name, *_ in old.health.faults.wiring]
    if (
        "flow_exponent" not in wear.constants
        and constants.get("flow_exponent") == SETTINGS.exponent
    ):
        del constants["flow_exponent"]
    conditions = names[len(names) - len(old.lives.conditions[0]) :]
    return {**constants, "compensate": [], "peaks_over": None, "conditions": conditions}


def _checks(old: format_1.Checks, fresh: State, spec: AssetSpec) -> State:
    """They carry on where signals were only added, and none of those is the model's own."""
    then, now = [list(signal) for signal in old.wiring], fresh["wiring"]
    added = {signal[0] for signal in now if signal not in then}
    if any(x not in now for x in then) or (spec.wear and added & set(spec.wear.model.signals)):
        return fresh
    columns, checks = [now.index(signal) for signal in then], {}
    for name, saved in old.checks.items():
        check = checks[name] = fresh["checks"].get(name, {})
        records = columns if name == "signals" else range(len(saved["cause"]))
        moved = [columns[int(column)] for column in saved["column"]]
        for field, values in {**saved, "column": moved}.items():
            if field in check:
                for record, value in zip(records, values, strict=True):
                    check[field][record] = value
    return {"wiring": now, "checks": checks}


def _carry_over(old: format_1.Mode, new: State, wear: WearSpec) -> None:
    now = _moment(old, wear)
    _filter(old, now, new["indicator"])
    _compensation(old, now, new["indicator"], wear)
    _operating(old, now, new["operating"], wear)
    if new["operating"]["has_run"]:  # format 1 kept no duty, so it is learned from here on
        new["duty"]["clock"] |= {"first": now.time, "time": now.time, "running": now.running}
        new["duty"]["clock"]["rows"] = 1.0
    _past(old, now, new["lives"])
    _life(old, now, new["lives"])
    if old.lives.lives[0].readings >= following.FIRST_READINGS:
        _detector(old, now, new["lives"], wear)


def _moment(old: format_1.Mode, wear: WearSpec) -> _Moment:
    filter_, tracker, life = old.health.filter, old.lives, old.lives.lives[0]
    health, flow, usual_flow = filter_.x[-1], math.nan, 0.0
    if wear.setup.flow:
        channel = wear.model.signals.index(wear.setup.flow.signal)
        flow = filter_.u[list(wear.model.inputs).index(wear.setup.flow.signal)]
        usual_flow = filter_.signals.usual[channel] if life.readings or tracker.span else 0.0
    is_drop, span = bool(wear.setup.gauge and wear.setup.gauge.is_drop), tracker.span
    if is_drop and span:
        span = max(span, following.SETTINGS.least_drop_span * wear.limit)
    rules, collapsed = operating.SETTINGS, False
    if is_drop and not wear.setup.flow:
        idle = rules.idle_drop * wear.limit
        never_ran = life.recent <= rules.least_drop * wear.limit
        collapsed = health < idle and (never_ran or life.recent > rules.collapse * idle)
    in_doubt = life.readings and (tracker.relieved or collapsed or old.health.trusted)
    return _Moment(
        time=filter_.time,
        running=tracker.running and not collapsed,
        collapsed=collapsed,
        level=life.recent if in_doubt else health,
        span=span,
        interval_s=filter_.race.interval or life.age / max(life.readings - 1, 1),
        flow=flow,
        usual_flow=usual_flow,
    )


def _filter(old: format_1.Mode, now: _Moment, new: State) -> None:
    saved, estimate = old.health.filter, new["filter"]["estimate"]
    _update(estimate, {**asdict(saved), "race": estimate["race"]})
    _update(estimate["race"], asdict(saved.race))
    _update(new["filter"]["signals"], asdict(saved.signals))
    new["trusted"] = old.health.trusted
    risen = old.lives.direction * (now.level - old.lives.clean)
    if new["direction"] and (old.previous_s or risen > direction.SETTINGS.creep * now.span > 0):
        new["direction"] |= {"direction": old.lives.direction, "proven": True}
    if now.collapsed:  # it followed the drop to nothing, and must warm up again
        estimate["x"], estimate["race"]["count"] = [now.level], 0


def _compensation(old: format_1.Mode, now: _Moment, new: State, wear: WearSpec) -> None:
    """The flow's effect is learned from here on. Earlier health was read at the usual flow."""
    rated, learned = wear.setup.flow and wear.setup.flow.rated, new["compensation"]
    if not (rated and now.usual_flow > 0):
        return
    learned["mean"][0] = math.log(now.usual_flow / rated)
    learned["mean"][-1] = min(old.lives.lives[0].readings, operating.SETTINGS.slow_memory)
    if now.running and now.flow > 0:
        learned["held"][0] = math.log(now.flow / rated)
        new["filter"]["estimate"]["gain"] = (now.flow / rated) ** learned["adopted"][0]


def _operating(old: format_1.Mode, now: _Moment, new: State, wear: WearSpec) -> None:
    filter_, life, gauge = old.health.filter, old.lives.lives[0], wear.setup.gauge
    idle = now.collapsed and now.level <= operating.SETTINGS.least_drop * wear.limit
    has_run = bool(life.readings) and not idle
    new |= {"time": now.time, "running": now.running, "has_run": has_run, "first_run": life.began}
    if wear.setup.flow:
        channel = wear.model.signals.index(wear.setup.flow.signal)
        new |= {
            "flow": now.flow,
            "flow_readings": filter_.signals.count[channel],
            "flow_noise": _CHANGE_PER_SD * math.sqrt(filter_.signals.variance[channel]),
            "least_flow": filter_.signals.usual[channel],
            "usual_flow": now.usual_flow,
        }
    if gauge and gauge.behind:
        new["behind"] = filter_.u[list(wear.model.inputs).index(gauge.behind)]
    if gauge and has_run:
        new |= {
            "gauge": filter_.x[-1] if now.running else 0.0,
            "gauge_readings": life.readings,
            "recent_gauge": now.level,
            "has_drop": now.running,
        }


def _past(old: format_1.Mode, now: _Moment, new: State) -> None:
    """Of earlier lives, format 1 kept only the length of the last."""
    if old.grace_s:
        new |= {"origin": "recorded", "grace_s": old.grace_s}
    elif old.previous_s:
        new |= {"origin": "found", "grace_s": lives.SETTINGS.same_cleaning * old.previous_s}
    new["lengths"] = [old.previous_s, old.previous_s**2]
    new["watch"] |= {
        "direction": old.lives.direction,
        "widest_span": now.span,
        "usual_life_s": old.previous_s,
        "interval_s": now.interval_s,
    }


def _life(old: format_1.Mode, now: _Moment, new: State) -> None:
    life, rows = old.lives.lives[0], [list(block) for block in old.lives.lives[0].blocks]
    new["conditions"], new["life"]["span"] = list(old.lives.conditions), now.span
    if not life.readings:
        return
    rows[-1][MIDDLE] /= rows[-1][MASS]
    rows[-1][MEAN] /= rows[-1][MASS]
    _update(new["life"], asdict(life))
    new["life"] |= {
        "start": old.lives.clean,
        "resolution": life.quantum,
        "blocks": {"used": len(rows), "opened_at": life.opened_at, "rows": rows},
    }
    reached = life.reached_at, life.reached_time
    if life.failed_at >= 0:
        age, time = reached if life.reached_at >= 0 else (life.failed_at, life.failed_time)
        new["life"] |= {"failed": True, "crossed_at": age, "crossed_time": time}
        new["life"]["past_s"] = life.age - age
    elif life.reached_at >= 0:
        new["life"]["touched_at"], new["life"]["touched_time"] = reached
    new["watch"] |= {
        "last_age": life.age,
        "last_health": now.level,
        "last_reading": now.level if life.failed_at >= 0 else life.previous,
        "counted_time": now.time,
    }
    if old.lives.relieved and not now.collapsed:  # the detector now judges that fall
        since = old.lives.lives[1]
        new["watch"] |= {
            "away": max(since.readings, 1.0),
            "away_at": math.nextafter(life.age, math.inf),
            "away_time": since.began,
            "away_from": old.lives.direction * now.level,
            "away_sign": -1.0,
        }


def _detector(old: format_1.Mode, now: _Moment, new: State, wear: WearSpec) -> None:
    """Its bins get the life's path without any fall, since format 1 has judged those."""
    life, sign, detector = old.lives.lives[0], old.lives.direction, new["detector"]
    level, bins = sign * now.level, np.array(detector["bins"])
    width = max(cleanings.SETTINGS.bin * max(life.age, old.previous_s), now.interval_s, 1 / SECOND)
    count = min(int(life.age / width) + 1, bins.shape[1] - 1)
    ago = width * np.arange(count)
    rows = np.array(new["life"]["blocks"]["rows"])
    path = np.interp(life.age - ago, [*rows[:, MIDDLE], life.age], [*sign * rows[:, MEAN], level])
    path[: cleanings.WINDOWS[0]] = level
    newest_first = bins[:, -2::-1][:, :count]
    newest_first[cleanings.LEVEL] = np.minimum.accumulate(path)
    newest_first[cleanings.FALL_AGE] = life.age - ago
    newest_first[cleanings.FALL_TIME] = now.time - ago * SECOND
    newest_first[cleanings.FALL_READINGS] = life.readings * (1 - ago / max(life.age, width))
    if wear.setup.gauge and wear.setup.flow and not wear.setup.flow.rated:
        newest_first[cleanings.FLOW] = now.usual_flow
        new["life"]["highest_flow"] = new["life"]["crossed_flow"] = now.usual_flow

    fall = _harmless_fall(old, now, wear)
    is_drop = wear.setup.gauge and wear.setup.gauge.is_drop
    unit = max(level, cleanings.SETTINGS.near_zero * now.span) if is_drop else now.span
    for falls in detector["falls"]:
        falls[cleanings.SWING] = detector["rise"] = fall / unit / cleanings.SETTINGS.margin
    detector |= {"count": count, "bins": bins.tolist(), "closed_at": life.age, "tolerance": fall}
    detector["expected"] = detector["slow"] = level


def _harmless_fall(old: format_1.Mode, now: _Moment, wear: WearSpec) -> float:
    """How far health may fall with no cleaning, for all that format 1 knows."""
    life, sign, race = old.lives.lives[0], old.lives.direction, old.health.filter.race
    risen, past = sign * (now.level - old.lives.clean), sign * (now.level - wear.limit)
    fall = max(SETTINGS.fall_of_span * now.span, SETTINGS.fall_of_rise * risen)
    if life.failed_at >= 0:
        fall = max(past, 0.0) + SETTINGS.fall_below_limit * now.span
    # A step restarts the filter's smoothers. If the last two lives began with none, they were cut
    # from swings, and their errors show how wide the swings are.
    if old.previous_s and race.count * now.interval_s > life.age + old.previous_s:
        swing = SETTINGS.swing_sd * math.sqrt(2 * max(race.error))
        fall = max(fall, cleanings.SETTINGS.margin * swing)
    return fall


def _update(table: State, values: State) -> None:
    """With those of the values that format 2 has under the same name."""
    table |= {name: value for name, value in values.items() if name in table}
