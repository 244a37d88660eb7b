"""The `any` mode: the first of an asset's modes to fail, taking them to be independent."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from monitor.records import Forecast, Status

_SOONEST_S, _LATEST_S = 1e-3, 1e18
_ROUNDS, _POINTS = 6, 4
_PRECEDENCE: tuple[Status, ...] = ("failed", "learning", "degrading", "stable")

Chances = Callable[[Sequence[float]], list[float]]
"""A mode's probability of failure within each of several spans of seconds."""


def any_forecast(forecasts: Sequence[Forecast], laws: Sequence[Chances], risk: float) -> Forecast:
    """P(any) = 1 − Π(1 − P(mode)). While one mode is learning, the whole is unknown."""
    status = min((forecast.status for forecast in forecasts), key=_PRECEDENCE.index)
    nearest = min(forecasts, key=lambda f: (_PRECEDENCE.index(f.status), f.rul_p05_s))
    owns = [(f.rul_p05_s, f.rul_p50_s, f.rul_p95_s, f.maintain_in_s) for f in forecasts]
    if status in ("failed", "learning"):
        lives, within = list(owns[forecasts.index(nearest)]), dict(nearest.p_fail)
    else:
        lives = [min(quantile) for quantile in zip(*owns, strict=True)]
        within = {label: _either([f.p_fail[label] for f in forecasts]) for label in nearest.p_fail}
        if status == "degrading":
            lives = _quantiles(laws, (0.05, 0.5, 0.95, risk), lives)
    return Forecast(
        time=nearest.time,
        asset=nearest.asset,
        mode="any",
        status=status,
        health=math.nan,
        health_sd=math.nan,
        health_unit="",
        rul_p05_s=lives[0],
        rul_p50_s=lives[1],
        rul_p95_s=lives[2],
        p_fail=within,
        maintain_in_s=lives[3],
        flags=("modes-assumed-independent", *dict.fromkeys(x for f in forecasts for x in f.flags)),
        more={"governs": nearest.mode},
    )


def _either(chances: Sequence[float]) -> float:
    """Summed so that small probabilities are not lost to rounding."""
    total = 0.0
    for chance in chances:
        total += (1 - total) * chance
    return total


def _quantiles(laws: Sequence[Chances], asked: Sequence[float], latest: list[float]) -> list[float]:
    """Each is no later than the `latest`, its soonest mode's. Asking a law is dear, so each round
    narrows all the brackets at once.
    """
    known: dict[float, float] = {}
    tops = [min(max(top, _SOONEST_S), _LATEST_S) for top in latest]
    wanted = {_SOONEST_S, *(top * share for top in tops for share in (0.5, 0.8, 0.999, 1))}
    for _ in range(_ROUNDS):
        spans = sorted(wanted)
        by_mode = zip(*(law(spans) for law in laws), strict=True)
        known.update(zip(spans, map(_either, by_mode), strict=True))
        brackets = [_bracket(known, p) for p in asked]
        wanted = {
            early * (late / early) ** (step / (_POINTS + 1))
            for early, late in brackets
            if 1.05 * early < late < math.inf and early > 0
            for step in range(1, _POINTS + 1)
        }
        if not wanted:
            break
    lives = []
    for p, (early, late), top in zip(asked, brackets, latest, strict=True):
        if early > 0 and late < math.inf:
            below, at, above = map(_log_odds, (known[early], p, known[late]))
            early *= (late / early) ** ((at - below) / (above - below or 1.0))
        lives.append(top if late == math.inf else min(early, top))
    return lives


def _log_odds(p: float) -> float:
    return math.log(max(p, 1e-15) / max(1 - p, 1e-15))


def _bracket(known: dict[float, float], p: float) -> tuple[float, float]:
    spans = sorted(known)
    place = bisect_left(spans, p, key=known.__getitem__)
    return spans[place - 1] if place else 0.0, spans[place] if place < len(spans) else math.inf
