"""What programs may rely on. A name can join these lists, and can never leave them."""

import typer

import monitor
import simulators
from monitor.cli import build_app
from monitor.config.plant import parse_plant
from monitor.config.table import Table
from tests.support import ROOT

PYTHON = {
    monitor: """Asset BorewatchError DamagePath Event Forecast InputError Maintenance NonlinearDamage
        Paris Rainflow SNCurve Samples WienerProcess custom_model fit_wiener load_plant read_logs""",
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
KEYS = {}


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
    monkeypatch.setattr(Table, "allow", lambda self, *keys: allowed.setdefault(self.name, set(keys)))
    parse_plant((ROOT / "tests/fixtures/every-section.toml").read_text())
    assert {name: allowed[name] for name in KEYS} == {n: set(k.split()) for n, k in KEYS.items()}
    assert all(keys in [set(pinned.split()) for pinned in KEYS.values()] for keys in allowed.values())
