"""Cleanings, failures and false alarms in working plants, with default settings."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from monitor import Samples
from monitor.config.plant import parse_plant
from monitor.records import DAY, HOUR
from simulators.strainers import TRAITS, PlantLog, healthy, simulated
from tests.support import shared
from tests.working_plants import (
    MEMBRANE,
    OF_OPERATION,
    PILOT,
    TEN_READINGS,
    TURBINE,
    alerts,
    cleanings,
    match,
    read,
    share,
    shared_strainer,
    tally,
    watched,
)


def measured(keys, path):
    return read(parse_plant("[assets.a]" + keys), shared(f"data/plants/{path}"))


def assert_well_seen(count, unseen=0):
    assert count["found"] >= 0.9 * count["cleanings"] > 0, count
    assert count["false"] < 0.1 * count["cleanings"], count
    assert count["missed"] <= unseen, count
    assert count["repeated"] == 0 < count["due"], count


def test_the_turbines_filter_changes_are_found_and_each_crossing_fails_about_once():
    output = watched(measured(TURBINE, "turbine-filter/log.csv"), DAY)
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


@pytest.mark.parametrize("name", ["mixed", "backwash", "compressed"])
def test_the_lives_of_another_simulators_strainers_are_seen(name):
    log = shared_strainer(shared("logs/working-plant"), name)
    assert_well_seen(tally(log, watched(log, 4 * HOUR), 4 * HOUR))


def test_another_simulators_healthy_strainer_is_left_in_peace():
    output = watched(shared_strainer(shared("logs/working-plant"), "healthy"), DAY)
    assert alerts(output) == cleanings(output) == []
    assert share(output, "degrading") < 0.03


@pytest.mark.parametrize("trait", TRAITS)
def test_the_lives_of_a_strainer_with_each_trait_are_seen(trait):
    logs = [simulated(trait, seed, days=130) for seed in (101, 102)]
    count = sum((tally(x, watched(x, 6 * HOUR), 6 * HOUR) for x in logs), Counter())
    # Where a ripple lowers the peaks of a backwash, no reading may show a slight crossing.
    assert_well_seen(count, unseen=1 if trait == "all" else 0)


@pytest.mark.parametrize("trait", OF_OPERATION)
def test_a_healthy_year_with_each_trait_is_stable(trait):
    output = watched(healthy(trait, seed=101), 49 * HOUR)
    assert alerts(output) == cleanings(output) == []
    assert share(output, "degrading") < 0.03
    # A daily ripple hides the effect of temperature, so for a year the season may be a trend.
    assert share(output, "learning") < (1 / 2 if trait == "all" else 1 / 12)


def test_the_crests_of_a_ripple_make_one_failure():
    log = simulated("ripple", 103, days=100)
    assert_well_seen(tally(log, watched(log, 4 * HOUR), 4 * HOUR))


@pytest.mark.parametrize("changes", TEN_READINGS.values(), ids=TEN_READINGS)
def test_lives_of_ten_readings_are_told_apart_and_health_keeps_up(changes):
    log = simulated("plain", 101, days=300, every=86400, **changes)
    output = watched(log)
    count = tally(log, output, DAY)
    assert count["found"] >= 0.9 * count["cleanings"] > 20, count
    assert count["false"] == count["missed"] == count["repeated"] == 0, count
    health = [1e5 * forecast.health for forecast in output.forecasts]
    assert np.mean(np.abs(health / log.samples.values[:, 0] - 1) < 0.15) > 0.95


@pytest.mark.parametrize(("first", "every"), [(3000, 1), (8200, 1), (12000, 1), (0, 6), (14, 24)])
def test_the_turbines_changes_are_found_from_any_start_and_in_a_thinned_log(first, every):
    log = measured(TURBINE, "turbine-filter/log.csv")
    rows = np.arange(first, len(log.samples), every)
    samples = Samples(log.samples.time[rows], log.samples.values[rows])
    true = pl.read_csv(shared("data/plants/turbine-filter/cleanings.csv"))["hours"] * HOUR
    true = true.filter(true > samples.time[0])
    events = cleanings(watched(PlantLog(log.spec, samples, []), 100 * DAY))
    assert match(true, [event.time for event in events], 10 * DAY) == (true.to_list(), [])
