"""Cleanings, failures and false alarms in working plants, for `benchmarks.working_plants`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import plants
from benchmarks.plants import PlantLog
from monitor.cli.common import print_table
from monitor.records import DAY, HOUR
from monitor.runtime.workers import Workers
from tests.working_plants import (
    OF_OPERATION,
    TEN_READINGS,
    alerts,
    cleanings,
    match,
    share,
    shared_strainer,
    tally,
    watched,
)

_SEEN = {
    "cleanings": "cleanings",
    "found": "found",
    "false": "false",
    "due": "crossings",
    "missed": "no `failed`",
    "repeated": "a second",
    "unfounded": "no crossing",
}
_HEALTHY = ("plant", "years", "alerts", "cleanings", "degrading")
# Forecasts of healthy assets fall on every hour of the day in turn.
_EVERY, _HEALTHY_EVERY = 4 * HOUR, 7 * HOUR


def _seen(log: PlantLog, every: int = _EVERY) -> Counter[str]:
    return tally(log, watched(log, every), every)


def of_trait(trait: str, seed: int) -> Counter[str]:
    return _seen(plants.simulated(trait, seed))


def of_ten_readings(kind: str, seed: int) -> Counter[str]:
    log = plants.simulated("plain", seed, every=86400, **TEN_READINGS[kind])
    return _seen(log, DAY)


def _calm(log: PlantLog) -> tuple[float, ...]:
    output, years = watched(log, _HEALTHY_EVERY), np.ptp(log.samples.time) / (365 * DAY)
    return years, len(alerts(output)), len(cleanings(output)), years * share(output, "degrading")


def of_healthy(trait: str, seed: int) -> tuple[float, ...]:
    return _calm(plants.healthy(trait, seed))


def _seen_cells(name: str, count: Counter[str]) -> tuple[str, ...]:
    return name, *(str(count[key]) for key in _SEEN)


def _calm_cells(name: str, assets: Sequence[tuple[float, ...]]) -> tuple[str, ...]:
    years, alerted, cleaned, degrading = np.sum(assets, axis=0)
    return name, f"{years:.1f}", f"{alerted:.0f}", f"{cleaned:.0f}", f"{degrading / years:.1%}"


def measured(folder: Path) -> Iterator[str]:
    turbine = plants.turbine(folder)
    output, true = watched(turbine), [life.cleaning for life in turbine.lives if life.cleaning]
    found, others = match(true, [event.time for event in cleanings(output)], 10 * DAY)
    yield (
        f"Turbine: {len(found)} of {len(true)} changes noticed within ten days, and {len(others)} "
        f"others. {len(alerts(output, 'failed'))} `failed` alerts, where the day's median passes "
        f"the limit in {sum(life.failure is not None for life in turbine.lives)} lives."
    )

    membrane = plants.membrane(folder)
    output, own = watched(membrane), plants.membrane_health(membrane.samples)
    clear = [x.cleaning for x in membrane.lives if x.cleaning not in (None, *membrane.doubtful)]
    found, others = match(clear, [event.happened for event in cleanings(output)], 5 * DAY)
    others = match(membrane.doubtful, others, 5 * DAY)[1]
    by_day, unit = {row.time: row for row in output.forecasts}, membrane.spec.wear.unit
    rows, own = [by_day[day] for day in membrane.samples.time[own > 0]], own[own > 0]
    near = np.abs([row.health for row in rows] / unit.from_si(own) - 1) < 0.15
    edges = np.flatnonzero(np.diff(np.r_[0, own >= membrane.spec.wear.limit, 0])).reshape(-1, 2)
    failed = [any(x.status == "failed" for x in rows[a:b]) for a, b in edges if b - a >= 3]
    yield (
        f"Membrane: {len(found)} of {len(clear)} clear cleanings, and {len(others)} that are not "
        f"even doubtful. Health is within 15 % of the day's own on {near.mean():.0%} of running "
        f"days. {sum(failed)} of {len(failed)} crossings of three readings become `failed`."
    )

    output = watched(plants.pilot(folder))
    yield f"Pilot: {len(alerts(output))} alerts and {len(cleanings(output))} cleanings."


def report(seeds: Sequence[int], folder: Path) -> None:
    cases = {trait: partial(of_trait, trait) for trait in plants.TRAITS}
    cases |= {f"ten readings, {kind}": partial(of_ten_readings, kind) for kind in TEN_READINGS}
    with Workers() as pool:
        seen = [_seen_cells(name, sum(pool.map(x, seeds), Counter())) for name, x in cases.items()]
        calm = [_calm_cells(x, list(pool.map(partial(of_healthy, x), seeds))) for x in OF_OPERATION]
    if (other := folder.parent / "logs" / "working-plant").is_dir():
        for name in ("mixed", "backwash", "compressed"):
            seen.append(_seen_cells(f"{name}.parquet", _seen(shared_strainer(other, name))))
        calm.append(_calm_cells("healthy.parquet", [_calm(shared_strainer(other, "healthy"))]))
    print_table(("plant", *_SEEN.values()), seen, "Cleanings and `failed` alerts")
    print_table(_HEALTHY, calm, "Healthy strainers")
    if folder.is_dir():
        print(*measured(folder), sep="\n", end="\n\n")
