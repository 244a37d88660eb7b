import pytest

from monitor.config.plant import parse_plant
from monitor.errors import InputError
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
