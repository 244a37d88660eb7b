"""What a fault may be called. Where the sensors cannot tell two causes apart, its name has both."""

from typing import NamedTuple


class Cause(NamedTuple):
    name: str
    message: str
    """With the `signal` that shows it, and its size as an `amount` in that signal's unit or as a
    `share`."""
    severity: str = "warning"


CAUSES = (
    Cause("", ""),
    Cause("sensor-frozen", "{signal} is frozen at {reading}. Its readings are left out."),
    Cause("sensor-silent", "{signal} is silent while the other sensors report."),
    Cause(
        "sensor-out-of-range",
        "{signal} reads {reading}, which is out of its range. Such readings are left out.",
    ),
    Cause("sensor-bias", "{signal} is off by about {amount}. Check its calibration."),
    Cause("pump-loss", "The pump delivers {share} less than it did for the same command."),
    Cause("dry-running", "The pump is on and delivers next to nothing.", "critical"),
    Cause("leak", "{share} of the inflow does not reach tank 2."),
    Cause("sudden-blockage", "Health suddenly moved {share} of the way to its limit."),
    Cause("sudden-change", "{signal} suddenly moved {share} of the way to its limit."),
    Cause(
        "model-misfit",
        "The model does not explain {signal}. If that is new, look for a drifting sensor or a "
        "small leak. If not, run `borewatch calibrate`.",
    ),
    Cause(
        "leak-or-pump-loss",
        "{share} of the flow that the pump is asked for does not pass the pipe. Either tank 1 "
        "leaks or the pump is weak; a flow meter would tell which.",
    ),
    Cause(
        "leak-or-sensor-bias",
        "{share} of the inflow is not accounted for. Either a tank leaks or {signal} is biased.",
    ),
    Cause(
        "outlet-blockage-or-sensor-bias",
        "{signal} is too high for the inflow. Either the outlet is narrowing or it is biased.",
    ),
    Cause(
        "sudden-blockage-or-sensor-bias",
        "Health suddenly moved {share} of the way to its limit. Either the line is blocked or a "
        "sensor has shifted. The forecast takes it for a blockage.",
    ),
    Cause(
        "no-flow-or-sensor-bias",
        "{signal} reads next to nothing while the pressure drop stays. Either the line is shut "
        "or the meter has failed.",
    ),
    Cause(
        "pump-loss-or-turndown",
        "{signal} was steady and fell by {share}. Either the pump is weak or it was turned down.",
        "info",
    ),
    Cause(
        "dry-running-or-stop",
        "{signal} was steady and has ceased. Either the pump runs dry or it was stopped.",
        "info",
    ),
    Cause(
        "model-misfit",
        "By {signal}, the line was past its limit from the start. If it is not that clogged, the "
        "model or its constants do not suit the plant: check them, or run `borewatch calibrate`.",
    ),
)
(
    NONE,
    FROZEN,
    SILENT,
    OUT_OF_RANGE,
    BIAS,
    PUMP_LOSS,
    DRY_RUNNING,
    LEAK,
    BLOCKAGE,
    SUDDEN_CHANGE,
    MISFIT,
    LEAK_OR_PUMP_LOSS,
    LEAK_OR_BIAS,
    OUTLET_OR_BIAS,
    BLOCKAGE_OR_BIAS,
    NO_FLOW_OR_BIAS,
    PUMP_LOSS_OR_TURNDOWN,
    DRY_RUNNING_OR_STOP,
    MISFIT_FROM_START,
) = range(len(CAUSES))

NAMES = tuple(dict.fromkeys(cause.name for cause in CAUSES if cause.name))
