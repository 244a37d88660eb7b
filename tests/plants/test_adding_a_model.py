"""The model in CONTRIBUTING.md, as one more file of `monitor.plants`, with no other change."""

import json
import re
import sys

import numpy as np
import polars as pl
import pytest

from monitor import Asset, plants
from tests.cli.invoke import run
from tests.feeding import reloaded, samples_of, spec_of
from tests.support import ROOT

PLANT = """
[assets.line]
model = "orifice"
clean_area = "10 cm^2"
fails_at = "80 %"
forecast_every = "10 min"
signals.time = { from = "seconds", unit = "s" }
signals.flow = { unit = "m^3/s" }
signals.pressure_drop = { unit = "Pa" }
"""
SECONDS = np.arange(0.0, 6 * 3600, 10)


@pytest.fixture(scope="module", autouse=True)
def _installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plants")
    [source] = re.findall(r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.S)
    (folder / "orifice.py").write_text(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plants, "__path__", [*plants.__path__, str(folder)])
        plants.models.cache_clear()
        yield
    plants.models.cache_clear()
    sys.modules.pop("monitor.plants.orifice", None)


def readings(area_cm2, swing=2.0):
    """Water at about 10 m/s. A swing of 2 m/s moves the drop by a factor of two."""
    speed, noise = 10 + swing * np.sin(SECONDS / 500), np.random.default_rng(1).normal
    flow = 1e-4 * area_cm2 * speed * noise(1, 0.002, len(SECONDS))
    return flow, 500 * speed**2 * noise(1, 0.0005, len(SECONDS))


def command(name, folder, flow, drop, *options):
    (folder / "plant.toml").write_text(PLANT)
    log = pl.DataFrame({"seconds": SECONDS, "flow": flow, "pressure_drop": drop})
    log.write_csv(folder / "log.csv")
    return run(name, folder / "plant.toml", folder / "log.csv", *options).stdout


def test_it_forecasts_when_the_limit_is_reached(tmp_path):
    """From 10 cm² it loses 0.2 cm² an hour, so it reaches 8 cm² after ten hours."""
    command("replay", tmp_path, *readings(10 - SECONDS / 18000), "--out", tmp_path / "out.csv")
    last = pl.read_csv(tmp_path / "out.csv").row(-1, named=True)
    assert last["health"] == pytest.approx(10 - last["time"] / 18000, abs=0.02)
    assert last["time"] + last["rul_p50_s"] == pytest.approx(36000, rel=0.05)


def test_its_own_check_raises_a_fault_that_spares_health_and_survives_a_restart():
    flow, drop = readings(9.5, swing=0.0)
    flow[1000:1200] *= 2
    samples, asset = samples_of(SECONDS, flow, drop), Asset(spec_of(PLANT))
    output = asset.update(samples[:1100])
    output.extend(reloaded(asset)[0].update(samples[1100:]))
    assert [(e.time // 10**9, e.name, e.subject, e.state) for e in output.events] == [
        (10000, "sensor-bias", "flow", "firing"),
        (12000, "sensor-bias", "flow", "resolved"),
    ]
    assert [f.health for f in output.forecasts[1:]] == pytest.approx([9.5] * 35, abs=0.03)


def test_its_own_calibration_finds_its_constant(tmp_path):
    found = json.loads(command("calibrate", tmp_path, *readings(12.0), "--json"))
    area, unit = found["clean_area"].split()
    assert (float(area), unit) == (pytest.approx(12, rel=0.001), "cm^2")
