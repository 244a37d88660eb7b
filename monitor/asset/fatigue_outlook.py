"""A fatigue forecast as curves and sentences."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from monitor.asset.fatigue_present import Present
from monitor.config.fatigue import FatigueSpec
from monitor.config.fatigue_notes import assumptions
from monitor.fatigue.histogram import CYCLES, EDGES
from monitor.fatigue.inspections import Inspections
from monitor.fatigue.load_record import LoadRecord
from monitor.records import Outlook

_CURVE_POINTS = 61
_FURTHEST_S = 1e18


def outlook_of(
    time: int, spec: FatigueSpec, present: Present, record: LoadRecord, inspections: Inspections
) -> Outlook:
    counts = present.histogram[CYCLES]
    used = np.flatnonzero(counts)
    first, last = (used[0], used[-1] + 1) if len(used) else (0, 0)
    outlook = Outlook(
        time,
        "fatigue",
        spec.unit.text,
        spec.unit.from_si(present.crack.limit),
        cycle_ranges_pa=EDGES[first : last + 1].tolist() if len(used) else [],
        cycle_counts=counts[first:last].tolist(),
        assumptions=(
            *_last_sizing(spec, inspections),
            *assumptions(spec, present.crack.law, measured=inspections.has_depth),
            *_load_assumptions(present, record),
        ),
    )
    if present.status != "degrading":
        return outlook
    return replace(outlook, **_curves(present, spec.unit.factor))


def _curves(present: Present, unit: float) -> dict[str, list[float]]:
    """Times ahead, the probability of failure by each, and the fan of depths."""
    lives, _ = present.evaluate([0.95, 0.5, 0.05], ())
    end = next((life for life in lives if life < math.inf), None)  # a threshold may arrest it
    if end is None:
        return {}
    ahead = (min(end, _FURTHEST_S) * np.linspace(0, 1, _CURVE_POINTS) ** 2).tolist()
    low, _, median, _, high = (np.array([present.depths(span) for span in ahead]) / unit).T.tolist()
    _, p_fail = present.evaluate((), ahead)
    return {"ahead_s": ahead, "p_fail": p_fail, "low": low, "median": median, "high": high}


def _last_sizing(spec: FatigueSpec, inspections: Inspections) -> Iterator[str]:
    """It is an input that the plant file does not hold, and its event may be long past."""
    sized = next((found for found in reversed(inspections.found) if found.depth), None)
    if spec.has_crack and sized and sized.depth:
        shown, unit = spec.unit.from_si, spec.unit.text
        length = f" and {shown(sized.length):.4g} {unit} long" if sized.length else ""
        yield (
            f"An inspection last sized the crack at {shown(sized.depth):.4g} ± "
            f"{shown(sized.depth_sd):.2g} {unit} deep{length}."
        )


def _load_assumptions(present: Present, record: LoadRecord) -> Iterator[str]:
    flags, spans, spikes = present.flags, present.spans, record.spikes
    if "no-crack-stated" not in flags:
        since = "since its recent rise" if "load-rose" in flags else "so far"
        yield f"The load to come is like the load {since}, and less surely so further ahead."
    if "gaps-filled" in flags:
        yield "During gaps in the data, the line went on cycling as usual."
    if "gaps-taken-as-stops" in flags:
        yield (
            f"The data resume at the same time of day, so the line was at rest in those gaps: "
            f'{spans.stopped / spans.known:.0%} of the time. If it ran, set gaps = "running". '
            "A fall of pressure that the data do not show is not counted."
        )
    if "readings-ignored" in flags:
        count = int(record["ignored"])
        yield f"Readings that no pipe could bear ({count:,}) were the sensor's fault."
    if "spikes-counted" in flags:
        share = min(spikes.cubes / (present.cubes or 1.0), 1.0)
        yield (
            f"Lone spikes of up to {spikes.largest / 1e6:.3g} MPa ({spikes.count:,}) count as real "
            f"cycles, and make about {share:.0%} of the load. If they are the sensor's fault, give "
            "the signal a min and max."
        )
    if "above-max-pressure" in flags:
        yield (
            f"The pressure has reached {record['peak'] / 1e6:.3g} MPa. Failure is judged at "
            "max_pressure, so it comes sooner if that happens again."
        )
