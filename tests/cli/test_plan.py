"""`borewatch plan` on a store that a replay has filled."""

import csv
import json
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import icalendar
import pytest

from monitor.config.plant import load_plant
from monitor.errors import InputError
from monitor.records import DAY, SECOND, Maintenance, iso_time
from monitor.store import Store
from monitor.store.database import FILE_NAME
from tests.cli.invoke import run
from tests.results import START

PLANT = """
web.url = "https://plant.example/borewatch"
planning.shutdowns = [2026-03-01, 2026-03-24T06:00:00Z, 2026-03-31T06:00:00Z, 2026-06-01]
[assets."F 1, east"]
model = "pipe"
fails_at = "2 bar"
forecast_every = "1 h"
horizons = ["7 d"]
signals.pressure_drop = { from = "dp", unit = "bar", noise = "5 mbar" }
costs = {cleaning = 100, failure = 100, energy_price = 0.12, flow = "500 m^3/h", efficiency = 0.75}
"""


def replay(folder, days, life_days=100):
    """The drop rises by 0.1 bar a day from 0.2 bar, so it reaches the limit on day 18."""
    plant, log = folder / "plant.toml", folder / "log.csv"
    plant.write_text(PLANT + "learn = false")  # or a past life's risk may come before the costs
    rows = (
        f"{iso_time(START + n * 600 * SECOND)},"
        f"{0.2 + n % (144 * life_days) / 1440 + 0.005 * (n * 7919 % 13 - 6) / 4}"
        for n in range(days * 144 + 1)
    )
    log.write_text("time,dp\n" + "\n".join(rows) + "\n")
    run("replay", plant, log, "--save")
    return plant


def test_the_plan_agrees_with_the_forecast_and_with_the_closed_form_for_pumping(tmp_path):
    plant = replay(tmp_path, 3)
    [plan] = json.loads(run("plan", plant, "--json").stdout)
    [forecast] = json.loads(run("status", plant, "--json").stdout)
    assert plan["maintain_by"] == forecast["maintain_by"]
    assert [risk["shutdown"][:10] for risk in plan["shutdowns"]] == [
        "2026-03-24",
        "2026-03-31",
        "2026-06-01",
    ]
    assert plan["shutdowns"][0]["p_fail"] == pytest.approx(forecast["p_fail_7d"], abs=1e-9)
    # A failure costs no more than a cleaning here, so only pumping counts:
    # T = √(2 Cc / (k r)) and g = √(2 Cc k r), with k = 53.33 a day and bar.
    age = datetime.fromisoformat(plan["cheapest_date"]) - datetime.fromisoformat(iso_time(START))
    assert age / timedelta(days=1) == pytest.approx(6.124, rel=0.05)
    assert plan["cost_per_day"] == pytest.approx(32.66, rel=0.05)
    assert "F 1, east" in run("plan", plant).stdout
    run("plan", plant, "--out", tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [float(row["p_fail"]) for row in rows] == [one["p_fail"] for one in plan["shutdowns"]]
    with pytest.raises(InputError, match=r"or \.ics"):
        run("plan", plant, "--out", tmp_path / "plan.xlsx")


def test_a_life_is_priced_from_when_its_cleaning_happened_even_once_that_event_is_gone(tmp_path):
    plant = replay(tmp_path, 11, life_days=8)
    with closing(sqlite3.connect(load_plant(plant).store.path / FILE_NAME)) as store, store:
        assert store.execute("DELETE FROM events").rowcount
    [plan] = json.loads(run("plan", plant, "--json").stdout)
    cleaned = datetime.fromisoformat(iso_time(START + 8 * DAY))
    age = datetime.fromisoformat(plan["cheapest_date"]) - cleaned
    assert age / timedelta(days=1) == pytest.approx(6.124, rel=0.05)
    assert plan["cost_note"] == ""


def test_calendar_entries_keep_their_ids_as_dates_move(tmp_path):
    def entries(days):
        run("plan", replay(tmp_path, days), "--out", tmp_path / "plan.ics")
        calendar = icalendar.Calendar.from_ical((tmp_path / "plan.ics").read_bytes())
        return {str(entry["summary"]): entry for entry in calendar.walk("VEVENT")}

    before, after = entries(3), entries(8)
    assert len({str(entry["uid"]) for entry in after.values()}) == 3
    for title in ("F 1, east: maintain by", "F 1, east: cheapest cleaning"):
        assert before[title]["uid"] == after[title]["uid"]
        assert before[title]["dtstart"].dt != after[title]["dtstart"].dt
        assert before[title]["sequence"] < after[title]["sequence"]
    assert after[title]["url"] == "https://plant.example/borewatch/#/assets/F%201%2C%20east"


def test_a_forecast_from_before_a_cleaning_gives_no_plan(tmp_path):
    plant, cleaning = replay(tmp_path, 3), Maintenance(START + 2 * DAY, "cleaned")
    with Store(load_plant(plant).store) as store, store.commit():
        store.take("F 1, east", cleaning, START + 3 * DAY + 1)
    [plan] = json.loads(run("plan", plant, "--json").stdout)
    assert (plan["status"], plan["maintain_by"], plan["cheapest_date"]) == ("waiting", None, None)
