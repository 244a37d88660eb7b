"""The life of a pipe under a stated load, with no sensors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.analysis.fatigue_age import AtAge, at_age
from monitor.analysis.fatigue_basis import inputs, method, say_pressure
from monitor.analysis.fatigue_case import Case, Row
from monitor.analysis.fatigue_damage import damage_paths, nonlinear_quantiles
from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.config.fatigue_notes import assumptions
from monitor.errors import InputError
from monitor.fatigue.course import flaw_of, with_flaw
from monitor.fatigue.damage import DamagePath
from monitor.fatigue.duty import Level, Ramp
from monitor.fatigue.indices import complex_probability, severity_index
from monitor.fatigue.limits import reassess_after
from monitor.records import Floats
from monitor.units import say_duration

_TARGET_RISK = 1e-5
_STEPS = 100
_STRESS_RANGES = (30e6, 60e6, 90e6, 150e6, 240e6)  # the last three are the papers'
_MANY_CYCLES = 1e15  # after which only the last level matters


@dataclass(frozen=True)
class Study:
    """As `life --json` prints it. Lengths are in `depth_unit`; times are NaN with no period."""

    asset: str
    load_is_stated: bool
    highest_pressure_pa: float
    outside_pressure_pa: float
    hoop_stress_pa: float
    axial_stress_pa: float
    depth_unit: str
    limits: Row
    governs: str
    laws: dict[str, Row]
    """The life by each damage law, with every input at its stated value."""
    quantiles: list[Row]
    horizons: dict[str, Row]
    distribution: list[Row]
    history: list[Row]
    by_range: list[Row]
    assumptions: list[str]
    severity_index: float
    flaw: Row | None
    """For a crack with a length: its size at the start and the end, and its failure pressure."""
    reassess: Row | None
    pressure_test: list[Row]
    """The largest flaw of each length that it could have left. One that may leak has no life."""
    at_age: AtAge | None
    nonlinear_quantiles: list[Row]
    inputs: dict[str, str]
    method: dict[str, str]


def study(
    asset: AssetSpec, spec: FatigueSpec, cycles: float | None = None, seconds: float | None = None
) -> Study:
    """`cycles` or `seconds` choose the age to look at. The usual one has the accepted risk."""
    case, section = Case(spec), spec.section
    paths = damage_paths(case)
    lives = {"paris": case.life, **{name: path.life for name, path in paths.items()}}
    risks = sorted({_TARGET_RISK, asset.accepted_risk, 0.05, 0.5, 0.95})
    timed, has_length = case.levels[0].period is not None, bool(flaw_of(case.model.law))
    age = _age(asset, case, cycles, seconds)
    return Study(
        asset=asset.id,
        load_is_stated=bool(spec.load),
        highest_pressure_pa=case.highest,
        outside_pressure_pa=section.outside,
        hoop_stress_pa=section.hoop_stress(case.highest),
        axial_stress_pa=section.axial_stress(case.highest),
        depth_unit=spec.unit.text,
        limits={name: spec.unit.from_si(depth) for name, depth in case.limits.items()},
        governs=case.governs,
        laws={name: case.moment(cycles) for name, cycles in lives.items()},
        quantiles=[case.risk(n, p) for n, p in zip(case.quantiles(risks), risks, strict=True)],
        horizons={
            h.label: case.risk(case.clock.cycles(h.seconds)) for h in asset.horizons if timed
        },
        distribution=_distribution(case),
        history=_history(case, paths),
        by_range=[_at_range(spec, stress) for stress in _STRESS_RANGES],
        assumptions=[*_load_assumptions(asset, spec, case), *assumptions(spec, case.model.law)],
        severity_index=_severity(case),
        flaw=_flaw(case) if has_length else None,
        reassess=_reassess(case, timed) if has_length else None,
        pressure_test=_survivors(spec),
        at_age=None if age is None else at_age(case, age),
        nonlinear_quantiles=nonlinear_quantiles(case, risks),
        inputs=dict([*inputs(spec), *_stated_load(case)]),
        method=dict(method(spec, has_length=has_length, counted=False)),
    )


def _age(asset: AssetSpec, case: Case, cycles: float | None, seconds: float | None) -> float | None:
    if seconds is not None:
        if case.levels[0].period is None:
            raise InputError(
                f"--age: {asset.id} has no load.period, so give the age as a number of cycles."
            )
        return case.clock.cycles(seconds)
    if cycles is not None:
        return cycles
    usual = (*case.quantiles([asset.accepted_risk]), case.life / 2)
    return next((age for age in usual if 0 < age < math.inf), None)


def _distribution(case: Case) -> list[Row]:
    """The probability of failure over the span in which nearly all lives end."""
    first, last = case.quantiles((1e-6, 0.995))
    if not 0 < last < math.inf:
        return []
    cycles = np.linspace(0.99 * first, 1.01 * last, _STEPS + 1)
    rows = [case.risk(n) for n in cycles.tolist()]
    density = np.gradient([row["p_fail"] for row in rows], cycles).tolist()
    return [{**row, "density": d} for row, d in zip(rows, density, strict=True)]


def _history(case: Case, paths: dict[str, DamagePath]) -> list[Row]:
    """From new to failure, with every input at its stated value."""
    if not 0 < case.life < math.inf:
        return []
    initial, unit = case.model.initial, case.spec.unit.factor
    cycles = np.linspace(0, case.life, _STEPS + 1)
    loads = np.array([case.load.total(n) for n in cycles])
    depth, fan = case.depths(loads), case.fan(loads) / unit
    damage = ((depth - initial) / (case.limit - initial)).clip(0, 1)
    laws = map(case.growth.law_at, loads.tolist())
    growth = np.array([law.intensity(a, 1.0) ** law.m for law, a in zip(laws, depth, strict=True)])
    columns: dict[str, Floats] = {
        "depth": depth / unit,
        "depth_p05": fan[:, 0],
        "depth_p95": fan[:, -1],
        "damage": damage,
        "survival": 1 - damage,
        **{f"damage_{name}": path.damage(cycles) for name, path in paths.items()},
        **complex_probability(growth * [case.load.rate(n) for n in cycles]),
        **_remaining(case, cycles),
    }
    if flaw_of(case.model.law):
        columns["length"] = np.array([case.length(a) for a in depth]) / unit
    return [
        {**case.risk(n), **{name: float(column[step]) for name, column in columns.items()}}
        for step, n in enumerate(cycles.tolist())
    ]


def _remaining(case: Case, cycles: Floats) -> dict[str, Floats]:
    """Nobody sees the crack, so having reached an age teaches nothing."""
    times, columns = np.array([case.clock.total(n) for n in cycles]), {}
    lives = case.life, *case.quantiles((0.05, 0.95))
    for name, life in zip(("rul", "rul_p05", "rul_p95"), lives, strict=True):
        columns[f"{name}_cycles"] = np.maximum(life - cycles, 0)
        columns[f"{name}_s"] = np.maximum(case.clock.total(life) - times, 0)
    return columns


def _severity(case: Case) -> float:
    """The mean over the life, where the levels differ."""
    section = case.spec.section
    outer = section.outer_stress_per_pressure / section.stress_per_pressure
    cubes = Ramp(case.levels, [float(np.mean((outer * ranges) ** 3)) for ranges in case.ranges])
    cycles = case.life if 0 < case.life < math.inf else _MANY_CYCLES
    return severity_index(cubes.total(cycles), case.clock.total(cycles))


def _flaw(case: Case) -> Row:
    spec, depth = case.spec, case.model.initial
    pressure = case.crack.failure_pressure(depth)
    return {
        "depth": spec.unit.from_si(depth),
        "length": spec.unit.from_si(case.length(depth)),
        "final_depth": spec.unit.from_si(max(case.limit, depth)),
        "final_length": spec.unit.from_si(case.length(max(case.limit, depth))),
        "failure_pressure_pa": math.nan if pressure is None else pressure + spec.section.outside,
    }


def _reassess(case: Case, timed: bool) -> Row:
    if timed and case.life < math.inf:
        return case.moment(case.clock.cycles(reassess_after(case.clock.total(case.life))))
    return case.moment(reassess_after(case.life))


def _survivors(spec: FatigueSpec) -> list[Row]:
    test, rows = spec.pressure_test, []
    for flaw in test.flaws if test else ():
        row = {"length": spec.unit.from_si(flaw.length), "depth": spec.unit.from_si(flaw.depth)}
        if test and flaw in test.leaking:
            row |= dict.fromkeys(("depth", "final_depth", "cycles", "time_s"), math.nan)
        else:
            law = with_flaw(spec.crack.law, *flaw)
            crack = replace(spec.crack, law=law, initial=flaw.depth, initial_sd=0.0, survivors=())
            case = Case(replace(spec, crack=crack))
            row |= {"final_depth": spec.unit.from_si(case.limit), **case.moment(case.life)}
        rows.append(row)
    return rows


def _at_range(spec: FatigueSpec, stress: float) -> Row:
    case = Case(spec, [Level(stress / spec.section.stress_per_pressure)])
    early, late = case.quantiles((0.05, 0.95))
    return {"peak_pa": case.highest, "cycles": case.life, "cycles_p05": early, "cycles_p95": late}


def _stated_load(case: Case) -> list[tuple[str, str]]:
    lines = []
    for number, level in enumerate(case.levels, 1):
        parts = [f"{level.trough / 1e6:.4g} to {say_pressure(level.peak)}"]
        parts += [level.generator] if level.generator != "constant" else []
        parts += [f"scatter {level.scatter:.0%}"] if level.generator == "triangular" else []
        parts += [f"every {say_duration(level.period)}"] if level.period else []
        parts += [f"{level.cycles:,.0f} cycles"] if level.cycles < math.inf else []
        lines.append((f"Load {number}" if len(case.levels) > 1 else "Load", ", ".join(parts)))
    uncertainty = case.spec.load_uncertainty
    return [*lines, ("Deviation of ln load", f"{uncertainty:g}")] if uncertainty else lines


def _load_assumptions(asset: AssetSpec, spec: FatigueSpec, case: Case) -> list[str]:
    key, sentences = f"assets.{asset.id}.fatigue.load", []
    if not spec.load:
        sentences.append(
            f"The file states no load, so this is an example: cycles from 0 to "
            f"{case.highest / 1e6:.4g} MPa. State yours in {key}, as in "
            'load = { peak = "5 MPa", trough = "1 MPa", period = "1 h" }.'
        )
    elif not spec.load[0].period:
        sentences.append(f"Lives are in cycles only. For times, add {key}.period.")
    if case.highest > (spec.max_pressure or math.inf):
        sentences.append(
            "The load passes max_pressure, at which failure is judged: it comes sooner."
        )
    return sentences
