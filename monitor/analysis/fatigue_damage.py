"""A fatigue study's life by the damage laws that stand beside the crack's."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from monitor.analysis.fatigue_case import Case, Row
from monitor.fatigue.belief import lognormal
from monitor.fatigue.damage import RULES, DamagePath, NonlinearDamage


def damage_paths(case: Case) -> dict[str, DamagePath]:
    """With no S-N curve in the file, the crack's own life at each level serves as one."""
    spec = case.spec
    if spec.sn:
        lives = [spec.sn.life(ranges) for ranges in case.ranges]
    else:
        lives = [case.life_at(level) for level in case.levels]
    levels = [(level.cycles, life) for level, life in zip(case.levels, lives, strict=True)]
    rules = RULES if len(levels) > 1 else ["miner"]  # on one level, they all agree with Miner
    paths = {rule: DamagePath(rule, levels) for rule in rules if min(lives) > 0}
    if spec.nonlinear:
        paths["nonlinear"] = DamagePath(spec.nonlinear.curve, _levels(case, spec.nonlinear))
    return paths


def nonlinear_quantiles(case: Case, risks: Sequence[float]) -> list[Row]:
    """The nonlinear law from D0 = a0/(ac − a0). Life falls with a0, so its quantiles are a0's."""
    law = case.spec.nonlinear
    if law is None:
        return []
    log_depth, rows = NormalDist(*lognormal(case.model.initial, case.model.initial_sd)), []
    for risk in risks:
        depth = math.exp(log_depth.inv_cdf(1 - risk))
        damage = depth / max(case.limit - depth, depth)
        life = DamagePath(law.curve, _levels(case, law), damage).life
        rows.append({**case.risk(life, risk), "initial_damage": damage})
    return rows


def _levels(case: Case, law: NonlinearDamage) -> list[tuple[float, float]]:
    spec, levels = case.spec, []
    for level, ranges in zip(case.levels, case.ranges, strict=True):
        low = spec.section.hoop_stress(max(level.trough, spec.floor))
        levels.append((level.cycles, law.life(ranges / 2, low + ranges / 2)))
    return levels
