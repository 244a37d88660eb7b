from unittest.mock import Mock

from monitor.config.plant import parse_plant
from monitor.runtime.live import startup
from monitor.runtime.watch import Watch
from tests.support import TWO_TANK


def test_one_asset_of_each_kind_is_warmed_up_and_a_derived_signal_makes_a_kind(monkeypatch):
    extras = {"twin": "", "plain": "", "derived": 'running_when = "inflow > 0"\n'}
    text = "".join(TWO_TANK.replace("line]", f"{name}]") + keys for name, keys in extras.items())
    watches = Mock(wraps=Watch)
    monkeypatch.setattr(startup, "Watch", watches)
    startup.warm_up(parse_plant(text))
    assert [call.args[0].id for call in watches.call_args_list] == ["plain", "derived"]
