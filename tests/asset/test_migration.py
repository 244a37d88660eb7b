"""States that release cbe43d8 saved carry on. What follows is set against the simulated truth."""

import numpy as np
import pytest

from monitor import Asset, Samples
from monitor.config.plant import parse_plant
from monitor.errors import StateError
from monitor.runtime.watch import Watch
from tests.asset import upgrades
from tests.asset.tampering import accepted
from tests.asset.upgrades import CLEANINGS, KEYS, MOMENTS, released, samples, spec
from tests.results import MINUTE, START

DEFAULT_RULES = parse_plant(f"[assets.line]\n{KEYS['rising']}").alerts
RUNNING_WHEN = 'inputs.program = {}\nrunning_when = "program == 1"\n'


def upgraded(name, moment, more=""):
    watch = Watch(spec(name, more), DEFAULT_RULES)
    return watch, watch.restore(released(name, moment)["state"])


def row_of(record):
    return (record.time - START) // MINUTE


@pytest.mark.parametrize("name", sorted(KEYS.keys() - {"swinging"}))
def test_it_carries_on_from_any_moment(name):
    worn, runs = upgrades.wear(name), upgrades.running(name)
    for moment, start in MOMENTS.items():
        (watch, notes), before = upgraded(name, moment), released(name, moment)
        assert notes == [], moment
        for forecast in watch.asset.forecast():
            assert forecast.status == before["status"], moment
            if runs[start - 1]:
                assert forecast.health == pytest.approx(before["health"], nan_ok=True), moment

        end = start + (80 if name == "custom" else 600)  # which is not compiled
        output = watch.update(samples(name)[start:end])
        events = [*before["events"], *([e.name, e.state] for e in output.events)]
        assert events.count(["cleaned", "noted"]) == sum(row < end for row in CLEANINGS), moment
        assert events.count(["failed", "firing"]) <= 1 + (end > 2150), moment
        faults = {event.name for event in output.events if event.kind == "fault"}
        assert faults <= {"dry-running-or-stop", "sensor-frozen"}, moment
        for forecast in output.forecasts:
            row = row_of(forecast)
            if worn[row] > 1.05:
                assert forecast.status == "failed", (moment, row)
            elif 0.25 < worn[row] < 0.95:
                assert forecast.status == "degrading", (moment, row)


@pytest.mark.parametrize("name", ["rising", "falling"])
def test_the_first_forecast_rests_on_the_whole_life(name):
    [forecast] = upgraded(name, "late in life")[0].update(samples(name)[800:801]).forecasts
    assert forecast.rul_p50_s == pytest.approx(150 * 60, rel=0.2)


def test_a_life_that_had_failed_teaches_its_length_once_it_is_cleaned():
    watch, _ = upgraded("rising", "failed")
    output = watch.update(samples("rising")[1100:1300])
    [life] = output.lives
    assert (life.start, life.outcome) == (START, "failed")
    assert life.failed_at == pytest.approx(START + 950 * MINUTE, abs=40 * MINUTE)
    assert life.end == pytest.approx(START + 1200 * MINUTE, abs=3 * MINUTE)
    assert output.forecasts[-1].more["lives"] == 1


def test_a_drop_that_vanished_is_a_stop_and_health_is_as_before_it():
    [forecast] = upgraded("drop", "stopped")[0].asset.forecast()
    assert "paused" in forecast.flags
    assert forecast.health == pytest.approx(20 + 80 * 500 / 950, rel=0.03)


def test_a_fall_that_was_in_doubt_is_flagged():
    [forecast] = upgraded("rising", "in a cleaning")[0].asset.forecast()
    assert "possible-cleaning" in forecast.flags


def test_a_swing_that_the_release_would_have_ignored_is_no_cleaning():
    watch, _ = upgraded("rising", "late in life")
    later = samples("rising")[800:900]
    dip = 0.25 * (np.arange(100) < 30)[:, None]
    events = watch.update(Samples(later.time, later.values - dip)).events
    assert "cleaned" not in [event.name for event in events]


def test_the_swings_that_the_filter_has_seen_are_seldom_taken_for_cleanings():
    upgrade = fresh_start = 0
    for moment in ("degrading", "late in life", "failed", "after a cleaning", "in its second life"):
        later = samples("swinging")[MOMENTS[moment] :][:400]
        upgrade += len(upgraded("swinging", moment)[0].update(later).lives)
        fresh_start += len(Asset(spec("swinging")).update(later).lives)
    assert upgrade <= fresh_start / 3


def test_after_a_life_that_degraded_a_quiet_start_is_not_stable():
    watch, _ = upgraded("rising", "after a cleaning")
    quiet = np.random.default_rng(1).normal(0.03, 0.02, (100, 1))
    last = watch.update(Samples(samples("rising").time[1260:1360], quiet)).forecasts[-1]
    assert (last.status, last.more["reason"]) == ("learning", "young-life")


@pytest.mark.parametrize("more", ["", RUNNING_WHEN])
def test_an_open_fault_lasts_until_it_ends_even_if_running_when_is_added(more):
    watch, notes = upgraded("frozen", "late in life", more)
    later = samples("frozen")[800:930]
    values = np.column_stack([later.values, *[np.ones(130)] * bool(more)])
    output = watch.update(Samples(later.time, values))
    faults = [(e.name, e.state, row_of(e)) for e in output.events if e.kind == "fault"]
    assert (notes, faults) == ([], [("sensor-frozen", "resolved", 900)])
    assert {forecast.status for forecast in output.forecasts} == {"degrading"}


@pytest.mark.parametrize(
    ("more", "changed"),
    [
        ("flow_exponent = 2", None),
        ("flow_exponent = 1", "flow_exponent"),
        ('compensate.temperature = { unit = "degC", reference = "20 degC" }', "compensate"),
    ],
)
def test_only_a_new_meaning_of_health_starts_the_life_afresh(more, changed):
    watch, notes = upgraded("rated", "degrading", more)
    afresh = f"line: its clogging forecast starts afresh: {changed} changed."
    assert notes == ([afresh] if changed else [])
    assert watch.asset.forecast()[0].status == ("learning" if changed else "degrading")


def test_a_failed_indicator_that_starts_afresh_still_knows_which_way_is_worse():
    watch, _ = upgraded("rising", "failed", "compensate.load = { reference = 1 }")
    later = samples("rising")[1100:1300]
    output = watch.update(Samples(later.time, np.column_stack([later.values, np.ones(200)])))
    assert {f.status for f in output.forecasts if 1100 < row_of(f) < 1200} == {"failed"}
    assert [(event.name, event.state) for event in output.events] == [
        ("cleaned", "noted"),
        ("maintenance-due", "resolved"),
        ("failed", "resolved"),
    ]


def test_another_model_starts_afresh():
    [note] = Asset(spec("tanks")).restore(released("drop", "failed")["state"]["asset"])
    assert "starts afresh: model" in note


@pytest.mark.parametrize("name", ["rated", "tanks"])
def test_an_unknown_or_missing_field_is_refused_at_every_depth(name):
    state, plant = released(name, "in a cleaning")["state"]["asset"], spec(name)
    changes = accepted(lambda s: Asset(plant).restore(s), state, {"held", "setup"}, StateError)
    assert list(changes) == ["modes/clogging"]  # as when the plant file gains a mode
