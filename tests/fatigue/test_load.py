"""How the counted load is carried into the future."""

import math

import numpy as np
import pytest

from monitor import Samples
from tests.fatigue.pipes import (
    AT_8_MPA,
    LIFE_AT_8_MPA,
    TRUNK,
    cycled,
    depth_after,
    last,
    square_wave,
    with_paris,
)
from tests.feeding import samples_of


@pytest.mark.parametrize(
    ("megapascals", "status"),
    [
        ([5] * 10, "learning"),
        ([5] * 500, "stable"),
        ([5, 5.01] * 250, "stable"),
        (np.random.default_rng(0).normal(5, 0.02, 5000), "stable"),
        ([0, 2] + [5] * 500, "stable"),
        ([5] * 500 + [0, 5, 0], "learning"),
        ([np.nan] * 500, "learning"),
        ([0, 5] * 50, "degrading"),
    ],
)
def test_no_date_is_invented_without_cycles(megapascals, status):
    forecast = last(samples_of(np.arange(len(megapascals)), 1e6 * np.array(megapascals)))
    assert (forecast.status, forecast.health) == (status, pytest.approx(0.2, rel=0.001))
    assert math.isfinite(forecast.rul_p05_s) == (status == "degrading")


def test_intervals_hold_for_a_load_that_comes_in_spells():
    """Each day has its own size of cycles, and 20 days have been seen."""
    text, held = with_paris("c_scatter = 0"), []
    for seed in range(100):
        peaks = 5e6 * np.exp(0.25 * np.random.default_rng(seed).normal(size=20))
        pressure = np.repeat(peaks, 48) * (np.arange(960) % 2)
        forecast = last(samples_of(1800.0 * np.arange(960), pressure), text)
        life = 681_399.3 / math.exp(0.75**2 / 2) * 3600
        held.append(forecast.rul_p05_s < life < forecast.rul_p95_s)
    assert np.mean(held) >= 0.88


def test_a_rise_in_the_load_is_followed_and_a_fall_is_not_trusted():
    quiet, busy = square_wave(9000, 3).values[:-1, 0], square_wave(3000, 8).values[:-1, 0]
    rose, fell = (
        last(samples_of(60.0 * np.arange(24_000), np.r_[order]))
        for order in ((quiet, busy), (busy, quiet))
    )
    left = (LIFE_AT_8_MPA - 3000 - 9000 * (3 / 8) ** 3) * 120
    assert "load-rose" in rose.flags
    assert rose.rul_p50_s == pytest.approx(left, rel=0.15)
    assert fell.rul_p50_s < 4 * left


@pytest.mark.parametrize("other_signals_report", [False, True])
def test_cycles_go_on_through_a_gap(other_signals_report):
    wave, gap = square_wave(60_000), slice(40_001, 100_001)
    if other_signals_report:
        wave.values[gap] = np.nan
        assert last(wave[: gap.stop]).health == pytest.approx(
            depth_after(50_000 * AT_8_MPA), rel=0.002
        )
    else:
        wave = Samples(np.delete(wave.time, gap), np.delete(wave.values, gap, axis=0))
    forecast = last(wave)
    assert "gaps-filled" in forecast.flags
    assert forecast.more["cycles"] == 30_000
    assert forecast.health == pytest.approx(depth_after(60_000 * AT_8_MPA), rel=0.002)


def test_silence_is_no_gap_for_a_sensor_that_reports_on_change():
    asset = cycled(1000, TRUNK.replace('unit = "MPa"', 'unit = "MPa", on_change = true'))
    asset.update(square_wave(1000, start=1e8))
    assert asset.forecast()[0].health == pytest.approx(depth_after(2000 * AT_8_MPA), rel=0.001)


def test_an_impossible_reading_is_ignored_and_flagged():
    wave = square_wave(1000)
    wave.values[[500, 700], 0] = 99e6, 250e6
    forecast = last(wave)
    assert "readings-ignored" in forecast.flags
    assert forecast.health == pytest.approx(depth_after(1000 * AT_8_MPA), rel=0.001)
