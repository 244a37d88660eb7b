import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.alerts import AlertSet
from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.records import Output
from tests.results import forecast
from tests.support import TWO_TANK

RULE = '[[alerts]]\nname = "soon"\nwhen = "{}"\n'


def test_a_horizon_that_only_a_rule_names_is_added_to_the_asset_once():
    rules = RULE.format("p_fail(3 d) > 0.05") + RULE.format("p_fail(60 min) > 0.5")
    plant = parse_plant(TWO_TANK + rules.replace("soon", "later", 1))
    assert [horizon.label for horizon in plant.assets["line"].horizons] == ["1h", "3d"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RULE.format("rul_p5 < 3 d"), "Did you mean 'rul_p05'"),
        (RULE.format("rul_p05 < 3"), "a unit of time is needed"),
        (RULE.format("rul_p05 == 3 d"), "by <, <=, > or >="),
        (RULE.format("rul_p05 < 3 d and health < 1 m^2"), "not one comparison"),
        (RULE.format("p_fail > 0.05"), "takes a horizon"),
        (RULE.format("p_fail(7 d) > 5"), "between 0 and 1"),
        (RULE.format("health < 3 bar"), "a unit of area"),
        (RULE.format("status == faild"), "Did you mean 'failed'"),
        (RULE.format("status == stale") + 'for = "1 h"', "stale_after"),
        (RULE.format("rul_p05 < 3 d") + 'clear_at = "2 d"', "at or above the threshold"),
        (RULE.format("rul_p05 < 3 d") + 'assets = ["lien"]', "Did you mean 'line'"),
        (RULE.format("rul_p05 < 3 d") + 'mode = "fatigue"', "'fatigue' is not known"),
        (RULE.format("fault == frozen"), "Did you mean 'sensor-frozen'"),
        (RULE.format("fault") * 2, "already has a rule named 'soon'"),
        *(
            (RULE.format("fault").replace("soon", name), "a level of an MQTT topic")
            for name in ("a/b", "a#", "a+", "=cmd", "a\\nb", "")
        ),
    ],
)
def test_a_rule_that_cannot_work_is_refused_with_its_cure(text, said):
    with pytest.raises(InputError, match=r"plant\.toml: alerts\[\d\]") as error:
        parse_plant(TWO_TANK + text)
    assert said in str(error.value)


COMPARISONS = st.tuples(
    st.sampled_from(["rul_p05", "maintain_in", "p_fail(1 h)", "p_fail()", "health", "status"]),
    st.sampled_from(["<", ">=", "==", ""]),
    st.sampled_from(["0", "1", "100", "-1", "1e-320", "1e99", "failed"]),
    st.sampled_from(["", "%", "h", "m^2", ")"]),
).map(" ".join)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(COMPARISONS | st.text(max_size=12))
def test_any_rule_is_refused_or_fires_and_resolves_in_turn(when):
    with suppress(InputError):
        plant = parse_plant(f'{TWO_TANK}[[alerts]]\nname = "a"\nwhen = {json.dumps(when)}')
        rows = [forecast(n, left) for n, left in enumerate([0.0, 1e300, *[float("inf")] * 9, 1.0])]
        events = AlertSet(plant.alerts, plant.assets["line"]).update(Output(rows))
        assert [event.state for event in events] == ["firing", "resolved", "firing"][: len(events)]
