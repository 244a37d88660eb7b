"""The operating state: whether an asset runs, stands still, or is starting up.

The plant file's `running_when` decides where it is known. Otherwise a stop is inferred from the
flow or, with no flow signal, from a pressure drop that vanishes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from monitor.compiled import Record, inlined, kernel, load_record, save_record
from monitor.records import SECOND, Floats, Mask, Samples, State, Times


class _Settings(NamedTuple):
    idle_drop: float = 0.02
    """Share of the limit. A gauge's offset and noise are within this, so it may be no drop."""
    least_drop: float = 0.005
    """Share of the limit that the mean drop must reach before a line is first taken to run."""
    plain_drop: float = 0.1
    """Share of the limit. Until the meter has shown a flow, such a drop is proof of one."""
    stays: float = 0.8
    """Share of the recent drop that it keeps, where clogging and no stop has cut the flow."""
    collapse: float = 3.0
    """A stop takes the drop down by at least this factor, which noise in service does not."""
    service_noises: float = 8.0
    """A first flow must be this many times the meter's noise, which an idle meter never reads."""
    idle_noises: float = 3.0
    """A flow within this many noises of zero is none, and so small a rise of a drop no start."""
    first_readings: int = 8
    """Among these, the least stands for the usual flow, since a glitch would be slow to unlearn."""
    quick_memory: float = 16.0
    """Readings over which noise and the recent drop are averaged."""
    slow_memory: float = 512.0
    """Readings over which the usual flow is averaged, so that a turndown does not become usual."""
    trickle: float = 0.1
    """Share of the usual flow under which a flow is left out of that mean."""
    settled: float = 0.05
    """A start is over once the gauge rises by less than this share while its age doubles."""
    longest_start_s: float = 1800.0
    longest_start: float = 0.02
    """Pumps and valves settle within this time, and this share of the time since the first run. A
    log with longer intervals shows no start at all."""


SETTINGS = _Settings()


class Wiring(NamedTuple):
    """Where an asset's operating state shows. A column is -1 where there is none."""

    declared: int = -1
    """The column of `running_when`."""
    flow: int = -1
    least_flow: float = 0.0
    """In SI. With none, the flow must pass `least_share` of the usual flow."""
    least_share: float = 0.0
    gauge: int = -1
    """The signal that reads health itself, less the signal `behind`."""
    behind: int = -1
    drop_limit: float = 0.0
    """The limit, where the gauge is a pressure drop."""


class Operation(NamedTuple):
    """For each sample."""

    running: Mask
    settled: Mask
    """It runs and is past its start, so that its readings show its health."""
    gauge: Floats
    flow: Floats
    """The latest reading; NaN where it cannot be set against the gauge."""


_WIRING = np.dtype(list(Wiring.__annotations__.items()))
_STATE = np.dtype(
    [
        ("time", "i8"),
        ("running", "?"),
        ("has_run", "?"),
        ("behind", "f8"),
        ("flow", "f8"),
        ("flow_readings", "f8"),
        ("flow_noise", "f8"),
        ("least_flow", "f8"),  # of the first readings
        ("usual_flow", "f8"),  # 0 until it is first in service
        ("gauge", "f8"),
        ("gauge_readings", "f8"),
        ("gauge_noise", "f8"),  # its usual change between two small readings
        ("recent_gauge", "f8"),  # while it runs
        ("has_drop", "?"),
        ("first_run", "i8"),
        ("started", "i8"),
        ("start_readings", "i8"),  # -1 once the start is over
        ("unsettled", "i8"),  # readings in all starts so far
        ("start_gauge", "f8"),  # when that count was half as large
    ],
    align=True,
)


@inlined
def _learn_flow(s: Any, flow: float) -> None:
    """Follow the meter's noise, as a median of its changes, and what it reads in service."""
    count = s["flow_readings"] = s["flow_readings"] + 1
    if count > 1:
        change = abs(flow - s["flow"])
        if count > SETTINGS.first_readings:
            change = min(change, 2 * s["flow_noise"]) if s["flow_noise"] else 0.0
        s["flow_noise"] += (change - s["flow_noise"]) / min(count - 1, SETTINGS.quick_memory)
    before, s["flow"], usual = s["flow"], flow, s["usual_flow"]
    if count <= SETTINGS.first_readings:
        least = s["least_flow"] = min(flow, s["least_flow"]) if count > 1 else flow
        in_service = count > 3 and least > SETTINGS.service_noises * s["flow_noise"]
        s["usual_flow"] = least if in_service else 0.0
    elif not usual:
        if min(flow, before) > SETTINGS.service_noises * s["flow_noise"]:
            s["usual_flow"] = min(flow, before)
    elif flow > SETTINGS.trickle * usual:
        memory = SETTINGS.quick_memory if min(flow, before) > 2 * usual else SETTINGS.slow_memory
        s["usual_flow"] += (min(flow, 2 * usual) - usual) / memory


@inlined
def _follow_drop(s: Any, c: Any, drop: float) -> None:
    """A drop that collapses to nothing is a stop. One that is small from the first is not."""
    idle, recent = SETTINGS.idle_drop * c["drop_limit"], s["recent_gauge"]
    count = s["gauge_readings"] = s["gauge_readings"] + 1
    if count > 1 and max(abs(drop), abs(s["gauge"])) < SETTINGS.plain_drop * c["drop_limit"]:
        s["gauge_noise"] += (abs(drop - s["gauge"]) - s["gauge_noise"]) / SETTINGS.quick_memory
    restart = 2 * idle + SETTINGS.idle_noises * s["gauge_noise"]
    if s["has_drop"] and s["has_run"]:
        s["has_drop"] = drop >= idle or recent <= SETTINGS.collapse * idle
    elif drop > (restart if s["has_run"] else SETTINGS.collapse * idle):
        s["has_drop"] = True
    elif not s["has_run"]:
        s["has_drop"] = count > 3 and recent > SETTINGS.least_drop * c["drop_limit"]
    if s["has_drop"] or not s["has_run"]:
        s["recent_gauge"] += (drop - recent) / min(count, SETTINGS.quick_memory)


@inlined
def _flows(s: Any, c: Any) -> bool:
    if c["least_flow"]:
        return bool(s["flow"] > c["least_flow"])
    usual = s["usual_flow"]
    noise = min(SETTINGS.idle_noises * s["flow_noise"], 0.5 * usual)
    return bool(usual and s["flow"] > max(c["least_share"] * usual, noise))


@inlined
def _drop_shows_flow(s: Any, c: Any) -> bool:
    """A line that clogs may throttle its own flow. Unlike a stop, that leaves its drop high."""
    drop, limit = s["gauge"], c["drop_limit"]
    if c["least_flow"]:
        return bool(0 < limit <= drop)
    stays = not s["usual_flow"] or (s["running"] and drop > SETTINGS.stays * s["recent_gauge"])
    return bool(0 < limit <= drop or (stays and 0 < SETTINGS.plain_drop * limit < drop))


@inlined
def _is_starting(s: Any, time: int, gauge: float) -> bool:
    """Compares the gauge after 1, 2, 4, ... readings, so that it suits a start of any length."""
    longest = SETTINGS.longest_start * (time - s["first_run"]) / SECOND
    if (time - s["started"]) / SECOND > min(longest, SETTINGS.longest_start_s):
        s["start_readings"] = -1
    elif not math.isnan(gauge):
        count = s["start_readings"] = s["start_readings"] + 1
        if count & (count - 1) == 0:
            if count > 1 and gauge - s["start_gauge"] <= SETTINGS.settled * abs(gauge):
                s["start_readings"] = -1
            s["start_gauge"] = gauge
    return bool(s["start_readings"] >= 0)


@kernel
def _follow(state: Record, wiring: Record, time: Times, values: Floats, out: Operation) -> None:
    s, c = state[0], wiring[0]
    for row in range(len(time)):
        gauge = values[row, c["gauge"]] if c["gauge"] >= 0 else math.nan
        if c["behind"] >= 0:
            if math.isfinite(values[row, c["behind"]]):
                s["behind"] = values[row, c["behind"]]
            gauge -= s["behind"]
        if math.isfinite(gauge):
            if c["drop_limit"] and c["flow"] < 0:
                _follow_drop(s, c, gauge)
            s["gauge"] = gauge
        if c["flow"] >= 0 and math.isfinite(values[row, c["flow"]]):
            _learn_flow(s, values[row, c["flow"]])

        flows = c["flow"] >= 0 and _flows(s, c)
        declared = values[row, c["declared"]] if c["declared"] >= 0 else math.nan
        if not math.isnan(declared) and not (declared and c["least_flow"]):
            running = declared != 0
        elif c["flow"] >= 0:
            running = flows or _drop_shows_flow(s, c)
        elif c["drop_limit"]:
            running = s["has_drop"]
        else:
            running = c["declared"] < 0 or s["running"]

        if running and c["flow"] >= 0:
            s["recent_gauge"] += (s["gauge"] - s["recent_gauge"]) / SETTINGS.quick_memory
        if not s["has_run"]:
            s["first_run"] = time[row]
        elif running and not s["running"] and c["gauge"] >= 0:
            s["started"], s["start_readings"] = s["time"], 0
        starting = running and s["start_readings"] >= 0 and _is_starting(s, time[row], gauge)
        s["unsettled"] += starting and not math.isnan(gauge)
        s["time"], s["running"], s["has_run"] = time[row], running, s["has_run"] or running
        out.running[row], out.settled[row] = running, running and not starting
        out.gauge[row], out.flow[row] = (
            gauge,
            s["flow"] if flows or not c["least_flow"] else math.nan,
        )


class Operating:
    """Follows the operating state of one asset."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = np.array([tuple(wiring)], _WIRING)
        self._state = np.zeros(1, _STATE)
        self._state["behind"] = self._state["flow"] = math.nan
        self._state["start_readings"] = -1

    def update(self, samples: Samples) -> Operation:
        rows = len(samples)
        out = Operation(np.empty(rows, bool), np.empty(rows, bool), np.empty(rows), np.empty(rows))
        _follow(self._state, self._wiring, samples.time, samples.values, out)
        return out

    @property
    def starting(self) -> bool:
        return bool(self._state[0]["running"] and self._state[0]["start_readings"] >= 0)

    @property
    def set_aside(self) -> int:
        """How many readings were taken during starts."""
        return int(self._state[0]["unsettled"])

    def cleaned(self) -> None:
        """A clean line's drop may be as small as a stopped one's, so judge it afresh."""
        s = self._state[0]
        s["has_run"] = s["has_drop"] = False
        s["gauge_readings"] = 0

    def state(self) -> State:
        return save_record(self._state)

    def restore(self, state: State) -> None:
        load_record(self._state, state)
