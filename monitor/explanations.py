"""Why a forecast is what it is: for each reason and flag, its cause and what would change it."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.records import Forecast


class Explanation(NamedTuple):
    brief: str
    """A few words, for a row of the fleet."""
    sentence: str


REASONS = {
    "few-readings": "This life has too few readings to show a trend or to rule one out; more "
    "readings, or a history of past lives, will give a forecast.",
    "young-life": "The last life degraded and this one is too young to be called stable; that "
    "changes once a trend shows, or it has run for a fifth as long as the last.",
    "slight-trend": "Health has moved towards its limit, but by no more than noise could; a "
    "forecast comes once it has moved further.",
    "no-trend": "Health shows no movement towards its limit beyond its noise; a lasting one "
    "would make it degrading.",
    "levelled-off": "Health moved towards its limit and has since levelled off; it will be "
    "degrading again if the movement resumes.",
    "own-trend": "The forecast mainly extends this life's own trend; more finished lives that are "
    "like it would sharpen it.",
    "past-lives": "The forecast mainly follows past lives from the present health; this life's "
    "own trend takes over if it fits better.",
    "past-limit": "Health has reached its limit; it stays failed until a cleaning is found or "
    "recorded.",
}
"""By the column `reason`."""

WITHOUT_REASON = {
    ("fatigue", "learning"): "Too few pressure cycles have been counted to know the load; more "
    "cycles, or a long steady spell, will settle it.",
    ("fatigue", "stable"): "The pressure is steady, or its cycles are too small to grow a crack; "
    "larger cycles would make it degrading.",
    ("fatigue", "failed"): "The cycles so far have probably grown the crack to its limit; an "
    "inspection that finds it smaller would change that.",
    (
        "any",
        "learning",
    ): "One way of failing has no forecast yet; the whole gets one once each has.",
    ("any", "stable"): "No way of failing shows a trend; one in any of them would change that.",
}
"""By mode and status, for the modes that have no `reason`."""

WITHOUT_FORECAST = {
    "stale": "Its sensors have fallen silent, so its forecast is out of date; that ends with "
    "their next reading.",
    "waiting": "It has no forecast yet; the first comes once its sensors report.",
}
"""By the status of an asset."""

_HELD = {
    "paused": Explanation(
        "it is stopped",
        "The asset is not running, so its health cannot be seen and is held; readings count again "
        "once it runs.",
    ),
    "starting": Explanation(
        "it is starting",
        "The asset has just started, so its health is held; readings count again once they have "
        "settled.",
    ),
    "outlier": Explanation(
        "the last readings are doubted",
        "The latest readings lie too far from what was expected, and are set aside; they are "
        "believed if they stay there.",
    ),
    "no-reading": Explanation(
        "health has no fresh reading",
        "A reading that health needs is missing, so health is held; it moves again with the next "
        "complete sample.",
    ),
    "excursion": Explanation(
        "a sudden worsening is set aside",
        "Health worsened suddenly, which may pass, so the forecast leaves those readings out; "
        "they count if it lasts.",
    ),
    "possible-cleaning": Explanation(
        "it may have been cleaned",
        "Health improved suddenly, which may be a cleaning; a new life begins if that lasts, or "
        "if you record one.",
    ),
    "cleaning-not-seen": Explanation(
        "the recorded cleaning does not show yet",
        "A cleaning was recorded, but the readings have not improved; they count again once they "
        "do, or after a short wait.",
    ),
}

_DEGRADATION = {
    "past-limit": Explanation(
        "health is past its limit",
        "Health is past its limit, but not yet for long enough to be sure; it becomes failed if "
        "it stays there.",
    ),
    "far-extrapolation": Explanation(
        "the limit is far beyond what was seen",
        "The limit lies far beyond the change seen so far, so the forecast allows for a speeding "
        "up; it narrows as health moves on.",
    ),
    "conditions-outside-history": Explanation(
        "conditions are outside those of past lives",
        "The conditions lie outside those of all past lives, so their effect is extrapolated; a "
        "finished life under such conditions ends that.",
    ),
    "history-has-no-failure": Explanation(
        "no past life reached the limit",
        "Every past life was cleaned before the limit, so the last stretch is extrapolated; one "
        "life that reaches the limit ends that.",
    ),
    "departs-from-history": Explanation(
        "this life is unlike past ones",
        "This life does not follow the past ones, so they count for less; if the plant has changed "
        "for good, leave the old lives out.",
    ),
    "direction-unsure": Explanation(
        "it may be watching the wrong side of the limit",
        "Health has only ever moved away from its limit, so it may have been past it all along; "
        'setting direction to "rises" or "falls" settles that.',
    ),
    "cleanings-restore-less": Explanation(
        "cleanings restore less and less",
        "Recent cleanings have restored less and less of the health; replacing the element would "
        "end that.",
    ),
    "modes-assumed-independent": Explanation(
        "causes are taken as independent",
        "The ways of failing are combined as if neither hastened the other; where one does, go by "
        "an earlier date.",
    ),
}

_FATIGUE = {
    "no-crack-stated": Explanation(
        "no crack is stated",
        "The plant file states no crack, so only the load is counted; give initial_crack or "
        "test_pressure for a forecast.",
    ),
    "c-scatter-assumed": Explanation(
        "the steel's scatter is assumed",
        "The scatter of the steel's crack growth is a usual value; state c_scatter for your own.",
    ),
    "thick-wall": Explanation(
        "the wall is thick",
        "The wall is too thick for the thin-wall formula, so the stress at the bore is higher than "
        "assumed; check radius and wall, or allow a margin.",
    ),
    "load-rose": Explanation(
        "the load has risen",
        "The pressure cycling has clearly risen, so the forecast uses its new level; that ends if "
        "it falls back, or becomes the usual one.",
    ),
    "gaps-filled": Explanation(
        "gaps in the data are filled in",
        "The line is taken to have cycled as usual through gaps in the data; if it was at rest, "
        'set gaps = "stopped".',
    ),
    "gaps-taken-as-stops": Explanation(
        "regular gaps in the data are taken as stops",
        "The data have regular gaps, in which the line is taken to be at rest; if it ran, set "
        'gaps = "running".',
    ),
    "readings-ignored": Explanation(
        "impossible pressures were ignored",
        "Some pressures were more than any pipe could bear, and were ignored; check the sensor "
        "and its unit.",
    ),
    "spikes-counted": Explanation(
        "lone spikes of pressure count as cycles",
        "Lone spikes of pressure may be real surges, so they count as cycles; if they are the "
        "sensor's fault, give the signal a min and max.",
    ),
    "above-max-pressure": Explanation(
        "the pressure has passed its stated maximum",
        "The pressure has passed max_pressure, so failure may come sooner than forecast; raise "
        "that key if it can happen again.",
    ),
    "short-flaws-may-leak": Explanation(
        "short flaws may leak sooner",
        "The pressure test sets no bound on short flaws, which may leak sooner; an inspection that "
        "sizes the crack ends that.",
    ),
}

_FAULTS = {
    "sensor-frozen": Explanation(
        "a sensor is frozen",
        "A sensor repeats one value, so its readings are left out; they count again once it moves.",
    ),
    "sensor-silent": Explanation(
        "a sensor is silent",
        "One sensor is silent while the others report; that ends with its next reading.",
    ),
    "sensor-out-of-range": Explanation(
        "a sensor is out of range",
        "A sensor reads outside its range, so those readings are left out; mend it, or correct "
        "its unit, min or max.",
    ),
    "sensor-bias": Explanation(
        "a sensor is off",
        "One sensor disagrees with the others by a steady amount; calibrating it would end that.",
    ),
    "pump-loss": Explanation(
        "the pump is weak",
        "The pump delivers less than it did for the same command; that ends once the flow is back.",
    ),
    "dry-running": Explanation(
        "the pump runs dry",
        "The pump is on and delivers next to nothing; that ends once it delivers or is stopped.",
    ),
    "leak": Explanation(
        "there is a leak",
        "Part of the inflow does not reach the second tank; that ends once the flows balance.",
    ),
    "sudden-blockage": Explanation(
        "it was suddenly blocked",
        "Health jumped towards its limit, faster than fouling moves it; clearing the line would "
        "end that.",
    ),
    "sudden-change": Explanation(
        "it changed suddenly",
        "The reading jumped towards its limit, faster than wear moves it; check the asset and its "
        "sensor, since this ends when the reading comes back.",
    ),
    "model-misfit": Explanation(
        "the model does not fit",
        "The model does not explain a sensor's readings; look for a drifting sensor or a small "
        "leak, or else run borewatch calibrate.",
    ),
    "leak-or-pump-loss": Explanation(
        "a leak or a weak pump",
        "Less passes the pipe than the pump is asked for, through a leak or a weak pump; a flow "
        "meter would tell which.",
    ),
    "leak-or-sensor-bias": Explanation(
        "a leak or a sensor that is off",
        "Part of the inflow is not accounted for, through a leak or a biased sensor; calibrating "
        "the sensor would tell which.",
    ),
    "outlet-blockage-or-sensor-bias": Explanation(
        "a narrowing outlet or a sensor that is off",
        "The second tank stands too high for the inflow, through a narrowing outlet or a biased "
        "sensor; measuring its level by hand would tell which.",
    ),
    "sudden-blockage-or-sensor-bias": Explanation(
        "a blockage or a sensor that is off",
        "Health jumped towards its limit, which is taken for a blockage but may be a sensor that "
        "has shifted; checking the sensor would tell which.",
    ),
    "no-flow-or-sensor-bias": Explanation(
        "no flow or a failed meter",
        "The flow reads next to nothing while the pressure drop stays, so the line is shut or the "
        "meter has failed; that ends once the two agree.",
    ),
    "pump-loss-or-turndown": Explanation(
        "the flow has fallen",
        "A steady flow has fallen, through a weak pump or a turndown; the pump's command, as a "
        "signal, would tell which.",
    ),
    "dry-running-or-stop": Explanation(
        "the flow has ceased",
        "A steady flow has ceased, so the pump runs dry or was stopped; running_when would tell "
        "which.",
    ),
}

FLAGS = _HELD | _DEGRADATION | _FATIGUE | _FAULTS


def explain(forecast: Forecast, beside: Iterable[Forecast] = ()) -> list[dict[str, str]]:
    """Its status, where there is something to say of that, and then each of its flags.

    The mode `any` does not repeat the flags of the modes that are shown `beside` it.
    """
    said = {x for other in beside if forecast.mode == "any" != other.mode for x in other.flags}
    flags = [flag for flag in forecast.flags if flag not in said]
    reason = REASONS.get(str(forecast.more.get("reason")))
    reason = reason or WITHOUT_REASON.get((forecast.mode, forecast.status))
    if forecast.status == "learning" and "no-crack-stated" in forecast.flags:
        reason = None  # no number of cycles would end that, as the flag says
    of_status = [{"status": forecast.status, "sentence": reason}] if reason else []
    return of_status + [{"flag": flag, **_of_flag(flag)._asdict()} for flag in flags]


def _of_flag(flag: str) -> Explanation:
    """A stored forecast may have a flag of another release."""
    unknown = "Another version of Borewatch set this flag; the next forecast replaces it."
    return FLAGS.get(flag) or Explanation(flag.replace("-", " "), unknown)
