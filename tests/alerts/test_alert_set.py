import math

import msgspec
import numpy as np
import pytest

from monitor.alerts import AlertSet
from monitor.config.plant import parse_plant
from monitor.records import SECOND, Output
from tests.results import MINUTE, START, event, forecast
from tests.support import TWO_TANK

HOUR, NAN = 3600.0, math.nan
CRACK = {"mode": "fatigue", "health": 0.3, "health_unit": "mm"}


def alerts(when=None, more=""):
    rule = f'[[alerts]]\nname = "rule"\nwhen = "{when}"\n{more}' if when else ""
    plant = parse_plant(TWO_TANK + rule)
    return AlertSet(plant.alerts, plant.assets["line"])


def changes(alert_set, forecasts=(), events=()):
    """The minute and state of each change."""
    output = alert_set.update(Output(list(forecasts), list(events)))
    return [((e.time - START) // MINUTE, e.state) for e in output]


def lives(*hours):
    return [forecast(minute, left * HOUR) for minute, left in enumerate(hours)]


def cleaning(minute):
    return event(minute, kind="maintenance", name="cleaned", state="noted")


def fault(minute, state, name="frozen"):
    return event(minute, kind="fault", name=name, state=state, message=f"It is {name}.")


def test_a_rule_fires_once_and_resolves_past_its_clearing_threshold():
    rule = alerts("rul_p05 < 3 h", 'clear_at = "4 h"')
    assert changes(rule, lives(5, 2.9, 2, 3.9, 2, 4.1, 3.5)) == [(1, "firing"), (5, "resolved")]


def test_for_waits_and_starts_again_after_an_interruption():
    rule = alerts("rul_p05 < 3 h", 'for = "2 min"')
    assert changes(rule, lives(2, 2, 3.1, 2, 2, 2, 2)) == [(5, "firing")]


def test_with_no_clearing_threshold_it_resolves_after_five_clear_forecasts_in_a_row():
    areas = [0.209, *[0.24] * 4, 0.215, *[0.24] * 6]
    history = [forecast(minute, health=area) for minute, area in enumerate(areas)]
    assert changes(alerts("health < 0.21 m^2"), history) == [(0, "firing"), (10, "resolved")]


@pytest.mark.parametrize(("fired", "resolved"), [(9, 20), (299, 360)])
def test_a_rule_that_looks_ahead_stays_clear_for_that_long_or_for_half_the_life(fired, resolved):
    history = lives(*[9] * fired, 0.5, *[9] * 100)
    assert changes(alerts("rul_p05 < 1 h"), history) == [(fired, "firing"), (resolved, "resolved")]


@pytest.mark.parametrize("period", [2, 30, 400])
@pytest.mark.parametrize(
    ("when", "hover"),
    [
        ("rul_p05 < 3 h", lambda x: {"left_s": 3 * HOUR * (1 + 0.3 * x)}),
        ("p_fail(60 min) > 0.05", lambda x: {"p_fail": {"1h": 0.05 + 0.02 * x}}),
        ("health < 2100 cm^2", lambda x: {"health": 0.21 + 0.005 * x}),
    ],
)
def test_a_value_that_hovers_around_its_threshold_gives_one_alert(when, hover, period):
    noise = np.random.default_rng(1).normal(0, 0.2, 1000)
    swing = np.cos(2 * np.pi * np.arange(1000) / period) + noise
    found = changes(alerts(when), [forecast(n, **hover(x)) for n, x in enumerate(swing)])
    assert [state for _, state in found] == ["firing"]


def test_unknown_values_neither_fire_nor_resolve():
    history = lives(NAN, 2, *[NAN] * 20)
    assert changes(alerts("rul_p05 < 3 h", 'clear_at = "3 h"'), history) == [(1, "firing")]


def test_silence_leaves_an_alert_firing_and_raises_its_own():
    rules = alerts()
    rules.update(Output([forecast(0, 0.0, status="failed")]))
    rules.update(Output(events=[event(9, kind="gap", name="silence")]))
    assert {e.name for e in rules.firing()} == {"maintenance-due", "failed", "silent"}
    rules.update(Output(events=[event(99, kind="gap", name="silence", state="resolved")]))
    assert {e.name for e in rules.firing()} == {"maintenance-due", "failed"}


def test_a_cleaning_resolves_wear_but_not_a_crack():
    assert changes(alerts("rul_p05 < 3 h"), lives(2), [cleaning(1)])[-1] == (1, "resolved")
    both = [forecast(0, HOUR), forecast(0, HOUR, **CRACK)]
    assert changes(alerts("rul_p05 < 3 h"), both, [cleaning(1)]) == [(0, "firing")]


def test_a_cleaning_does_not_make_a_cracked_line_young_again():
    rows = [forecast(minute, 10.5 * 60, **CRACK) for minute in range(100)]
    assert changes(alerts(), rows, [cleaning(50)]) == [(43, "firing")]


def test_several_modes_give_one_alert_that_names_the_cause():
    rule, rows = alerts("rul_p05 < 3 h"), []
    for minute in range(20):
        rows += [forecast(minute, 9 * HOUR), forecast(minute, HOUR, **CRACK)]
        rows += [forecast(minute, HOUR, mode="any", health=NAN, health_unit="")]
    [fired] = rule.update(Output(rows))
    assert fired.subject == "fatigue"
    assert "Crack depth is 0.3 mm" in fired.message


def test_a_mode_that_is_fine_does_not_resolve_one_that_has_become_unknown():
    rows = [forecast(0, HOUR)]
    for minute in range(1, 20):
        rows += [forecast(minute, NAN), forecast(minute, 99 * HOUR, **CRACK)]
    assert changes(alerts("rul_p05 < 3 h"), rows) == [(0, "firing")]


def test_a_rule_on_health_ignores_modes_of_another_dimension():
    assert changes(alerts("health < 0.21 m^2"), [forecast(0), forecast(0, **CRACK)]) == []


def test_a_rule_covers_only_the_assets_that_it_names():
    plant = parse_plant(
        TWO_TANK
        + TWO_TANK.replace("assets.line", "assets.spare")
        + '[[alerts]]\nname = "a"\nwhen = "rul_p05 < 3 h"\nassets = ["sp*"]'
    )
    assert changes(AlertSet(plant.alerts, plant.assets["line"]), lives(1)) == []
    assert changes(AlertSet(plant.alerts, plant.assets["spare"]), lives(1)) == [(0, "firing")]


def test_each_new_fault_is_announced_and_the_alert_lasts_until_all_have_ended():
    events = [fault(0, "firing"), fault(1, "firing", "leak"), fault(2, "resolved")]
    events += [fault(3, "firing"), fault(4, "resolved"), fault(5, "resolved", "leak")]
    assert changes(alerts("fault"), [], events) == [(0, "firing"), (1, "firing"), (5, "resolved")]
    assert changes(alerts("fault == le*"), [], events) == [(1, "firing"), (5, "resolved")]


def test_a_fault_with_two_possible_causes_fires_a_rule_on_either():
    events = [fault(0, "firing", "leak-or-pump-loss")]
    assert changes(alerts("fault == pump-loss"), [], events) == [(0, "firing")]
    assert changes(alerts("fault == sensor-bias"), [], events) == []


def test_what_may_be_ordinary_operation_fires_only_a_rule_that_names_it():
    events = [event(kind="fault", name="dry-running-or-stop", severity="info")]
    assert changes(alerts(), [], events) == []
    assert changes(alerts("fault == dry-running"), [], events) == [(0, "firing")]


def test_a_fault_shorter_than_for_raises_nothing():
    events = [fault(0, "firing"), fault(1, "resolved"), fault(3, "firing")]
    assert changes(alerts("fault", 'for = "2 min"'), lives(*[9] * 7), events) == [(5, "firing")]


@pytest.mark.parametrize("step_s", [1, 7 * 86400])
def test_the_default_rules_warn_at_the_same_share_of_a_life_of_minutes_or_of_years(step_s):
    rows = [
        forecast(left_s=(100.5 - n) * step_s, time=START + n * step_s * SECOND) for n in range(100)
    ]
    [warning] = alerts().update(Output(rows))
    assert (warning.name, warning.time) == ("maintenance-due", rows[81].time)


def test_a_message_says_what_where_how_sure_and_by_when():
    row = forecast(0, 4 * HOUR, p_fail={"1h": 0.123}, flags=("sensor-frozen",))
    [fired] = alerts("p_fail(1 h) > 10 %").update(Output([row]))
    assert fired.message == (
        "line (clogging): The chance of failure within 60 min is 12 %. "
        "Open area is 0.24 m^2, against a limit of 0.2 m^2. "
        "Failure is expected in 6 h (90 % sure: 4 h to 8 h). "
        "Maintain it within 4 h, by 2026-03-14 10:00 UTC, to keep the risk under 5 %. "
        "Take care: sensor-frozen. Rule: p_fail(1 h) > 10 %."
    )


def test_a_log_of_elapsed_time_gets_no_date_in_its_messages():
    [fired] = alerts("rul_p05 < 3 h").update(Output([forecast(left_s=600, time=90 * SECOND)]))
    assert "Maintain it within 10 min to keep" in fired.message


def test_saving_and_loading_at_every_step_changes_nothing():
    rng = np.random.default_rng(2)
    rows = lives(*np.repeat(rng.choice([0.01, 9, NAN], 40), rng.integers(1, 9, 40)))
    events = [fault(3, "firing"), cleaning(50), fault(70, "resolved")]
    expected = alerts().update(Output(rows, events))
    found, state = [], alerts().state()
    for row in rows:
        restarted = alerts()
        restarted.restore(msgspec.msgpack.decode(msgspec.msgpack.encode(state)))
        found += restarted.update(Output([row], [e for e in events if e.time == row.time]))
        state = restarted.state()
    assert len(expected) > 6
    assert found == expected


def test_an_edited_rule_does_not_fire_again_and_resolves_by_its_new_threshold():
    before, after = alerts("rul_p05 < 3 h"), alerts("rul_p05 < 2 h", 'clear_at = "2 h"')
    before.update(Output(lives(1)))
    after.restore(before.state())
    assert changes(after, lives(1, 1, 2.5)[1:]) == [(2, "resolved")]


def test_an_alert_whose_rule_was_removed_resolves_as_it_was_raised():
    before, after = alerts("rul_p05 < 3 h", 'severity = "critical"'), alerts()
    before.update(Output(lives(1)))
    after.restore(before.state())
    [resolved] = after.update(Output([forecast(1)]))
    assert (resolved.name, resolved.state, resolved.severity) == ("rule", "resolved", "critical")
    assert after.firing() == []
