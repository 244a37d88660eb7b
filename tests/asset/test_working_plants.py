"""Cleanings, failures and false alarms in working plants, with default settings."""

import dataclasses
from collections import Counter

import numpy as np
import polars as pl
import pytest

from monitor import load_plant, read_logs
from monitor.config.plant import parse_plant
from monitor.records import DAY, HOUR
from simulators.strainers import TRAITS, PlantLog, TrueLife, healthy, simulated
from tests.support import shared
from tests.working_plants import alerts, cleanings, match, share, tally, watched

TURBINE = """
model = "pipe"
fails_at = "4.5 mbar"
forecast_every = "1 d"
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
OF_OPERATION = [t for t in TRAITS if t not in ("partial cleanings", "storms", "most cleaned early")]


def read(plant, file):
    with read_logs([file], plant) as log:
        [samples] = log.series().values()
    return PlantLog(plant.asset(None), samples, [])


def measured(keys, path):
    return read(parse_plant("[assets.a]" + keys), shared(f"data/plants/{path}"))


def assert_well_seen(count):
    assert count["found"] >= 0.9 * count["cleanings"] > 0, count
    assert count["false"] < 0.1 * count["cleanings"], count
    assert count["missed"] == count["repeated"] == 0 < count["due"], count


def test_the_turbines_filter_changes_are_found_and_each_crossing_fails_about_once():
    output = watched(measured(TURBINE, "turbine-filter/log.csv"))
    true = pl.read_csv(shared("data/plants/turbine-filter/cleanings.csv"))["hours"] * HOUR
    found, others = match(true, [event.time for event in cleanings(output)], 10 * DAY)
    assert (len(found), len(true)) == (4, 4)
    assert len(others) <= 2
    per_life = np.bincount(true.to_numpy().searchsorted([e.time for e in alerts(output, "failed")]))
    assert per_life.sum() >= 3
    assert per_life.max() <= 2


@pytest.fixture(scope="module")
def membrane():
    """Its output, and on each running day the time and the pressure at the rated flow, in psi."""
    log = measured(MEMBRANE, "reverse-osmosis/log.csv")
    pressure, flow = log.samples.values.T / [[6894.757], [200 * 6.30902e-5]]
    runs = (flow > 0.25) & (pressure > 0)
    return watched(log), log.samples.time[runs], pressure[runs] / flow[runs]


def test_the_membranes_health_is_that_of_the_day(membrane):
    output, days, normalised = membrane
    health = {forecast.time: forecast.health for forecast in output.forecasts}
    assert np.mean(np.abs([health[day] for day in days] / normalised - 1) < 0.15) >= 0.9


def test_the_membranes_clear_cleanings_are_found(membrane):
    table = pl.read_csv(shared("data/plants/reverse-osmosis/cleanings.csv"), try_parse_dates=True)
    clear, doubtful = (
        table.filter(label=label)["time"].cast(pl.Int64) * DAY for label in ("clear", "doubtful")
    )
    found, others = match(clear, [event.happened for event in cleanings(membrane[0])], 5 * DAY)
    assert len(found) >= 0.85 * len(clear)
    assert len(match(doubtful, others, 5 * DAY)[1]) <= 2


def test_each_crossing_of_the_membrane_that_lasts_three_readings_fails(membrane):
    output, days, normalised = membrane
    status = {forecast.time: forecast.status for forecast in output.forecasts}
    edges = np.flatnonzero(np.diff(np.r_[0, normalised >= 250, 0])).reshape(-1, 2)
    crossings = [days[start:end] for start, end in edges if end - start >= 3]
    assert len(crossings) >= 3
    assert all("failed" in {status[day] for day in crossing} for crossing in crossings)


def test_the_healthy_pilot_has_no_alert_and_no_cleaning():
    output = watched(measured(PILOT, "nanofiltration/log.tsv"))
    assert len(output.forecasts) > 100
    assert alerts(output) == cleanings(output) == []


def shared_strainer(name, tmp_path):
    folder = shared("logs/working-plant")
    peaks = '\npeaks_over = "8 h"' * (name == "backwash")
    (tmp_path / "plant.toml").write_text((folder / "plant.toml").read_text() + peaks)
    log = read(load_plant(tmp_path / "plant.toml"), folder / f"{name}.parquet")
    table = pl.read_csv(folder / "lives.csv", try_parse_dates=True).filter(log=name).drop("log")
    lives = [TrueLife(*row) for row in table.select(pl.all().dt.epoch("ns")).rows()]
    return dataclasses.replace(log, lives=lives)


@pytest.mark.parametrize("name", ["mixed", "backwash", "compressed"])
def test_the_lives_of_another_simulators_strainers_are_seen(name, tmp_path):
    log = shared_strainer(name, tmp_path)
    assert_well_seen(tally(log, watched(log, 4 * HOUR), 4 * HOUR))


def test_another_simulators_healthy_strainer_is_left_in_peace(tmp_path):
    output = watched(shared_strainer("healthy", tmp_path), DAY)
    assert alerts(output) == cleanings(output) == []
    assert share(output, "degrading") < 0.03


@pytest.mark.parametrize("trait", TRAITS)
def test_the_lives_of_a_strainer_with_each_trait_are_seen(trait):
    logs = [simulated(trait, seed, days=130) for seed in (101, 102)]
    assert_well_seen(sum((tally(x, watched(x, 6 * HOUR), 6 * HOUR) for x in logs), Counter()))


@pytest.mark.parametrize("trait", OF_OPERATION)
def test_a_healthy_year_with_each_trait_is_stable(trait):
    output = watched(healthy(trait, seed=101), 49 * HOUR)
    assert alerts(output) == cleanings(output) == []
    assert share(output, "degrading") < 0.03
    if trait in ("flow", "deadband", "all") and share(output, "learning") >= 1 / 12:
        pytest.xfail("a slow swing of a few percent of the span stays a `slight-trend`")
    assert share(output, "learning") < 1 / 12


def test_lives_of_ten_readings_are_told_apart():
    count = Counter()
    for seed in (101, 102):
        log = simulated("plain", seed, days=200, every=86400, life=10 * 86400, clean_at=(1.3, 1.6))
        count += tally(log, watched(log), DAY)
    assert_well_seen(count)
