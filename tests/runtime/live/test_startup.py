from unittest.mock import Mock

from monitor.config.plant import parse_plant
from monitor.runtime.live import startup
from monitor.runtime.watch import Watch

PIPE = """
[assets.{}]
model = "pipe"
fails_at = "1 bar"
signals.pressure_drop = {{ from = "dp", unit = "bar" }}
{}
"""
EXTRAS = {
    "twin": "",
    "plain": "",
    "stopping": 'running_when = "pressure_drop > 1e9"',
    "compensated": 'compensate.temperature = { from = "T", unit = "degC", reference = "20 degC" }',
    "backwashed": 'peaks_over = "1 h"',
}


def test_one_asset_of_each_kind_is_warmed_up_with_its_derived_signals(monkeypatch):
    plant = parse_plant("".join(PIPE.format(*asset) for asset in EXTRAS.items()))
    watches = Mock(wraps=Watch)
    monkeypatch.setattr(startup, "Watch", watches)
    startup.warm_up(plant)
    warmed = {call.args[0].id: call.args[0].signal_names for call in watches.call_args_list}
    assert warmed == {
        "plain": ["pressure_drop"],
        "stopping": ["pressure_drop", "running_when"],
        "compensated": ["pressure_drop", "temperature"],
        "backwashed": ["pressure_drop"],
    }
