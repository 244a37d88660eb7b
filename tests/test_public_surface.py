"""What programs may rely on. A name joins these lists when it is released, and never leaves."""

import inspect
import math
import sys
from functools import reduce
from unittest.mock import Mock

import pytest
import typer
from typer.testing import CliRunner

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
FORECAST_COLUMNS = """time asset mode status health health_sd health_unit rul_p05_s rul_p50_s
    rul_p95_s p_fail_1h p_fail_1d p_fail_7d maintain_by flags drift diffusion damage cycles
    c_scatter governs miner_sum"""
EVENT_COLUMNS = "time asset kind name state message severity subject id"
LOG_COLUMNS = "time pressure_drop pressure true_health true_rul_s true_crack true_crack_rul_s"
EVERY_SECTION = ROOT / "tests/fixtures/every-section.toml"
API = (ROOT / "tests/fixtures/released-api.txt").read_text().splitlines()[1:]


def test_the_python_names_remain():
    for package, names in PYTHON.items():
        assert set(names.split()) <= set(package.__all__)
        assert all(getattr(package, name).__name__ == name for name in package.__all__)


def breaks(released, function):
    """Why a call that fitted the `released` arguments might not fit those of `function`."""
    names = {"inf": math.inf, "nan": math.nan}
    exec(f"def stub({released}: ...", names)
    old, new = (inspect.signature(f).parameters for f in (names["stub"], function))
    reasons = [f"{name} is gone" for name in old if name not in new]
    by_place = [
        [name for name, p in arguments.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
        for arguments in (old, new)
    ]
    if by_place[1][: len(by_place[0])] != by_place[0]:
        reasons.append("the order differs")
    for name, now in new.items():
        before = old[name].default if name in old else ...
        if now.default is now.empty and before is not now.empty:
            reasons.append(f"{name} is required")
        elif before not in (..., now.empty) and repr(now.default) != repr(before):
            reasons.append(f"{name} has another default")
    return reasons


@pytest.mark.parametrize(
    ("function", "reasons"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, c=2, d=3, *, e=4: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["the order differs"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is required"]),
        (lambda a, b=2, *, c=2: 0, ["b has another default"]),
    ],
)
def test_an_added_option_is_no_break_and_any_other_change_is(function, reasons):
    assert breaks("a, b=1, *, c=2)", function) == reasons


def test_the_python_members_and_arguments_remain():
    broken = {}
    for line in API:
        path, _, arguments = line.partition("(")
        *parents, name = path.split(".")
        owner = reduce(getattr, parents[1:], sys.modules[parents[0]])
        if name not in (*dir(owner), *getattr(owner, "__all__", ()), *_fields(owner)):
            broken[line] = ["it is gone"]
        elif arguments:
            arguments = f"self, {arguments}" if inspect.isclass(owner) else arguments
            if reasons := breaks(arguments, getattr(owner, name)):
                broken[line] = reasons
    assert not broken


def _fields(owner):
    return getattr(owner, "__dataclass_fields__", ())


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """A log of an asset with every failure mode, and what `replay` makes of it."""
    folder = tmp_path_factory.mktemp("surface")
    plant, log, forecasts, events = (folder / n for n in ("p.toml", "l.csv", "f.csv", "e.csv"))
    trunk = EVERY_SECTION.read_text().partition("[assets.trunk]")[2]
    plant.write_text(f'[assets.trunk]\nsimulation.life = "20 min"\nsimulation.every = "5 s"{trunk}')
    for words in (
        ("simulate", plant, "--out", log),
        ("replay", plant, log, "--out", forecasts, "--events", events),
    ):
        result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
    return folder


@pytest.mark.parametrize(
    ("file", "released"),
    [("f.csv", FORECAST_COLUMNS), ("e.csv", EVENT_COLUMNS), ("l.csv", LOG_COLUMNS)],
    ids=["forecasts", "events", "simulated log"],
)
def test_new_columns_follow_the_released_ones(outputs, file, released):
    columns = (outputs / file).read_text().partition("\n")[0].split(",")
    assert columns[: len(released.split())] == released.split()


def test_what_the_functions_return_keeps_its_members(outputs):
    plant = monitor.load_plant(outputs / "p.toml")
    spec = plant.assets["trunk"]
    assert [signal.name for signal in spec.signals] == ["pressure_drop", "pressure"]
    with monitor.read_logs([outputs / "l.csv"], plant) as log:
        [(name, samples)] = log
        assert (name, dict(log.skipped)) == ("trunk", {})
    asset = monitor.Asset(spec)
    output = asset.update(samples)
    assert {type(one) for one in output.forecasts} == {monitor.Forecast}
    assert isinstance(output.events, list)
    curves = """time mode health_unit limit ahead_s p_fail low median high cycle_ranges_pa
        cycle_counts assumptions"""
    assert [set(curves.split()) - set(dir(outlook)) for outlook in asset.outlook()] == [set()] * 2


def missing(released, found):
    lost = {name: set(words.split()) - found.get(name, set()) for name, words in released.items()}
    return {name: words for name, words in lost.items() if words or name not in found}


def test_the_commands_and_their_flags_remain():
    found = {
        name: {flag for option in command.params for flag in option.opts}
        for name, command in typer.main.get_command(build_app()).commands.items()
    }
    assert not missing(FLAGS, found)


def test_the_plant_file_keys_remain(monkeypatch):
    allowed = {}
    monkeypatch.setattr(
        Table, "allow", lambda self, *keys, **_: allowed.setdefault(self.name, set(keys))
    )
    parse_plant(EVERY_SECTION.read_text())
    assert not missing(KEYS, allowed)


def test_the_routes_remain():
    app = routes.build_app(parse_plant("web = {}" + TWO_TANK), Mock(), Mock(), "")
    assert set(ROUTES.split()) <= {route.path for route in app.routes}
