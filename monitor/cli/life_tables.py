"""A fatigue study in words and tables, for the terminal and the report alike."""

import math
from collections.abc import Iterator

from monitor.analysis.fatigue_age import AtAge, Form
from monitor.analysis.fatigue_basis import say_pressure
from monitor.analysis.fatigue_case import Row
from monitor.analysis.study import Study
from monitor.units import say_duration

TextTable = tuple[list[str], list[list[str]], str]
"""Columns, rows and a title."""
_ROWS_APART = 10
_RISK = ["probability of failure", "β"]


def title(study: Study) -> str:
    return study.asset if study.load_is_stated else f"{study.asset}, under an example load"


def facts(study: Study) -> dict[str, str]:
    by_risk, unit = {row["p_fail"]: row for row in study.quantiles}, study.depth_unit
    limits = (
        f"{name} {depth:.4g} {unit}{' (governs)' * (name == study.governs)}"
        for name, depth in study.limits.items()
    )
    outside = study.outside_pressure_pa
    found = {
        "Life at the stated values": _life(study.laws["paris"]),
        "95 % sure to last": _life(by_risk[0.05]),
        "Limits": ", ".join(limits),
        "Highest pressure": say_pressure(study.highest_pressure_pa)
        + (f", against {say_pressure(outside)}" if outside else ""),
        "Highest stress": f"{say_pressure(study.hoop_stress_pa)} hoop, "
        f"{say_pressure(study.axial_stress_pa)} axial",
    }
    if flaw := study.flaw:
        sizes = (
            f"{flaw[f'{k}depth']:.4g} × {flaw[f'{k}length']:.4g} {unit}" for k in ("", "final_")
        )
        found["Flaw, depth × length"] = " grows to ".join(sizes)
        if math.isfinite(flaw["failure_pressure_pa"]):
            found["Failure pressure at the start"] = say_pressure(flaw["failure_pressure_pa"])
    if study.reassess:
        found["Reassess after"] = _life(study.reassess)
    if math.isfinite(study.severity_index):
        found["Severity index"] = f"{study.severity_index:,.1f} cycles of 13 ksi a year"
    return found


def tables(study: Study) -> Iterator[TextTable]:
    unit = study.depth_unit
    yield ["life", *_RISK], [[_life(row), *_risk(row)] for row in study.quantiles], "Distribution"
    if study.horizons:
        rows = [[label, *_risk(row)] for label, row in study.horizons.items()]
        yield ["within", *_RISK], rows, "Horizons"
    if study.pressure_test:
        columns = [f"{name} ({unit})" for name in ("length", "depth", "final depth")]
        rows = [[f"{row['length']:.4g}", *_survivor(row)] for row in study.pressure_test]
        yield [*columns, "life"], rows, "The largest flaws that the pressure test could have left"
    if study.at_age:
        yield from _at_age(study.at_age, unit)
    yield ["law", "life"], [[law, _life(row)] for law, row in study.laws.items()], "Damage laws"
    if study.nonlinear_quantiles:
        rows = [
            [_life(row), f"{row['p_fail']:.3g}", f"{row['initial_damage']:.4g}"]
            for row in study.nonlinear_quantiles
        ]
        yield ["life", _RISK[0], "initial damage"], rows, "Nonlinear law, from the initial crack"
    if study.history:
        yield _history(study.history[::_ROWS_APART], unit)
    lives = ("cycles", "cycles_p05", "cycles_p95")
    rows = [[say_pressure(r["peak_pa"]), *(_count(r[k]) for k in lives)] for r in study.by_range]
    yield ["from 0 to", "cycles at the stated values", "5 %", "95 %"], rows, "Other loads"
    yield ["input", "value"], [list(line) for line in study.inputs.items()], "Inputs"
    yield ["step", "method"], [list(line) for line in study.method.items()], "Method"


def _survivor(row: Row) -> list[str]:
    if math.isnan(row["depth"]):
        return ["over 80 % of the wall", "", "may leak at any time"]
    return [f"{row['depth']:.4g}", f"{row['final_depth']:.4g}", _life(row)]


def _at_age(found: AtAge, unit: str) -> Iterator[TextTable]:
    age, (p_fail, beta) = _life(found.age), _risk(found.age)
    columns = [f"depth at {100 * row['p']:g} % ({unit})" for row in found.depth_quantiles]
    depths = [f"{row['depth']:.4g}" for row in found.depth_quantiles]
    yield [*columns, *_RISK], [[*depths, p_fail, beta]], f"The crack after {age}"
    if found.form:
        yield _form(found.form, age, unit)


def _form(form: Form, age: str, unit: str) -> TextTable:
    names = {
        "initial_crack": f"initial crack ({unit})",
        "c": "C",
        "c_factor": "C ÷ the law's C",
        "load": "load ÷ stated load",
    }
    rows = [
        [names[name], f"{row['median']:.4g}", f"{row['design']:.4g}", f"{100 * row['share']:.1f} %"]
        for name, row in form.inputs.items()
    ]
    columns = ["input", "median", "at the design point", "share of the uncertainty"]
    return columns, rows, f"FORM after {age}: β = {form.beta:z.3f}, Φ(−β) = {form.p_fail:.3g}"


def _history(history: list[Row], unit: str) -> TextTable:
    sizes = [key for key in ("depth", "length") if key in history[0]]
    rows = [
        [
            _life(row),
            _life({"cycles": row["rul_cycles"], "time_s": row["rul_s"]}),
            *(f"{row[key]:.4g}" for key in sizes),
            *_risk(row),
            *(f"{row[key]:z.3f}" for key in ("damage", "pr", "dok", "chf", "mchf")),
        ]
        for row in history
    ]
    columns = ["age", "remaining", *(f"{key} ({unit})" for key in sizes), *_RISK, "damage"]
    return [*columns, "Pr", "DOK", "Chf", "MChf"], rows, "Damage over time"


def _life(row: Row) -> str:
    if row["cycles"] == math.inf:
        return "no end"
    time = f" ({say_duration(row['time_s'])})" if row["time_s"] > 0 else ""
    return f"{_count(row['cycles'])} cycles{time}"


def _risk(row: Row) -> list[str]:
    if row["beta"] == math.inf:
        return ["under 1e-11", "over 6.7"]
    return [f"{row['p_fail']:.3g}", f"{row['beta']:z.2f}" if row["beta"] > -7 else "under −6.7"]


def _count(cycles: float) -> str:
    return (
        "no end" if cycles == math.inf else f"{cycles:,.0f}" if cycles < 1e12 else f"{cycles:.3g}"
    )
