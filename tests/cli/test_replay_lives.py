"""`replay --maintenance FILE --lives FILE`, on a log that is cleaned at rows 1200 and 2400."""

import csv

import pytest

from monitor.records import iso_time
from monitor.sources.times import parse_time
from tests.asset.upgrades import KEYS, samples
from tests.cli.invoke import run
from tests.results import MINUTE, START


def replayed(folder, recorded, keys=""):
    """The rows of the lives, and those of the cleanings."""
    plant, log, work, lives, events = (
        folder / name for name in ("plant.toml", "log.csv", "work.csv", "lives.csv", "events.csv")
    )
    plant.write_text(f'[assets.line]\nforecast_every = "1 h"\n{KEYS["rising"]}{keys}')
    readings = zip(samples("rising").time.tolist(), samples("rising").values[:, 0], strict=True)
    log.write_text("time,value\n" + "".join(f"{iso_time(t)},{x}\n" for t, x in readings))
    times = (iso_time(START + row * MINUTE) for row in recorded)
    work.write_text("time,action\n" + "".join(f"{time},filter changed\n" for time in times))
    run("replay", plant, log, "--maintenance", work, "--lives", lives, "--events", events)
    lives, events = (list(csv.DictReader(x.read_text().splitlines())) for x in (lives, events))
    return lives, [event for event in events if event["name"] == "cleaned"]


def rows_of(table, column):
    return [(parse_time(row[column]) - START) / MINUTE for row in table if row[column]]


@pytest.mark.parametrize("keys", ["", "detect_cleanings = false"])
@pytest.mark.parametrize("early", [0, 20, -20])
def test_a_record_and_the_fall_near_it_end_one_life(tmp_path, keys, early):
    lives, cleanings = replayed(tmp_path, [1200 - early, 2400 - early], keys)
    assert [life["outcome"] for life in lives] == ["failed", "failed", "running"]
    assert rows_of(lives, "start") == pytest.approx([0, 1200, 2400], abs=21)
    assert rows_of(lives, "end") == pytest.approx([1200, 2400], abs=21)
    assert rows_of(lives, "failed_at") == pytest.approx([950, 2150], abs=40)
    assert [float(x["health_at_start"]) for x in lives] == pytest.approx([0] * 3, abs=0.06)
    assert [float(x["health_at_end"]) for x in lives] == pytest.approx([1.25, 1.25, 0.2], abs=0.06)
    assert rows_of(cleanings, "happened")[0] == pytest.approx(1200, abs=21)


@pytest.mark.parametrize(
    ("keys", "ends"), [("", [1200, 2400]), ("detect_cleanings = false", [1200])]
)
def test_a_cleaning_with_no_record_ends_a_life_only_where_they_are_detected(tmp_path, keys, ends):
    lives, cleanings = replayed(tmp_path, [1200], keys)
    assert rows_of(lives, "end") == pytest.approx(ends, abs=5)
    assert rows_of(cleanings, "happened") == pytest.approx(ends, abs=5)
