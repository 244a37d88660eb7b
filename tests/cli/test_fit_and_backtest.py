import csv
import io
import json

import numpy as np
import pytest

from monitor import Asset, InputError, load_plant
from simulators import Indicator, Wiener, simulate
from tests.feeding import INDICATOR, samples_of
from tests.support import ROOT, borewatch

PLANT = f"""{INDICATOR}
history = "history.json"
forecast_every = "100 s"
signals.time = {{ from = "t", unit = "s" }}

[[alerts]]
name = "half-worn"
when = "health > 0.5"

[[alerts]]
name = "too-late"
when = "health > 1.05"
"""
FIXTURE = ROOT / "tests/fixtures/history-1.json"
# Five whole lives of one length, each cleaned after failing, and the start of a sixth.
WEAR = Wiener(life=4000, drift_spread=0, diffusion=0.01, acceleration=3, clean_at=1.1)
RUN = simulate(Indicator(), WEAR, 23000, seed=1, noise={"value": 0.002})


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    table = np.c_[RUN.time, RUN.readings["value"]]
    np.savetxt(tmp_path / "log.csv", table, "%.5f", ",", header="t,value", comments="")
    return tmp_path


def test_fit_splits_a_long_log_and_replay_starts_from_its_history(folder):
    refused = borewatch("replay", "plant.toml", "log.csv", cwd=folder, status=2)
    assert "borewatch fit" in refused.stderr
    fit = borewatch("fit", "plant.toml", "log.csv", "--out", "history.json", "--json", cwd=folder)
    lives = json.loads(fit.stdout)["lives"]
    assert [life["failed"] for life in lives] == [True] * 5 + [False]
    assert [life["length_s"] for life in lives[:5]] == pytest.approx([4000] * 5, rel=0.03)
    replay = borewatch("replay", "plant.toml", "log.csv", cwd=folder)
    early = list(csv.DictReader(io.StringIO(replay.stdout)))[4]
    assert (early["status"], float(early["rul_p50_s"])) == ("degrading", pytest.approx(3600, 0.05))


def test_backtest_scores_forecasts_and_rules(folder):
    arguments = ("backtest", "plant.toml", "log.csv", "--json", "--report", "report.html")
    result = json.loads(borewatch(*arguments, cwd=folder).stdout)
    plain, fitted = result["trials"]["no history"], result["trials"]["cross-validated history"]
    assert (result["lives"], result["failed"]) == (6, 5)
    assert fitted["stages"]["all"]["within_20_percent"] > 0.95
    assert fitted["stages"]["all"]["quantile_score"] < plain["stages"]["all"]["quantile_score"]
    shown, naive = result["trials"]["earlier lives"], result["trials"]["the naive baseline"]
    # The first life has none before it, and the others are all as long as it.
    assert naive["stages"]["all"]["without_date"] == 9
    assert naive["stages"]["all"]["within_20_percent"] == pytest.approx(0.8, abs=0.05)
    scores = [trial["stages"]["all"]["quantile_score"] for trial in (fitted, shown, plain)]
    assert scores == sorted(scores)
    half_worn, too_late = plain["alerts"]
    lead = 4000 * (1 - np.log1p(0.5 * np.expm1(3)) / 3)
    assert (half_worn["warned"], half_worn["false_alarms"]) == (5, 0)
    assert half_worn["median_lead_s"] == pytest.approx(lead, abs=130)
    assert (too_late["warned"], too_late["missed"]) == (0, 5)
    report = (folder / "report.html").read_text()
    assert "cross-validated history" in report
    assert "Calibration" in report


def test_fit_takes_the_lives_from_the_plants_records(folder):
    (folder / "plant.toml").write_text(
        PLANT.replace("history =", "detect_cleanings = false\nhistory =")
    )
    rows = "".join(f"{time},cleaned\n" for time in RUN.cleanings[:4])
    (folder / "work.csv").write_text(f"time (s),action\n{rows}")
    arguments = ("fit", "plant.toml", "log.csv", "--out", "history.json", "--json")
    fit = borewatch(*arguments, "--maintenance", "work.csv", cwd=folder)
    lengths = [life["length_s"] for life in json.loads(fit.stdout)["lives"]]
    assert len(lengths) == 5
    assert lengths[:4] == pytest.approx([4000] * 4, rel=0.03)


def test_fit_warns_of_lives_that_hardly_degraded(folder):
    rows = "".join(f"{time},cleaned\n" for time in range(100, 1300, 100))
    (folder / "work.csv").write_text(f"time (s),action\n{rows}")
    arguments = ("fit", "plant.toml", "log.csv", "--out", "history.json")
    assert "implausible" not in borewatch(*arguments, cwd=folder).stderr
    assert "implausible" in borewatch(*arguments, "--maintenance", "work.csv", cwd=folder).stderr


@pytest.mark.parametrize("version", [1, 2])
def test_a_history_of_each_format_opens_whole(folder, version):
    """`fit` wrote them from lives like `RUN`'s, which last 4,000 s."""
    (folder / "history.json").write_bytes(FIXTURE.with_name(f"history-{version}.json").read_bytes())
    asset = Asset(load_plant(folder / "plant.toml").asset(None))
    asset.update(samples_of(RUN.time[:201], RUN.readings["value"][:201]))
    assert (asset.spec.wear.history.failed, asset.spec.wear.history.censored) == (5, 1)
    assert asset.forecast()[0].rul_p50_s == pytest.approx(3000, rel=0.05)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ('"format": 1', '"format": 3', "newer Borewatch"),
        ('"fails_at": 1.0', '"fails_at": 2.0', "another fails_at"),
        ('"conditions": [],\n  "history"', '"conditions": ["x"],\n  "history"', "damaged"),
        ('"shape": [', '"shape": [0, ', "damaged"),
        ('"span"', '"spam"', "not a history file"),
        ("{", "", "not a history file"),
    ],
)
def test_a_history_that_does_not_apply_is_refused_with_the_cause(folder, right, wrong, cause):
    (folder / "history.json").write_text(FIXTURE.read_text().replace(right, wrong))
    with pytest.raises(InputError, match=f"assets.line.history: .*{cause}"):
        Asset(load_plant(folder / "plant.toml").asset(None))


@pytest.mark.parametrize(
    ("right", "wrong"), [('"ages_s": [', '"ages_s": [9e9, '), ('"health": [', '"health": [0, ')]
)
def test_a_history_with_a_broken_life_is_refused(folder, right, wrong):
    text = FIXTURE.with_name("history-2.json").read_text()
    (folder / "history.json").write_text(text.replace(right, wrong))
    with pytest.raises(InputError, match="damaged"):
        Asset(load_plant(folder / "plant.toml").asset(None))
