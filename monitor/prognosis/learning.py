"""Learns a history from past lives, whether they failed or were cleaned first."""

import dataclasses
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
from monitor.prognosis.updater import blend, prognose
from monitor.records import Floats

_SHARES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9)
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_CAUTIOUS = Tuning(
    trust=0.7, widening=1.3, own_trend=0.3
)  # for too few failures to try a tuning on
_MOST_TRIED = 60  # lives on which a tuning is tried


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
    history = History(span, failed, len(lives) - failed, _CAUTIOUS, [estimate(known, conditions)])
    for _ in range(8 if 0 < failed < len(lives) else 0):
        known = [_imputed(one, history) for one in known]
        history = replace(history, kinds=[estimate(known, conditions)])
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
        self.truth = np.array([left for *_, left in self._cases])
        self._own = [prognose(life) for _, life, _ in self._cases]

    def forecasts(self, tuning: Tuning) -> tuple[Floats, list[float]]:
        """The quantiles of remaining life in each case, and the misfits."""
        rows, misfits = [], []
        for (others, life, _), own in zip(self._cases, self._own, strict=True):
            match = Match(replace(others, tuning=tuning), life)
            usable = own.status == "degrading" and not own.flags
            laws = blend(match.laws, own.laws, 1 - usable * tuning.own_trend)
            rows.append(law.evaluate(laws, _QUANTILES.tolist(), ())[0])
            misfits.append(match.misfit)
        return np.minimum(rows, 100 * self.truth[:, None]), misfits

    def loss(self, tuning: Tuning) -> float:
        """The pinball loss times the RMSE, which is the one that feels a rare large error."""
        quantiles = self.forecasts(tuning)[0]
        error = np.log(self.truth[:, None] / quantiles)
        pinball = np.mean(error * (_QUANTILES - (error < 0)))
        # With few lives, leave the plain Wiener bridge only for a clear gain.
        changes = (tuning.fading != 0.5) + (tuning.patterned != 0) + len(self.history.kinds) - 1
        penalty = 1 + 0.4 * changes / self.history.failed
        return float(pinball * np.sqrt(np.mean((self.truth - quantiles[:, 2]) ** 2)) * penalty)


def _tuned(history: History, lives: Sequence[PastLife], conditions: Sequence[str]) -> History:
    """Try one setting at a time, and keep what forecasts the lives best."""
    best = Tuning(trust=0.55)
    trials = (_Trial(history, lives, conditions, groups) for groups in groupings(lives))
    least, trial = min(((trial.loss(best), trial) for trial in trials), key=lambda pair: pair[0])
    # Less than full trust insures against oddities that no past life had, so it is given up last.
    for change, gain in (({"patterned": 0.6}, 1.0), ({"fading": 1.2}, 1.0), ({"trust": 1.0}, 0.85)):
        if (loss := trial.loss(other := replace(best, **change))) < gain * least:
            least, best = loss, other

    quantiles, misfits = trial.forecasts(best)
    error = np.log(trial.truth[:, None] / quantiles)
    needed = error[:, 2] / (error[:, 2] - np.where(error[:, 2] > 0, error[:, 4], error[:, 0]))
    # Few lives say little about how often an interval misses, so they move it only part of the way.
    weight = history.failed / (history.failed + 3)
    widening = np.clip(np.quantile(needed, 0.89), 0.6, 3.0) ** weight * 1.25 ** (1 - weight)
    usual_misfit = max(float(np.quantile(misfits, 0.95)) ** weight, 3.0)
    best = replace(best, widening=float(widening), usual_misfit=usual_misfit)
    # And their agreeing with each other may be luck, so the life's own trend gets the benefit.
    doubt = 1 + 1.5 / history.failed
    if trial.loss(other := replace(best, own_trend=0.6)) < doubt * trial.loss(best):
        best = other
    return replace(trial.history, tuning=best)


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
