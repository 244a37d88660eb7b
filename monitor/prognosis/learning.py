"""Learns a history from past lives, whether they failed or were cleaned first."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from monitor.errors import InputError
from monitor.prognosis import first_passage as law
from monitor.prognosis.blocks import END, Life
from monitor.prognosis.history import History, Tuning
from monitor.prognosis.matching import Match
from monitor.prognosis.shapes import PastLife, estimate, groupings
from monitor.prognosis.updater import prognose
from monitor.records import Floats

_SHARES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9)
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_CAUTIOUS = Tuning(trust=0.7, widening=1.3)  # for too few failures to try a tuning on
_MOST_TRIED = 48  # lives on which a tuning is tried


def learn_history(lives: Sequence[Life], conditions: Sequence[str]) -> History:
    """`conditions` names those of each life."""
    span = float(np.median([life.span for life in lives]))
    past = [_first_guess(life, span) for life in lives]
    if not any(past):
        raise InputError(
            "none of these lives failed or shows a trend towards the limit, so there is nothing "
            "to learn. Check fails_at, or add logs of lives that wore further."
        )
    usual = float(np.median([known.length for known in past if known]))
    known = [
        guess or PastLife(life, span, max(usual, 1.5 * life.age), 0.5**2)
        for guess, life in zip(past, lives, strict=True)
    ]
    # Expectation and maximisation. With no failure to anchor them, the lengths could only confirm
    # themselves, so each life's own trend stands.
    failed = sum(life.reached_at is not None for life in lives)
    for _ in range(8 if 0 < failed < len(lives) else 0):
        history = History(
            span, failed, len(lives) - failed, _CAUTIOUS, [estimate(known, conditions)]
        )
        known = [_imputed(one, history) for one in known]
    history = History(span, failed, len(lives) - failed, _CAUTIOUS, [estimate(known, conditions)])
    return _tuned(history, known, conditions) if failed >= 3 else history


def _first_guess(life: Life, span: float) -> PastLife | None:
    if life.reached_at is not None:
        return PastLife(life, span, life.reached_at)
    prognosis = prognose(life)
    if prognosis.status != "degrading":
        return None
    low, median, high = life.age + np.array(prognosis.evaluate((0.16, 0.5, 0.84), ())[0])
    if not math.isfinite(median):
        return None
    return PastLife(life, span, float(median), min(math.log(high / low) / 2, 1.0) ** 2)


def _imputed(past: PastLife, history: History) -> PastLife:
    if past.life.reached_at is not None:
        return past
    laws = Match(history, past.life).laws
    low, median, high = past.life.age + np.array(law.evaluate(laws, (0.16, 0.5, 0.84), ())[0])
    return PastLife(past.life, past.span, float(median), math.log(high / low) ** 2 / 4)


class _Trial:
    """One way to sort lives into kinds, tried by forecasting each failed life from the others."""

    def __init__(
        self,
        history: History,
        lives: Sequence[PastLife],
        names: Sequence[str],
        groups: list[list[int]],
    ) -> None:
        groups = [list(range(len(lives))), *groups]
        kinds = [estimate([lives[k] for k in group], names) for group in groups]
        self.history = replace(history, kinds=kinds)
        failed = [k for k, past in enumerate(lives) if past.life.reached_at is not None]
        self._cases = []
        for out in failed[:: 1 + len(failed) // (_MOST_TRIED + 1)]:
            others = [
                estimate([lives[k] for k in group if k != out], names) if out in group else kind
                for group, kind in zip(groups, kinds, strict=True)
            ]
            self._cases += [(replace(history, kinds=others), *cut) for cut in _cuts(lives[out])]

    def errors(self, tuning: Tuning) -> tuple[Floats, list[float]]:
        """ln(true ÷ forecast remaining life) at each quantile, and the misfits."""
        matches = [Match(replace(others, tuning=tuning), life) for others, life, _ in self._cases]
        forecasts = np.array([law.evaluate(m.laws, _QUANTILES.tolist(), ())[0] for m in matches])
        truth = np.array([left for *_, left in self._cases])
        return np.log(truth[:, None] / forecasts), [match.misfit for match in matches]

    def loss(self, tuning: Tuning) -> float:
        """The pinball loss. With few lives, leave the plain Wiener bridge only for a clear gain."""
        error = self.errors(tuning)[0]
        changes = (tuning.fading != 0.5) + (tuning.patterned != 0) + len(self.history.kinds) - 1
        penalty = 1 + 0.2 * changes / self.history.failed
        return float(np.mean(error * (_QUANTILES - (error < 0))) * penalty)


def _tuned(history: History, lives: Sequence[PastLife], conditions: Sequence[str]) -> History:
    trials = (_Trial(history, lives, conditions, groups) for groups in groupings(lives))
    trial = min(trials, key=lambda trial: trial.loss(Tuning(trust=0.6)))
    options = itertools.product((0.5, 1.2), (0.0, 0.6), (0.4, 0.65, 1.0))
    best = min(itertools.starmap(Tuning, options), key=trial.loss)
    error, misfits = trial.errors(best)
    middle = error[:, 2]
    needed = middle / (middle - np.where(middle > 0, error[:, 4], error[:, 0]))
    # Few lives say little about how often an interval misses, so they move it only part of the way.
    weight = history.failed / (history.failed + 6)
    widening = np.clip(np.quantile(needed, 0.9), 0.6, 3.0) ** weight * 1.3 ** (1 - weight)
    usual_misfit = max(float(np.quantile(misfits, 0.95)) ** weight, 3.0)
    tuning = replace(best, widening=float(widening), usual_misfit=usual_misfit)
    return replace(trial.history, tuning=tuning)


def _cuts(past: PastLife) -> list[tuple[Life, float]]:
    """A life as it stood at several shares of its length, each with the life that then remained."""
    blocks, cuts = past.life.blocks, []
    for count in np.unique(
        np.searchsorted(blocks[:, END], np.multiply(_SHARES, past.length), "right")
    ):
        if count >= 3:
            age = float(blocks[count - 1, END])
            life = dataclasses.replace(past.life, age=age, blocks=blocks[:count], failed_time=None)
            cuts.append((life, past.length - age))
    return cuts
