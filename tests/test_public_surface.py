"""What programs may rely on. A name can join these lists, and can never leave them."""

from unittest.mock import Mock

import typer

import monitor
import simulators
from monitor.cli import build_app
from monitor.config.plant import parse_plant
from monitor.config.table import Table
from monitor.web import routes
from tests.support import ROOT, TWO_TANK

PYTHON = {
    monitor: """Asset BorewatchError DamagePath Event Forecast InputError Maintenance
        NonlinearDamage Paris Rainflow SNCurve Samples WienerProcess custom_model fit_wiener
        load_plant read_logs""",
    simulators: """Bias Blockage Fault Frozen Healthy Indicator Leak Pipe PumpLoss Run Steps Stuck
        Turndown TwoTank Upsets Wiener simulate""",
}
FLAGS = {
    "demo": "--for --listen",
    "init": "",
    "check": "--asset --notify --json",
    "calibrate": "--asset --out --json",
    "replay": "--asset --out --events --report --from --since --until --save --workers --scheduler",
    "fit": "--out --asset --by --json --workers --scheduler",
    "backtest": "--asset --by --folds --report --json --workers --scheduler",
    "life": "--asset --report --json",
    "run": "",
    "status": "--json",
    "record": "--at --depth --depth-sd --none",
    "export": "--out --events --asset",
    "rejected": "--json",
    "backup": "",
    "simulate": "--seed --speed --out --for --start --asset",
    "bridge": "",
    "worker": "",
}
KEYS = {
    "": "assets templates fleet alerts notify mqtt store log influxdb web kafka",
    "assets.tanks": """signals forecast_every horizons lateness stale_after accepted_risk fatigue
        simulation model fails_at direction history conditions tank_area pipe_area outlet_area
        pump_gain density""",
    "assets.tanks.signals": """time level_1 level_2 pressure_in pressure_drop inflow pump
        pressure_out""",
    "assets.tanks.signals.level_1": "from unit noise topic scale offset on_change min max",
    "assets.tanks.signals.time": "from unit",
    "assets.tanks.simulation": """wear life every clean flow steps faults drift_spread diffusion
        acceleration clean_at""",
    "assets.tanks.simulation.steps[1]": "at health",
    "assets.tanks.simulation.faults[1]": "kind at for signal size over",
    "assets.trunk": """signals forecast_every horizons lateness stale_after accepted_risk fatigue
        simulation model fails_at direction history conditions rated_flow flow_exponent""",
    "assets.trunk.signals": "time pressure_in pressure_drop pressure_out flow pressure",
    "assets.trunk.fatigue": """radius wall setting depth tensile_only initial_crack
        initial_crack_sd critical_crack detectable_crack paris geometry toughness yield_strength sn
        nonlinear gate load_drift load""",
    "assets.trunk.fatigue.paris": "c m units c_scatter c_correlation",
    "assets.trunk.fatigue.load": "peak trough period generator scatter cycles",
    "assets.trunk.fatigue.sn": "range cycles slope endurance",
    "assets.trunk.fatigue.nonlinear": "endurance ultimate cycles m alpha",
    "fleet[1]": "template assets file",
    "fleet[1].assets.elbow": """signals forecast_every horizons lateness stale_after accepted_risk
        fatigue simulation model fails_at direction history conditions""",
    "fleet[1].assets.elbow.signals": "time value",
    "alerts[1]": "name when for clear_at severity assets mode",
    "notify[1]": """severities webhook webhook_env webhook_file alertmanager email mqtt username
        password password_env password_file ca_file cert_file key_file token token_env token_file
        smtp from""",
    "mqtt": """url username password password_env password_file client_id ca_file cert_file
        key_file""",
    "store": "path keep_readings keep_forecasts queue_limit",
    "log": "timezone date_order decimal sheet",
    "influxdb": """url bucket org username password password_env password_file ca_file cert_file
        key_file token token_env token_file""",
    "web": "listen token token_env token_file",
    "kafka": """brokers topic partitions checkpoint_every tls sasl_mechanism username password
        password_env password_file ca_file cert_file key_file""",
}
ROUTES = "/ /static /api/assets /api/assets/{name} /api/status /healthz /readyz /metrics"


def test_the_python_names_are_these():
    for package, names in PYTHON.items():
        assert sorted(package.__all__) == sorted(names.split())
        assert all(getattr(package, name).__name__ == name for name in names.split())


def test_the_commands_and_their_flags_are_these():
    found = {
        name: {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        for name, command in typer.main.get_command(build_app()).commands.items()
    }
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_plant_file_keys_are_these(monkeypatch):
    allowed = {}
    monkeypatch.setattr(
        Table, "allow", lambda self, *keys: allowed.setdefault(self.name, set(keys))
    )
    parse_plant((ROOT / "tests/fixtures/every-section.toml").read_text())
    assert {name: allowed[name] for name in KEYS} == {n: set(k.split()) for n, k in KEYS.items()}
    assert all(
        keys in [set(pinned.split()) for pinned in KEYS.values()] for keys in allowed.values()
    )


def test_the_routes_are_these():
    app = routes.build_app(parse_plant("web = {}" + TWO_TANK), Mock(), Mock(), "")
    assert [route.path for route in app.routes] == ROUTES.split()
