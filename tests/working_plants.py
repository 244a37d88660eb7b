"""Puts a working plant's log through an asset with the default alerts, and scores what it saw."""

import dataclasses
from collections import Counter
from itertools import pairwise

import numpy as np
import polars as pl

from monitor import read_logs
from monitor.config.alerts import DEFAULT_RULES
from monitor.config.plant import parse_plant
from monitor.config.simulated_operation import Operation
from monitor.records import HOUR
from monitor.runtime.watch import Watch
from simulators.strainers import TRAITS, PlantLog, TrueLife

TURBINE = """
model = "pipe"
fails_at = "4.5 mbar"
forecast_every = "1 h"
signals.time = { from = "hours", unit = "h" }
signals.pressure_drop = { from = "AFDP (mbar)", unit = "mbar" }
compensate.load = { from = "CDP (bar)", unit = "bar", reference = "12 bar" }
compensate.temperature = { from = "AT (degC)", unit = "degC", reference = "15 degC" }
"""
MEMBRANE = """
model = "pipe"
fails_at = "250 psi"
rated_flow = "200 gpm"
flow_exponent = 1
forecast_every = "1 d"
signals.pressure_drop = { from = "stage 3 feed pressure (psi)", unit = "psi" }
signals.flow = { from = "stage 3 permeate flowrate (gpm)", unit = "gpm" }
"""
PILOT = """
model = "indicator"
fails_at = "6 bar"
running_when = "program == 10"
inputs.program = { from = "Active program number" }
signals.value = { from = "TMP", unit = "bar" }
"""
OF_OPERATION = [name for name, (_, operation) in TRAITS.items() if operation != Operation()]
OF_OPERATION.append("plain")
"""The traits that a healthy strainer can have."""
TEN_READINGS = {
    "full": {"life": 10 * 86400},
    "partial": {"life": 17 * 86400, "restores": (0.5, 1.0)},
    "early": {"life": 11 * 86400, "clean_at": (0.6, 1.15)},
    "steep": {"life": 10 * 86400, "acceleration": (3.0, 5.0)},
}
"""Kinds of cleanings and of lives, for a strainer that is read daily: about ten times in each."""


def read(plant, file):
    with read_logs([file], plant) as log:
        [samples] = log.series().values()
    return PlantLog(plant.asset(None), samples, [])


def shared_strainer(folder, name):
    """One of the logs of another simulator, with its true lives."""
    peaks = '\npeaks_over = "8 h"' * (name == "backwash")
    log = read(parse_plant((folder / "plant.toml").read_text() + peaks), folder / f"{name}.parquet")
    table = pl.read_csv(folder / "lives.csv", try_parse_dates=True).filter(log=name).drop("log")
    lives = [TrueLife(*row) for row in table.select(pl.all().dt.epoch("ns")).rows()]
    return dataclasses.replace(log, lives=lives)


def watched(log, every=None):
    spec = dataclasses.replace(log.spec, forecast_every=every) if every else log.spec
    return Watch(spec, DEFAULT_RULES).update(log.samples)


def cleanings(output):
    return [event for event in output.events if event.name == "cleaned"]


def alerts(output, name=None):
    fired = [e for e in output.events if e.kind == "alert" and e.state == "firing"]
    return [event for event in fired if name in (None, event.name)]


def match(true, found, within):
    """The true times that have a found one near, each its own; and the found ones left over."""
    matched, left = [], list(found)
    for time in true:
        nearest = min(left, key=lambda other: abs(other - time), default=None)
        if nearest is not None and abs(nearest - time) <= within:
            matched.append(time)
            left.remove(nearest)
    return matched, left


def tally(log, output, every=HOUR):
    """Counts of a strainer's cleanings and failures, judged in hours of running.

    A cleaning must be dated to within a day, and cannot be known in the last two. A crossing is
    `due` its alert if it lasted two forecasts, or two backwashes.
    """
    time, count = log.samples.time, Counter()
    flow = log.samples.values[:, log.spec.column("flow")]
    running = flow > 0.25 * np.nanmax(flow)
    clock = np.r_[0, np.cumsum(np.minimum(np.diff(time), np.median(np.diff(time))) * running[1:])]

    def hours(times):
        return np.interp(times, time, clock / HOUR)

    end, lasting = hours(time[-1]), 2 * max((log.spec.wear.peaks_over or 0) / 3600, every / HOUR)
    true = hours([life.cleaning for life in log.lives if life.cleaning])
    matched, false = match(true, hours([event.happened for event in cleanings(output)]), 24)
    known = set(true[true < end - 48])
    count.update(cleanings=len(known), found=len(known.intersection(matched)), false=len(false))
    failed = hours([event.time for event in alerts(output, "failed")])
    edges = [-lasting, *true, end]
    for life, (start, stop) in zip(log.lives, pairwise(edges), strict=False):
        alerted = np.count_nonzero((start + lasting < failed) & (failed <= stop + lasting))
        due = bool(life.failure and stop - hours(life.failure) >= lasting)
        count.update(due=due, missed=due and not alerted, repeated=max(alerted - 1, 0))
        count.update(unfounded=bool(alerted and life.cleaning and not life.failure))
    return count


def share(output, status):
    return np.mean([forecast.status == status for forecast in output.forecasts])
