"""One pipe under one stated sequence of load levels."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.course import as_course, flaw_of, needs_spectrum, under, with_flaw
from monitor.fatigue.crack import FAN, assess, depth_quantiles, worst_start
from monitor.fatigue.duty import USUAL_STRESS, Level, Ramp
from monitor.fatigue.growth import Growth, Stretch
from monitor.fatigue.growth_laws import Spectrum
from monitor.fatigue.indices import reliability_index
from monitor.fatigue.lifetime import SCORES, FutureLoad, Lifetime
from monitor.fatigue.paris import Paris
from monitor.records import Floats

_ARRESTED = 1e20  # times the life on the law's line: only a threshold gives as much

Row = dict[str, float]


class Case:
    def __init__(self, spec: FatigueSpec, levels: Sequence[Level] = ()) -> None:
        self.spec = spec
        self.levels = levels or spec.load or [Level(spec.pressure_for(USUAL_STRESS))]
        self.highest = max(level.highest() for level in self.levels)
        self.stress = spec.section.hoop_stress(self.highest)
        self.ranges = [spec.stress_ranges(x.typical_peaks(), x.trough) for x in self.levels]
        loads = [ranges**spec.crack.law.m for ranges in self.ranges]
        self.load = Ramp(self.levels, [float(load.mean()) for load in loads])
        self.clock = Ramp(self.levels, [level.period or math.nan for level in self.levels])

        self.stretches = self._stretches()
        self.model = model = worst_start(spec.crack, spec.limits, self.stress, self.stretches)
        self.growth = Growth.of(model.law, self.stretches)
        self.limits = spec.limits.depths(self.growth.law, self.stress)
        self.governs, self.limit = spec.limits.first(self.growth.law, self.stress)
        self._unit_load = under(model.law, Spectrum()).cycles(model.initial, self.limit, 1.0) or 1.0
        self._capacity = max(self.capacity(model.initial), 0.0)
        self.life = self._cycles(self._capacity)

        # A load that is uncertain once for the life multiplies the growth, just as C does.
        scatter = math.hypot(model.c_scatter, self._load_slope() * spec.load_uncertainty)
        self._uncertain = replace(model, c_scatter=scatter)
        self.crack = assess(self._uncertain, (), spec.limits, self.stress, self.stretches)
        # Load stands in for time, at a rate of 1. The chance in each cycle soon averages out.
        chance = max((float(load.var() / load.mean()) for load in loads if load.any()), default=0.0)
        future = FutureLoad(self._unit_load, burstiness=chance / self._unit_load)
        self._lifetime = Lifetime(self.crack.capacity, 0.0, future)

    def capacity(self, depth: float, c_factor: float = 1.0, scale: float = 1.0) -> float:
        """The stated load that takes a crack to its limit, if the true ranges are `scale` times
        the stated ones and C is `c_factor` times its stated value. Negative if it is past it.
        """
        law, load_factor = self.model.law, math.pow(scale, self.model.law.m)
        if flaw := flaw_of(law):
            law = with_flaw(law, depth, flaw.length)
        stretches = tuple(
            Stretch(start * load_factor, mix.scaled(scale)) for start, mix in self.stretches
        )
        growth = Growth.of(law, stretches)
        limit = self.spec.limits.first(growth.law, self.stress)[1]
        if type(law) is Paris and depth < limit:  # a formula is integrated without its table
            return law.cycles(depth, limit, 1.0) / c_factor / load_factor
        (load,) = growth.load_to(limit, np.array([depth]), np.array([law.c_si * c_factor]), 0.0)
        return float(load) / load_factor

    def life_at(self, level: Level) -> float:
        """The cycles to failure, were that the only level."""
        spec, law = (
            self.spec,
            under(self.model.law, level.spectrum(self.spec.section, self.spec.floor)),
        )
        if law.cycles(self.model.initial, self.limit, 1.0) >= _ARRESTED * self._unit_load:
            return math.inf
        ranges = spec.stress_ranges(level.typical_peaks(), level.trough)
        return law.cycles(self.model.initial, self.limit, ranges)

    def moment(self, cycles: float) -> Row:
        return {"cycles": cycles, "time_s": self.clock.total(cycles)}

    def risk(self, cycles: float, p_fail: float | None = None) -> Row:
        if p_fail is None:
            _, (p_fail,) = self._lifetime.evaluate((), [self.load.total(cycles) / self._unit_load])
        return {**self.moment(cycles), "p_fail": p_fail, "beta": reliability_index(p_fail)}

    def quantiles(self, risks: Sequence[float]) -> list[float]:
        shares, _ = self._lifetime.evaluate(risks, ())
        return [self._cycles(share * self._unit_load) for share in shares]

    def depths(self, loads: Floats) -> Floats:
        """After each load, with every input at its stated value."""
        start, c = np.array([self.model.initial]), np.array([self.model.law.c_si])
        c *= self.growth.load_to(self.limit, start, c, 0.0) / self._capacity  # to end at the limit
        return np.concatenate([self.growth.depth(start, c, 0.0, load) for load in loads.tolist()])

    def depth_quantiles(self, load: float) -> Floats:
        """At each of `SCORES`."""
        return depth_quantiles(self._uncertain, self.stretches, load)

    def fan(self, loads: Floats) -> Floats:
        """The depth after each load, at each score of the `FAN`."""
        if not self.growth.earlier:
            return self.crack.depths(loads[:, None])
        return np.array([np.interp(FAN, SCORES, self.depth_quantiles(x)) for x in loads.tolist()])

    def length(self, depth: float) -> float:
        return float(as_course(self.growth.law).length(depth))

    def _cycles(self, load: float) -> float:
        return self.load.cycles(load) if load < _ARRESTED * self._unit_load else math.inf

    def _stretches(self) -> tuple[Stretch, ...]:
        spec, stretches, cycles = self.spec, [], 0.0
        for level in self.levels if needs_spectrum(spec.crack.law) else ():
            spectrum = level.spectrum(spec.section, spec.floor)
            stretches.append(Stretch(self.load.total(cycles), spectrum))
            cycles += level.cycles
        return tuple(stretches)

    def _load_slope(self) -> float:
        """−d ln(life) / d ln(ranges) at the level where that is steepest: for one line, its m."""
        law, slopes = self.model.law, []
        step = float(FAN[-1]) * self.spec.load_uncertainty  # as far as the 95 % load
        for _, mix in self.stretches if step and self._capacity else ():
            stated, harder = (
                under(law, spectrum).cycles(self.model.initial, self.limit, 1.0)
                for spectrum in (mix, mix.scaled(math.exp(step)))
            )
            slopes.append(math.log(stated / harder) / step)
        return law.m + max(slopes, default=0.0)
