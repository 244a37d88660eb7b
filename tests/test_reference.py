"""The reference defines each key, command, option, column, flag and event of the code, just once.

A table defines the names in its first column, and its first heading says what they are. Keys and
options also have a scope: the names in that heading, or those in a second column headed "Of".
"""

import ast
import re
import sys
from collections import Counter
from typing import get_args, get_type_hints

import numpy as np
import typer

from monitor import Asset, Maintenance, Samples, explanations
from monitor.analysis.planning.exports import PLAN_COLUMNS
from monitor.cli import build_app
from monitor.config.plant import parse_plant
from monitor.config.table import Table
from monitor.records import EVENT_COLUMNS, HOUR, LIFE_COLUMNS, Status
from tests.support import ROOT

COMMANDS = typer.main.get_command(build_app()).commands
SOURCE = {path: ast.parse(path.read_text()) for path in (ROOT / "monitor").rglob("*.py")}
# Pages on one subject have plainer headings.
HEADINGS = {
    ("web", "Key"): "Key of `web`",
    ("diagnosis", "Key"): "Key of `simulation.faults`",
    ("diagnosis", "Name"): "Flag",
}
EVERY_TABLE = """
planning = {}
log.quality.good = ["A"]

[assets.filter]
model = "pipe"
fails_at = "1 bar"
forecast_every = "1 h"
running_when = "pump_on"
inputs.pump_on = {}
compensate.heat = { unit = "degC", reference = "20 degC" }
costs = { cleaning = 1, failure = 2 }
signals.pressure_drop = { unit = "bar", quality.good = ["A"] }
signals.pressure.unit = "MPa"

[assets.filter.simulation]
wear = "fouling"
storms = {}
backwash = {}
shifts = {}
outages = { every = "20 d", for = "2 d" }
inputs.pump_on.running = 1
compensate.heat = {}

[assets.filter.fatigue]
radius = "300 mm"
wall = "7 mm"
initial_crack = "2 mm"
initial_length = "60 mm"
paris = "air-design"
max_pressure = "6 MPa"
yield_strength = "359 MPa"
toughness = "80 MPa*m^0.5"
sn = { range = "100 MPa", cycles = 2e6, slope = 3 }

[assets.no-model]
signals.pressure.unit = "MPa"
fatigue = { radius = "1 m", wall = "9 mm" }
"""


def names(cell):
    return [name.strip("[]").split()[0] for name in re.findall("`(.*?)`", cell)]


def defined(what):
    """Each name under a heading that starts so, after its scope and a dot."""
    found = []
    for page in (ROOT / "docs/reference").glob("*.md"):
        for table in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.M):
            head, _, *rows = (re.split(r"(?<!\\)\|", row)[1:] for row in table.splitlines())
            heading = HEADINGS.get((page.stem, head[0].strip()), head[0].strip())
            for row in rows if re.match(rf"{what}( of |$)", heading) else ():
                scopes = names(row[1] if head[1].strip() == "Of" else heading) or [""]
                found += [f"{s}.{name}".lstrip(".") for s in scopes for name in names(row[0])]
    assert [name for name, count in Counter(found).items() if count > 1] == []
    return set(found)


def calls(name):
    for path, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == name:
                yield path, node


def innermost(keys):
    return {key for key in keys if not any(other.startswith(f"{key}.") for other in keys)}


def scope_of(table):
    """Its path, without the asset's id, places in lists and the user's names."""
    path = re.sub(r"^(fleet\.)?assets\.[\w-]+\.?", "", re.sub(r"\[\d+\]", "", table.name))
    return re.sub(r"\b(signals|inputs|compensate)\.(?!time)\w+", r"\1.NAME", path)


def test_every_key_of_the_plant_file(monkeypatch):
    keys, callers = {"template"}, set()  # a template is laid under an asset before that is read

    def allow(table, *allowed, **_):
        caller, scope = sys._getframe(1), scope_of(table)
        callers.add((caller.f_code.co_filename, caller.f_lineno))
        if scope in ("inputs.NAME", "compensate.NAME"):  # they also have the keys of a signal
            allowed = set(table.other_keys) - {"formula"}
        else:
            allowed = {*allowed, *table.other_keys} - {"password", "token"}  # these are refused
        if scope not in ("simulation.inputs", "simulation.compensate", "simulation.deadband"):
            keys.update(f"{scope}.{key}".lstrip(".") for key in allowed)

    monkeypatch.setattr(Table, "allow", allow)
    parse_plant((ROOT / "tests/fixtures/every-section.toml").read_text())
    parse_plant(EVERY_TABLE)
    unread = {(str(path), call.lineno) for path, call in calls("allow")} - callers
    assert not unread, "add these tables to EVERY_TABLE"
    written = {re.sub(r"\.(ID|NAME)$", "", key) for key in defined("Key")}
    assert innermost(written) == innermost(keys)


def test_every_command_and_option():
    assert defined("Command") == set(COMMANDS)
    options = {
        f"{name}.{flag}"
        for name, command in COMMANDS.items()
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("--")
    }
    assert defined("Option") == options


def test_every_column():
    spec = parse_plant(EVERY_TABLE).assets["filter"]
    hours = np.arange(48)
    values = np.full((len(hours), len(spec.signals)), 290.0)
    values[:, [signal.name for signal in spec.signals].index("pressure")] = 3e6 + hours % 2 * 3e6
    forecasts = Asset(spec).update(Samples(hours * HOUR, values)).forecasts
    columns = {re.sub("p_fail_.*", "p_fail_*", name) for f in forecasts for name in f.finite_row()}
    assert defined("Column of forecasts") == columns
    assert defined("Column of events") == set(EVENT_COLUMNS)
    assert defined("Column of lives") == set(LIFE_COLUMNS)
    assert defined("Column of the plan") == set(PLAN_COLUMNS)


def test_every_status_reason_and_flag():
    """`test_explanations.py` holds these tables against the source."""
    assert defined("Status") == {*get_args(Status), *explanations.WITHOUT_FORECAST}
    assert defined("Reason") == set(explanations.REASONS)
    assert defined("Flag") == set(explanations.FLAGS)


def test_every_event():
    """An event is made as (time, asset, kind, name, state), so its name stands beside either."""
    states = {"firing", "resolved", "noted"}
    kinds = {text(call.args[2]) for _, call in calls("Event") if len(call.args) > 2} - {None}
    events = set(get_args(get_type_hints(Maintenance)["action"]))
    for path in {path for path, _ in calls("Event")}:
        for node in ast.walk(SOURCE[path]):
            parts = node.args if isinstance(node, ast.Call) else getattr(node, "elts", ())
            words = [text(part) for part in parts]
            for before, word, after in zip([None, *words], words, [*words[1:], None], strict=False):
                if before in ("gap", "fault") or after in states:
                    events.add(word)
    assert defined("Kind of event") == kinds
    assert defined("Event") == events - states - kinds - {None}


def text(node):
    return node.value if isinstance(node, ast.Constant) else None
