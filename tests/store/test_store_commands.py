"""`record`, `rejected`, `backup` and `status`, with no monitor and no broker."""

import json
import time

import pytest

from monitor.config.plant import load_plant
from monitor.errors import InputError
from monitor.records import SECOND, Maintenance, Output
from monitor.store import Checkpoint, Reader, Store
from tests.cli import invoke
from tests.results import START, forecast
from tests.support import TWO_TANK

TRUNK = """
[assets.trunk]
signals.pressure = { from = "P", unit = "MPa" }
fatigue.radius = "240 mm"
fatigue.wall = "8 mm"
fatigue.initial_crack = "0.2 mm"
fatigue.critical_crack = "1 mm"
fatigue.paris = { c = 5.2e-13, m = 3, units = "N-mm" }
"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.toml").write_text(TWO_TANK + TRUNK)
    return load_plant(tmp_path / "plant.toml")


def run(command, plant, *arguments):
    return invoke.run(command, plant.file, *arguments).stdout


def announced(plant):
    with Store(plant.store) as store:
        return [work for _, work in store.announced()]


def test_a_cleaning_is_recorded_once(plant):
    cleaning = ("line", "cleaned", "--at", "2026-03-14T06:00:00Z")
    assert run("record", plant, *cleaning).startswith("Recorded")
    assert run("record", plant, *cleaning).startswith("Already recorded")
    assert announced(plant) == [Maintenance(START, "cleaned")]


def test_an_inspection_is_recorded_in_metres(plant):
    found = ("--depth", "0.5 mm", "--depth-sd", "0.25 mm")
    run("record", plant, "trunk", "inspected", "--at", START // SECOND, *found)
    assert announced(plant) == [Maintenance(START, "inspected", 0.0005, 0.00025)]


@pytest.mark.parametrize(("behind_s", "own_clock"), [(3600, False), (10**7, True), (-3600, True)])
def test_now_is_on_the_assets_clock_only_where_that_keeps_another_date(plant, behind_s, own_clock):
    now = time.time_ns()
    newest = now - behind_s * SECOND
    with Store(plant.store) as store, store.commit():
        store.journal.save(Checkpoint("line", 0, now, None, newest, {}, {}))
    run("record", plant, "line", "cleaned")
    [work] = announced(plant)
    assert abs(work.time - (newest if own_clock else now)) < 60 * SECOND


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("lime cleaned", "Did you mean 'line'"),
        ("line cleaned --at someday", "--at"),
        ("line cleaned --at 2099-01-01", "lies ahead"),
        ("line cleaned --none", "belong to `inspected`"),
        ("line inspected", "what the inspection found"),
        ("line inspected --none", "no crack to inspect"),
        ("trunk cleaned", "only fatigue"),
        ("trunk inspected --depth 0.4", "--depth: the unit is missing"),
        ("trunk inspected --depth 0.4m", "as deep as the wall"),
    ],
)
def test_work_that_makes_no_sense_is_refused(plant, arguments, cure):
    with pytest.raises(InputError, match=cure):
        run("record", plant, *arguments.split())
    assert not plant.store.path.exists()


def test_rejected_payloads_are_shown_without_their_control_characters(plant):
    with Store(plant.store) as store, store.commit():
        store.reject([("a/topic", "malformed: not JSON.", b"\x1b[2J\xff")])
    assert r"\x1b[2J\xff" in run("rejected", plant)
    [row] = json.loads(run("rejected", plant, "--json"))
    assert (row["place"], row["reason"]) == ("a/topic", "malformed: not JSON.")


def test_status_and_backup_read_what_is_stored_or_say_that_nothing_is(plant, tmp_path):
    with pytest.raises(InputError, match="holds no store yet"):
        run("status", plant)
    with Store(plant.store) as store, store.commit():
        store.add_output(Output([forecast(left_s=7200)]))
    shown = " ".join(run("status", plant).split())
    assert "line degrading 0.24 m^2 2 h 3 h 4 h 2026-03-14 06:00:00" in shown
    run("backup", plant, tmp_path / "copy")
    with Reader(tmp_path / "copy") as copy:
        assert list(copy.forecasts("line")) == [forecast(left_s=7200)]
