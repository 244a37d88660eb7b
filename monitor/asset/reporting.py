"""From what the stages made of an asset to its forecast's row, its outlook and its events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.asset.asking import ask
from monitor.asset.indicator import Indicator, Level
from monitor.asset.logbook import Logbook
from monitor.asset.standing import Standing
from monitor.config.assets import AssetSpec
from monitor.config.wear import WearSpec
from monitor.degradation.calendar import Dated
from monitor.degradation.compensation import LINEAR, LOGARITHMIC, Covariate
from monitor.degradation.fan import SHARES, fan_of_past, fan_of_trend
from monitor.degradation.lives import Cleaning
from monitor.degradation.status import SETTINGS as STATUS
from monitor.records import Event, Forecast, Maintenance, Outlook, say_time
from monitor.units import say_duration, say_percent

_POINTS = 80
# An outlook reaches a little past the 95 % quantile, but not so far that the median is lost. Where
# neither is ever reached, it shows some multiples of the 5 % quantile or of the age.
_PAST_LATE, _MEDIANS, _EARLIES, _AGES = 1.2, 3.0, 5.0, 20.0
_LEARNED = 0.5  # an effect counts as learned once its deviation is this share of the prior's


class Judgement(NamedTuple):
    """What the stages make of an asset as of its last sample."""

    level: Level
    standing: Standing
    dated: Dated


def forecast_of(
    asset: AssetSpec,
    judged: Judgement,
    time: int,
    flags: Sequence[str],
    held_since: int | None,
    set_aside: int,
    estimates: dict[str, float],
) -> Forecast:
    level, standing, dated = judged
    life, past, prognosis = standing.grounds.life, standing.past, standing.prognosis
    calendar = dated.calendar
    assert asset.wear
    unit, span = asset.wear.unit, life.span / asset.wear.unit.factor
    quantiles, p_fail = ask(dated.evaluate, asset)
    if prognosis.status == "stable":  # ten quiet minutes say nothing of next week
        reach = STATUS.far_ages * life.age
        p_fail |= {horizon.label: math.nan for horizon in asset.horizons if horizon.seconds > reach}
    known = life.readings > 0 or life.from_cleaning or asset.wear.setup.clean is not None
    towards = life.span or asset.wear.direction  # a life has no span until its third reading
    if known and not life.failed and (level.health - life.limit) * towards > 0:
        flags = [*flags, "past-limit"]
    return Forecast(
        time=time,
        asset=asset.id,
        mode=asset.wear.model.mode,
        status=prognosis.status,
        health=unit.from_si(level.health) if known else math.nan,
        health_sd=level.sd / unit.factor if known else math.nan,
        health_unit=unit.text,
        rul_p05_s=quantiles[0],
        rul_p50_s=quantiles[1],
        rul_p95_s=quantiles[2],
        p_fail=p_fail,
        maintain_in_s=quantiles[3],
        flags=(*flags, *prognosis.flags),
        more={
            "drift": prognosis.drift * span,
            "diffusion": prognosis.diffusion * abs(span),
            "rul_running_p50_s": dated.running_median_s or quantiles[1],
            "duty": calendar.duty if calendar else 1.0,
            "lives": float(past.count if past else 0),
            "reason": prognosis.reason,
            "set_aside": float(set_aside),
        },
        estimates=estimates if known else {},
        held_since=held_since,
    )


def outlook_of(spec: WearSpec, judged: Judgement, time: int) -> Outlook:
    level, standing, dated = judged
    life, past, prognosis = standing.grounds.life, standing.past, standing.prognosis
    calendar = dated.calendar
    unit = spec.unit
    outlook = Outlook(time, spec.model.mode, unit.text, unit.from_si(spec.limit))
    if prognosis.status != "degrading":
        return outlook
    early, median, late = dated.evaluate(SHARES, ())[0]
    reach = min(_PAST_LATE * late, _MEDIANS * median)
    reach = reach if math.isfinite(reach) else min(_EARLIES * early, _AGES * life.age)
    ahead = np.linspace(0, reach, _POINTS)
    running = dated.running_s(ahead)
    if past and prognosis.reason == "past-lives":
        span = math.copysign(past.span, life.span)
        lives = np.minimum(prognosis.evaluate(SHARES, ())[0], STATUS.far_ages * running[-1])
        diffusion = prognosis.diffusion * life.span / span
        curves = span * fan_of_past(
            past, (level.health - spec.limit) / span, lives, diffusion, running
        )
        basis = "follows that of past lives"
    else:
        curves, basis = life.span * fan_of_trend(prognosis.mixture, running), "goes on as it has"
    low, middle, high = np.sort((spec.limit + curves - unit.offset) / unit.factor, axis=0)
    runs = f"{say_percent(calendar.duty)} of the time, as it has" if calendar else "without stops"
    return replace(
        outlook,
        ahead_s=ahead.tolist(),
        p_fail=dated.evaluate((), ahead.tolist())[1],
        low=low.tolist(),
        median=middle.tolist(),
        high=high.tolist(),
        assumptions=(f"The asset runs {runs}, and its degradation {basis}.",),
    )


def cleaning_event(asset: str, mode: str, cleaning: Cleaning, recorded: bool) -> Event:
    cause = "A cleaning was recorded" if recorded else "Health jumped back and stayed there"
    message = f"{cause}, so a new life has begun."
    noticed, happened, _ = cleaning
    return Event(noticed, asset, "maintenance", "cleaned", "noted", message, "info", mode, happened)


def choice_event(asset: str, mode: str, choice: Maintenance) -> Event:
    outcome = "left out of" if choice.action == "excluded" else "taken back into"
    message = f"The life from {say_time(choice.life or 0)} UTC was {outcome} what is learned."
    return Event(choice.time, asset, "life", choice.action, "noted", message, "info", mode)


def findings_of(
    spec: WearSpec, indicator: Indicator, judged: Judgement, logbook: Logbook
) -> list[str]:
    """What the asset has learned of itself, in sentences."""
    effects = indicator.compensator.effects() if indicator.compensator else []
    findings = [
        _effect(spec, name, covariate, *effect)
        for (name, covariate), effect in zip(indicator.covariates.items(), effects, strict=True)
        if covariate.prior_sd
    ]
    if calendar := judged.dated.calendar:
        findings.append(f"It runs {say_percent(calendar.duty)} of the time.")
    if past := judged.standing.past:
        findings.append(
            f"Its forecast rests on {past.count} past {'life' if past.count == 1 else 'lives'}, of "
            f"which {past.failed or 'none'} reached the limit. A usual one runs for "
            f"{say_duration(past.usual_life_s)}."
        )
    if logbook.restores_less:
        findings.append(
            "Each cleaning restores less than the last. Consider replacing the element."
        )
    return findings


def _effect(spec: WearSpec, name: str, covariate: Covariate, effect: float, sd: float) -> str:
    if covariate.form == LINEAR:
        unit = next(entry.unit for entry in spec.compensate if entry.name == name)
        size, doubt = (100 * unit.factor * x for x in (effect, sd))
        text = (
            f"The reading moves by {size:+.2g} ± {doubt:.1g} % per {unit.text or 'unit'} of {name}"
        )
    else:
        of = name if covariate.form == LOGARITHMIC else "water's viscosity"
        text = f"The reading goes with {of} to the power {effect:.2f} ± {sd:.2f}"
    if covariate.form in (LINEAR, LOGARITHMIC) and sd > _LEARNED * covariate.prior_sd:
        return f"{text}, which is mostly a guess: {name} has varied too little."
    return f"{text}."
