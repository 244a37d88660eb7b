"""What a log shows of how an asset is run: its stops, its load, its temperature, its cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.records import SECOND, Floats, Times
from monitor.sources.draft.models import OTHER_ORDER, Choice, Sensor, quantity, sensor, typical_si
from monitor.sources.draft.series import STATE, Series
from monitor.units import parse_unit

_FEWEST_READINGS = 30
_LEAST_STOPPED = 0.01  # of the readings
_FEWEST_STOPPED = 10  # readings, which are enough where a state marks them
_AT_REST = 0.25  # of the usual reading in service
_LEAST_SWING = 0.1  # of a flow or a load, between its lowest tenth and its highest
_LEAST_SWING_K = 5.0
_LEAST_CORRELATION = 0.4  # of the changes of a load and those of the reading
_LOADS = r"load|power|speed|rpm|freq|leistung|drehzahl"
_POWER = parse_unit("kW").dimension
_FATIGUE_SWING_PA = 2e5  # a smaller one strains no ordinary pipe
_FATIGUE_SWING_SHARE = 0.05  # of the highest pressure
_FEWEST_CYCLES = 5
_MOST_PRESSURES = 100
_FEWEST_BACKWASHES = 4
_BACKWASH_DEPTH = 0.2  # of the reading, from one to the next
_MOST_BACKWASHING = 0.15  # of the time; an asset that rests for longer has shifts or weekends
_FEWEST_PER_CYCLE = 5  # readings


@dataclass(frozen=True)
class Effect:
    """An entry of `compensate`."""

    sensor: Sensor
    reference: str
    remark: str
    is_offer: bool
    """The log leaves it open, so it is written as a comment."""


@dataclass
class Operation:
    sensors: dict[str, Sensor]
    """The model's own."""
    keys: dict[str, tuple[str | float, str]] = field(default_factory=dict)
    """The asset's own, with remarks. One that starts with # is an offer."""
    inputs: dict[str, Sensor] = field(default_factory=dict)
    compensate: dict[str, Effect] = field(default_factory=dict)
    cycling: tuple[Sensor, int] | None = None
    """A pressure that may cause fatigue, and the number of its large cycles."""


def study_operation(choice: Choice, all_series: Sequence[Series]) -> Operation:
    found = Operation(dict(choice.sensors), cycling=_cycling(choice, all_series))
    first = next(iter(choice.sensors.values()))
    time, reading = first.series.time, first.series.values
    if choice.model == "two-tank" or len(time) < _FEWEST_READINGS:
        return found
    if behind := choice.sensors.get("pressure_out"):
        reading = reading - behind.series.at(time) * behind.in_si(1.0) / first.in_si(1.0)
    used = [one.series for one in choice.sensors.values()]
    others = [series for series in all_series if series not in used and series.moves]
    flow = choice.sensors.get("flow")
    running = _by_state(others, time, reading, found)
    if running is None and flow:
        running = _by_flow(flow.series.at(time), found)
    if choice.model == "pipe":
        has_long_stops = running is not None and 1 - running.mean() > _MOST_BACKWASHING
        rows = running if has_long_stops else slice(None)
        _offer_peaks(time[rows], reading[rows], found)
    if running is not None:
        time, reading = time[running], reading[running]
    if len(time) < _FEWEST_READINGS:
        return found
    if flow:
        _rate_flow(flow, flow.series.at(time), reading, choice.is_membrane, found)
    if "rated_flow" not in found.keys:
        _compensate_load(others, first, time, reading, found)
    _compensate_temperature(others, choice, time, found)
    return found


def _by_state(
    others: Sequence[Series], time: Times, reading: Floats, found: Operation
) -> NDArray[np.bool_] | None:
    """A state in some of whose values the reading falls away, and in the others it does not."""
    usual = float(np.quantile(reading, 0.9))
    at_rest = reading < _AT_REST * usual
    states = [s for s in others if s.has(rf"{STATE}|pump|motor|\bfan\b") and s.is_state]
    for state in sorted(states, key=lambda s: not s.has(STATE)) if usual > 0 else ():
        codes = state.at(time)
        in_service = [code for code in np.unique(codes) if at_rest[codes == code].mean() < 0.1]
        running = np.isin(codes, in_service)
        explains = 2 * at_rest[~running].sum() > max(at_rest.sum(), (~running).sum())
        stops = (~running).mean() >= _LEAST_STOPPED or (~running).sum() >= _FEWEST_STOPPED
        if in_service and explains and stops:
            found.inputs["state"] = Sensor(state, "")
            found.keys["running_when"] = (
                " or ".join(f"state == {code:g}" for code in in_service),
                f"GUESS: in the other {1 - running.mean():.1%} of the log the reading falls away",
            )
            return running
    return None


def _by_flow(flow: Floats, found: Operation) -> NDArray[np.bool_] | None:
    usual = float(np.quantile(flow, 0.9))
    least = quantity(_AT_REST * usual, 1, "")
    running = flow > float(least)
    if usual <= 0 or (flow < 0.1 * usual).mean() < _LEAST_STOPPED:
        return None
    remark = f"GUESS: it stands in {1 - running.mean():.0%} of the log"
    found.keys["running_when"] = (f"flow > {least}", remark)
    return running


def _offer_peaks(time: Times, reading: Floats, found: Operation) -> None:
    """Sharp falls at a steady interval may be backwashes."""
    falls = reading[1:] < (1 - _BACKWASH_DEPTH) * reading[:-1]
    falls &= reading[:-1] > _AT_REST * np.median(reading)
    cycles = np.diff(time[2:][falls[1:] & ~falls[:-1]]) / SECOND
    usual = float(np.median(cycles)) if len(cycles) >= _FEWEST_BACKWASHES - 1 else 0.0
    is_steady = usual and np.median(np.abs(cycles - usual)) < 0.1 * usual
    if is_steady and usual > _FEWEST_PER_CYCLE * np.median(np.diff(time)) / SECOND:
        length = quantity(usual / 3600, 2, "h") if usual >= 3600 else quantity(usual / 60, 2, "min")
        found.keys["# peaks_over"] = (length, "if its regular falls are backwashes")


def _rate_flow(
    flow: Sensor, values: Floats, reading: Floats, is_membrane: bool, found: Operation
) -> None:
    usual = float(np.median(values))
    if usual > 0 and _swings(values) and _correlation(values, reading) > _LEAST_CORRELATION:
        if not flow.unit:  # only its ratio to the rated flow counts, so a wrong unit does no harm
            flow = found.sensors["flow"] = Sensor(flow.series, "m^3/h", unit_guessed=True)
        remark = "GUESS: the usual flow; fails_at is the drop at it"
        found.keys["rated_flow"] = (quantity(usual, 2, flow.unit), remark)
        if is_membrane:
            found.keys["flow_exponent"] = (1, "the flow through a membrane is laminar")
    elif usual > 0 and flow.unit:
        remark = "to judge the drop at this flow, if it will vary"
        found.keys["# rated_flow"] = (quantity(usual, 2, flow.unit), remark)


def _compensate_load(
    others: Sequence[Series], main: Sensor, time: Times, reading: Floats, found: Operation
) -> None:
    """A pressure of the same line moves with the clogging, so it cannot be the load."""
    level = abs(main.in_si(float(np.median(reading))))
    best, load = _LEAST_CORRELATION, None
    for series in others:
        unit = series.column.unit
        far_above = (
            unit and unit.dimension == "pressure" and typical_si(series) > OTHER_ORDER * level
        )
        is_load = far_above or (unit and unit.dimension in (_POWER, "flow")) or series.has(_LOADS)
        if is_load and series.is_sensor and _swings(values := series.at(time)):
            correlation = _correlation(values, reading)
            best, load = (correlation, series) if correlation > best else (best, load)
    if load:
        one = sensor(load, "")
        reference = quantity(float(np.median(load.at(time))), 2, one.unit)
        remark = f"GUESS: the reading follows it (r = {best:.2f}); fails_at holds at the reference"
        found.compensate["load"] = Effect(one, reference, remark, is_offer=False)


def _compensate_temperature(
    others: Sequence[Series], choice: Choice, time: Times, found: Operation
) -> None:
    """It changes a fluid's viscosity and density. Beside an indicator it may be a symptom."""
    series = next((s for s in others if s.measures("temperature") and s.is_sensor), None)
    if series is None:
        return
    one, values = sensor(series, "degC"), series.at(time)
    low, usual, high = np.quantile(values, [0.1, 0.5, 0.9]).tolist()
    swing = one.in_si(high) - one.in_si(low)
    is_offer = swing < _LEAST_SWING_K or one.unit_guessed or choice.model != "pipe"
    doubt = "if it moves the reading" if is_offer else "GUESS: fails_at holds at the reference"
    remark = f"{doubt}; it swings by {swing:.2g} K"
    found.compensate["temperature"] = Effect(one, f"{usual:.0f} {one.unit}", remark, is_offer)


def _cycling(choice: Choice, all_series: Sequence[Series]) -> tuple[Sensor, int] | None:
    drop = choice.sensors.get("pressure_drop")
    best = None
    pressures = [s for s in all_series if s.moves and s.measures("pressure")]
    for series in pressures[:_MOST_PRESSURES]:
        if drop and series is drop.series and not choice.is_membrane:
            continue
        one = sensor(series, "Pa" if series.high > 1e4 else "bar")
        peak = float(np.quantile(series.values, 0.99))
        swing = max(_FATIGUE_SWING_PA / parse_unit(one.unit).factor, _FATIGUE_SWING_SHARE * peak)
        cycles = _cycles_over(series.values, swing)
        if cycles >= (best[1] + 1 if best else _FEWEST_CYCLES):
            best = one, cycles
    return best


def _cycles_over(values: Floats, swing: float) -> int:
    """How often it rises through a band of that width, midway between its usual extremes."""
    middle = np.quantile(values, [0.02, 0.98]).mean()
    outside = values[np.abs(values - middle) > swing / 2] > middle
    return int((outside[1:] & ~outside[:-1]).sum())


def _swings(values: Floats) -> bool:
    low, usual, high = np.quantile(values, [0.1, 0.5, 0.9])
    return bool(high - low > _LEAST_SWING * abs(usual))


def _correlation(one: Floats, other: Floats) -> float:
    """Of their changes, so that two slow trends do not pass for cause and effect."""
    best = 0.0
    for lag in {1, max(1, len(one) // 100)}:
        changes = np.array([values[lag:] - values[:-lag] for values in (one, other)])
        if (changes.std(axis=1) > 0).all():
            best = max(best, float(np.corrcoef(changes)[0, 1]))
    return best
