"""The life of a pipe under a stated load, with no sensors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.config.assets import AssetSpec
from monitor.config.fatigue import FatigueSpec
from monitor.config.fatigue_notes import assumptions
from monitor.fatigue.crack import assess
from monitor.fatigue.damage import RULES, DamagePath
from monitor.fatigue.duty import USUAL_STRESS, Level, Ramp
from monitor.fatigue.indices import complex_probability, reliability_index
from monitor.fatigue.lifetime import FutureLoad, Lifetime
from monitor.records import Floats

_TARGET_RISK = 1e-5
_STEPS = 100
_STRESS_RANGES = (30e6, 60e6, 90e6, 150e6, 240e6)  # the last three are the papers'

Row = dict[str, float]


@dataclass(frozen=True)
class Study:
    """As `life --json` prints it. Depths are in `depth_unit`; times are NaN with no period."""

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


def study(asset: AssetSpec, spec: FatigueSpec) -> Study:
    case, section = _Case(spec), spec.section
    paths = case.damage_paths()
    lives = {"paris": case.life, **{name: path.life for name, path in paths.items()}}
    risks = sorted({_TARGET_RISK, asset.accepted_risk, 0.05, 0.5, 0.95})
    timed = case.levels[0].period is not None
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
        distribution=case.distribution(),
        history=case.history(paths),
        by_range=[_at_range(spec, stress) for stress in _STRESS_RANGES],
        assumptions=[*_load_assumptions(asset, spec, case), *assumptions(spec, spec.crack.law)],
    )


class _Case:
    """One pipe under one sequence of levels."""

    def __init__(self, spec: FatigueSpec, levels: Sequence[Level] = ()) -> None:
        self._spec, law = spec, spec.crack.law
        self.levels = levels or spec.load or [Level(spec.pressure_for(USUAL_STRESS))]
        self.highest = max(level.highest() for level in self.levels)
        stress = spec.section.hoop_stress(self.highest)
        self.limits = spec.limits.depths(law, stress)
        self.governs, self._limit = spec.limits.first(law, stress)

        self._ranges = [spec.stress_ranges(x.typical_peaks(), x.trough) for x in self.levels]
        loads = [ranges**law.m for ranges in self._ranges]
        self._load = Ramp(self.levels, [float(load.mean()) for load in loads])
        self.clock = Ramp(self.levels, [level.period or math.nan for level in self.levels])
        self._capacity = law.cycles(spec.crack.initial, self._limit, 1.0)
        self.life = self._load.cycles(self._capacity)
        # Load stands in for time, at a rate of 1. The chance in each cycle soon averages out.
        chance = max((float(load.var() / load.mean()) for load in loads if load.any()), default=0.0)
        self._crack = assess(spec.crack, (), spec.limits, stress)
        self._unit_load = self._capacity or 1.0
        future = FutureLoad(self._unit_load, burstiness=chance / self._unit_load)
        self._lifetime = Lifetime(self._crack.capacity, 0.0, future)

    def moment(self, cycles: float) -> Row:
        return {"cycles": cycles, "time_s": self.clock.total(cycles)}

    def risk(self, cycles: float, p_fail: float | None = None) -> Row:
        if p_fail is None:
            _, (p_fail,) = self._lifetime.evaluate((), [self._load.total(cycles) / self._unit_load])
        return {**self.moment(cycles), "p_fail": p_fail, "beta": reliability_index(p_fail)}

    def quantiles(self, risks: Sequence[float]) -> list[float]:
        shares, _ = self._lifetime.evaluate(risks, ())
        return [self._load.cycles(share * self._unit_load) for share in shares]

    def distribution(self) -> list[Row]:
        """The probability of failure over the span in which nearly all lives end."""
        first, last = self.quantiles((1e-6, 0.995))
        if not 0 < last < math.inf:
            return []
        cycles = np.linspace(0.99 * first, 1.01 * last, _STEPS + 1)
        rows = [self.risk(n) for n in cycles.tolist()]
        density = np.gradient([row["p_fail"] for row in rows], cycles).tolist()
        return [{**row, "density": d} for row, d in zip(rows, density, strict=True)]

    def damage_paths(self) -> dict[str, DamagePath]:
        """With no S-N curve in the file, the crack's own life at each level serves as one."""
        spec, crack = self._spec, self._spec.crack
        counts = [level.cycles for level in self.levels]
        lives = [
            spec.sn.life(ranges)
            if spec.sn
            else crack.law.cycles(crack.initial, self._limit, ranges)
            for ranges in self._ranges
        ]
        levels = list(zip(counts, lives, strict=True))
        rules = RULES if len(levels) > 1 else ["miner"]  # on one level, they all agree with Miner
        paths = {rule: DamagePath(rule, levels) for rule in rules if min(lives) > 0}
        if law := spec.nonlinear:
            means = (spec.section.hoop_stress(max(x.trough, spec.floor)) for x in self.levels)
            lives = [
                law.life(r / 2, low + r / 2) for r, low in zip(self._ranges, means, strict=True)
            ]
            paths["nonlinear"] = DamagePath(law.curve, list(zip(counts, lives, strict=True)))
        return paths

    def history(self, paths: dict[str, DamagePath]) -> list[Row]:
        """From new to failure, with every input at its stated value."""
        if not 0 < self.life < math.inf:
            return []
        law, initial, factor = (
            self._spec.crack.law,
            self._spec.crack.initial,
            self._spec.unit.factor,
        )
        cycles = np.linspace(0, self.life, _STEPS + 1)
        load = np.array([self._load.total(n) for n in cycles])
        start, end = law.resistance([initial, self._limit])
        depth = law.depth(start + (end - start) * load / self._capacity)
        damage = ((depth - initial) / (self._limit - initial)).clip(0, 1)
        growth = law.intensity(depth, 1.0) ** law.m * [self._load.rate(n) for n in cycles]
        fan = self._crack.depths(load[:, None]) / factor
        columns: dict[str, Floats] = {
            "depth": depth / factor,
            "depth_p05": fan[:, 0],
            "depth_p95": fan[:, -1],
            "damage": damage,
            "survival": 1 - damage,
            **{f"damage_{name}": path.damage(cycles) for name, path in paths.items()},
            **complex_probability(growth),
        }
        return [
            {**self.risk(n), **{name: float(column[step]) for name, column in columns.items()}}
            for step, n in enumerate(cycles.tolist())
        ]


def _at_range(spec: FatigueSpec, stress: float) -> Row:
    case = _Case(spec, [Level(stress / spec.section.stress_per_pressure)])
    early, late = case.quantiles((0.05, 0.95))
    return {"peak_pa": case.highest, "cycles": case.life, "cycles_p05": early, "cycles_p95": late}


def _load_assumptions(asset: AssetSpec, spec: FatigueSpec, case: _Case) -> list[str]:
    key = f"assets.{asset.id}.fatigue.load"
    if not spec.load:
        return [
            f"The file states no load, so this is an example: cycles from 0 to "
            f"{case.highest / 1e6:.4g} MPa. State yours in {key}, as in "
            'load = { peak = "5 MPa", trough = "1 MPa", period = "1 h" }.'
        ]
    return (
        [] if spec.load[0].period else [f"Lives are in cycles only. For times, add {key}.period."]
    )
