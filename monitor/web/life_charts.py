"""The charts of a fatigue study."""

import math

import numpy as np

from monitor.analysis.fatigue_age import AtAge
from monitor.analysis.fatigue_case import Row
from monitor.analysis.study import Study
from monitor.records import Floats
from monitor.units import say_duration
from monitor.web.charts import Axis, Band, Chart, Line, Mark

_INDICES = {"pr": "Pr", "dok": "DOK", "chf": "Chf", "mchf": "MChf"}


def life_charts(study: Study) -> list[Chart]:
    """None of a life that never ends, or that ends at once."""
    if not study.history:
        return []
    risks = _risk_charts(study.distribution) if study.distribution else []
    at_age = study.at_age
    depths = [_depth_density(study, at_age)] if at_age and at_age.depth_distribution else []
    first = [_depth(study), _remaining_life(study.history), _damage(study)]
    return [*first, *depths, *risks, _indices(study.history)]


def _depth(study: Study) -> Chart:
    rows, limit = study.history, study.limits[study.governs]
    axis, age = _age(rows)
    return Chart(
        "Crack depth",
        axis,
        Axis("Depth", study.depth_unit, low=0, high=1.15 * limit),
        [Line("At the stated values", age, _column(rows, "depth"), tone="main")],
        [Band("90 % interval", age, _column(rows, "depth_p05"), _column(rows, "depth_p95"))],
        y_marks=[Mark(f"Limit ({study.governs})", limit, "danger", 1)],
    )


def _remaining_life(rows: list[Row]) -> Chart:
    axis, age = _age(rows)
    kind = "cycles" if axis.unit else "s"
    stated, low, high = (_column(rows, f"{key}_{kind}") for key in ("rul", "rul_p05", "rul_p95"))
    return Chart(
        "Remaining life against age",
        axis,
        Axis("Remaining life", axis.unit, axis.kind, low=0),
        [Line("At the stated values", age, stated, tone="main")],
        [Band("90 % interval", age, low, high)],
    )


def _depth_density(study: Study, at_age: AtAge) -> Chart:
    rows, age, unit = at_age.depth_distribution, at_age.age, study.depth_unit
    when = say_duration(age["time_s"]) if age["time_s"] > 0 else f"{age['cycles']:,.0f} cycles"
    return Chart(
        f"Distribution of the crack's depth after {when}",
        Axis("Depth", unit),
        Axis("Density", f"1/{unit}", low=0),
        [Line("Density", _column(rows, "depth"), _column(rows, "density"), tone="forecast")],
        note=f"The chance that it is past its limit, which is not drawn, is {age['p_fail']:.2g}.",
    )


def _damage(study: Study) -> Chart:
    axis, age = _age(study.history)
    keys = {law: "damage" if law == "paris" else f"damage_{law}" for law in study.laws}
    lines = [Line(law.capitalize(), age, _column(study.history, key)) for law, key in keys.items()]
    return Chart("Damage by each law", axis, Axis("Damage", low=0, high=1), lines)


def _risk_charts(rows: list[Row]) -> list[Chart]:
    axis, age = _age(rows)
    p_fail, beta = _column(rows, "p_fail"), _column(rows, "beta")
    density = np.gradient(p_fail, age)
    return [
        Chart(
            "Chance of having failed",
            axis,
            Axis("Probability", kind="probability", low=0, high=1),
            [Line("Chance of failure", age, p_fail, tone="forecast")],
        ),
        Chart(
            "Distribution of life",
            axis,
            Axis("Density, as a share of its peak", low=0),
            [Line("Density", age, density / density.max(), tone="forecast")],
        ),
        Chart(
            "Reliability index",
            axis,
            Axis("β"),
            [Line("β", age, np.where(np.isfinite(beta), beta, np.nan), tone="main")],
            y_marks=[Mark("1 in 100,000", 4.265, "caution")],
        ),
    ]


def _indices(rows: list[Row]) -> Chart:
    axis, age = _age(rows)
    return Chart(
        "Complex-probability indices",
        axis,
        Axis("Index", low=-0.5, high=1),
        [Line(label, age, _column(rows, key)) for key, label in _INDICES.items()],
        note="These restate the damage rate. They are no probability of failure.",
    )


def _age(rows: list[Row]) -> tuple[Axis, Floats]:
    if math.isnan(rows[-1]["time_s"]):
        return Axis("Age", "cycles"), _column(rows, "cycles")
    return Axis("Age", kind="duration"), _column(rows, "time_s")


def _column(rows: list[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows])
