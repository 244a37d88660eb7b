"""Named laws, two stages and the threshold. Reference rates and lives are py-fatigue's."""

import math

import numpy as np
import pytest
import rainflow
from scipy import integrate

from monitor import Asset
from monitor.fatigue.growth_laws import NAMED_LAWS, GrowthLaw, Spectrum, knee
from monitor.records import join_samples
from tests.fatigue.flaws import (
    FROM_3_TO_6,
    LINE,
    STRESS_PER_MPA,
    flawed,
    grown,
    newman_raju,
    swings,
    two_stage,
)
from tests.fatigue.pipes import ASSET, last
from tests.feeding import reloaded, samples_of, spec_of

N_MM = 1e6 / math.sqrt(1000)  # in Pa √m
HIGH_R = 'paris = { law = "air-two-stage-mean-high-r", c_scatter = 0, threshold = "63 N/mm^1.5" }\n'
PLATE = f"""{ASSET}
[assets.line.fatigue]
radius = "400 mm"
wall = "40 mm"
initial_crack = "1 mm"
critical_crack = "5 mm"
geometry = 1.12
"""
CYCLE_S = 120


def depth_after(depth, cycles, stress):
    """Of the crack in `PLATE`."""

    def rate(_, a):
        return two_stage(1.12 * stress * np.sqrt(np.pi * a), 63)

    return integrate.solve_ivp(rate, (0, cycles), [depth], rtol=1e-8, atol=1e-10).y[0, -1]


def test_the_stages_meet_at_their_knees():
    laws = (NAMED_LAWS[f"air-two-stage-{name}"].law for name in ("mean", "design"))
    knees = [knee(*stages) / N_MM for law in laws for stages in (law.low, law.high)]
    assert knees == pytest.approx([363.13, 195.56, 314.87, 143.52], abs=0.005)


def test_the_rate_is_the_lower_stage_and_nothing_up_to_the_threshold():
    stages = NAMED_LAWS["air-two-stage-mean"].law
    law = GrowthLaw(stages.high, stages.low, 63 * N_MM)
    rates = 1000 * law.growth(Spectrum.of(N_MM, 1, 0), np.array([50, 100, 150, 300, 500.0]))
    assert [float(f"{rate:.5e}") for rate in rates] == [
        *(0, 7.60749e-8, 6.01598e-7, 7.98007e-6, 3.47481e-5)
    ]


@pytest.mark.parametrize(("megapascals", "cycles"), [(8, 986_004), (5, 8_132_507)])
def test_two_stages_give_the_reference_lives(study, megapascals, cycles):
    result = study(PLATE + HIGH_R + f'load = {{ peak = "{megapascals} MPa" }}')
    assert result["laws"]["paris"]["cycles"] == pytest.approx(cycles, rel=1e-4)
    forecast = last(swings(1000, 0, megapascals), PLATE + HIGH_R)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(cycles - 1000, rel=0.002)


@pytest.mark.parametrize(("trough", "c"), [(30, 5.86e-13), (29, 3.98e-13)])
def test_each_cycle_takes_the_law_of_its_stress_ratio(study, trough, c):
    text = PLATE + 'paris = { law = "air-two-stage-mean", c_scatter = 0 }\n'
    intensity = 1.12 * 300 * math.sqrt(math.pi)  # above both knees
    cycles = (1 - 5**-0.44) / 0.44 / (c * intensity**2.88)
    load = f'load = {{ peak = "{trough + 30} MPa", trough = "{trough} MPa" }}'
    assert study(text + load)["laws"]["paris"]["cycles"] == pytest.approx(cycles, rel=1e-4)
    forecast = last(swings(100, trough, trough + 30), text)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(cycles - 100, rel=0.002)


@pytest.mark.parametrize(
    ("name", "c", "margin"), [("air-design", 5.21e-13, 1.8), ("sea-water-design", 2.3e-12, 1.8)]
)
def test_a_design_line_lies_two_deviations_above_the_median(study, name, c, margin):
    on_the_line, text = 132_475 * 5.21e-13 / c, flawed(law=f'paris = "{name}"\n')
    result = study(text + FROM_3_TO_6, "--age", on_the_line)
    assert result["laws"]["paris"]["cycles"] == pytest.approx(on_the_line, rel=1e-4)
    assert result["at_age"]["age"]["beta"] == pytest.approx(2, abs=0.005)
    assert result["quantiles"][2]["cycles"] == pytest.approx(margin * on_the_line, rel=0.002)
    forecast = last(swings(100), text)
    assert forecast.more["reassess_in_s"] / CYCLE_S == pytest.approx(on_the_line / 2 - 100, 0.005)
    for scatter, median in ((0, 1), (0.55, margin)):
        stated = flawed(law=f'paris = {{ law = "{name}", c_scatter = {scatter} }}\n')
        life = last(swings(100), stated).rul_p50_s / CYCLE_S
        assert life == pytest.approx(median * on_the_line - 100, rel=0.005)


def test_the_design_line_is_1_8_times_the_mean():
    design, mean = (
        NAMED_LAWS[name].law.growth(Spectrum.of(N_MM, 1, 0), np.array([300.0]))
        for name in ("air-design", "air-two-stage-mean")
    )
    assert design / mean == pytest.approx(1.8, abs=0.05)


def test_large_cycles_grow_a_crack_whose_equivalent_range_is_under_the_threshold():
    pressure = np.tile([0, 8, *[0, 1] * 99], 100) * 1e6
    assert 1.12 * math.sqrt(math.pi) * ((80**3 + 99 * 10**3) / 100) ** (1 / 3) < 63
    forecast = last(samples_of(60.0 * np.arange(len(pressure)), pressure), PLATE + HIGH_R)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(100 * 986_004, rel=0.01)


def test_a_threshold_on_your_own_line_in_either_units(study):
    c = 5.21e-13 * 1000**0.5
    law = (
        f'paris = {{ c = {c}, m = 3, units = "MPa-m", c_scatter = 0, threshold = "2 MPa*m^0.5" }}\n'
    )
    lives = [
        study(PLATE + law + f'load = {{ peak = "{peak} MPa" }}')["laws"]["paris"]["cycles"]
        for peak in (3.1, 3.19)
    ]
    above = 2 * (1 - 5**-0.5) / (5.21e-13 * (1.12 * 31.9 * math.sqrt(math.pi)) ** 3)
    assert lives == [None, pytest.approx(above, rel=1e-4)]


def test_an_arrested_crack_has_no_end_but_a_deeper_one_may_have():
    asset = Asset(spec_of(PLATE + HIGH_R))
    asset.update(swings(1000, 0, 3))
    (forecast,) = asset.forecast()
    assert (forecast.health, forecast.rul_p05_s) == (pytest.approx(1), math.inf)
    assert asset.outlook()[0].ahead_s == []
    vague = last(swings(1000, 0, 3), PLATE + HIGH_R + 'initial_crack_sd = "0.2 mm"')
    assert (math.isfinite(vague.rul_p05_s), vague.rul_p50_s) == (True, math.inf)


def test_a_short_flaw_that_is_arrested_at_its_deepest_point_grows_by_its_ends():
    assert newman_raju(1, 0.5)[0] * 1.5 * STRESS_PER_MPA < 63
    cycles, *_ = grown(1, 1, lambda k: two_stage(1.5 * STRESS_PER_MPA * k, 63))
    forecast = last(swings(1000, 3, 4.5), flawed(1, 1, HIGH_R) + "load_drift = 0")
    lives = forecast.rul_p05_s / CYCLE_S, forecast.rul_p95_s / CYCLE_S
    assert lives == pytest.approx((cycles, cycles), rel=0.02)


@pytest.mark.parametrize("order", [1, -1])
def test_the_threshold_is_applied_at_the_depth_that_the_crack_had_then(study, order):
    """The small cycles pass the threshold only once the large have deepened the crack."""
    levels = [(3000, 40), (3_000_000, 3)][::order]
    depth, parts, start = 1.0, [], 0.0
    for cycles, megapascals in levels:
        depth = depth_after(depth, cycles, 10 * megapascals)
        # Stretched in time, so that each level fills half of the record.
        parts.append(swings(cycles, 0, megapascals)[:-1])
        parts[-1].time[:] = start + np.linspace(0, 2**21 * 1e9, 2 * cycles, endpoint=False)
        start += 2**21 * 1e9
    text = PLATE.replace("1 d", "1 year") + HIGH_R + 'gaps = "stopped"\n'
    assert last(join_samples(parts), text).health - 1 == pytest.approx(depth - 1, rel=0.03)

    stated = (f'{{ peak = "{peak} MPa", cycles = {cycles} }}' for cycles, peak in levels)
    result = study(text + f'load = [{", ".join(stated)}, {{ peak = "8 MPa" }}]')
    rest = integrate.quad(lambda a: 1 / two_stage(1.12 * 80 * math.sqrt(math.pi * a)), depth, 5)[0]
    assert result["laws"]["paris"]["cycles"] - 3_003_000 == pytest.approx(rest, rel=0.002)


def test_a_flaw_under_mixed_cycles_lives_as_if_each_were_applied_by_itself():
    pressure = 5e6 + 2e5 * np.random.default_rng(0).normal(size=20_000)
    ranges, counts = np.array(rainflow.count_cycles(pressure / 1e6)).T
    cycles, *_ = grown(1.428, 11.424, lambda k: counts @ two_stage(ranges * STRESS_PER_MPA * k, 63))
    forecast = last(samples_of(np.arange(20_000), pressure), flawed(law=HIGH_R))
    assert forecast.rul_p50_s / 20_000 == pytest.approx(cycles - 1, rel=0.02)


def test_a_sudden_change_of_mix_is_felt_before_its_window_ends():
    asset = Asset(spec_of(PLATE + HIGH_R))
    asset.update(swings(34_953, 0, 1))  # just past the end of a window
    asset.update(swings(200, 0, 40, start=34_954 * CYCLE_S))
    assert asset.forecast()[0].health - 1 == pytest.approx(depth_after(1, 200, 400) - 1, rel=0.02)


def test_a_law_may_be_named_after_the_cycles_were_counted():
    asset = Asset(spec_of(PLATE + 'paris = { c = 1e-14, m = 3.5, units = "N-mm" }'))
    asset.update(swings(100_000, 0, 8))
    named, notes = reloaded(asset, PLATE + HIGH_R)
    assert notes == []
    assert named.forecast()[0].rul_p50_s / CYCLE_S == pytest.approx(886_004, rel=0.002)


def test_the_histogram_holds_the_reference_ranges():
    asset = Asset(spec_of(ASSET + LINE))
    asset.update(samples_of(np.arange(9), np.array([1, 5, 2, 6, 0.5, 4, 3, 5.5, 1]) * 1e6))
    (outlook,) = asset.outlook()
    ranges, counts = np.array([1, 3, 4.5, 5, 5.5]) * 1e6, [1, 1, 0.5, 1, 0.5]
    expected, _ = np.histogram(ranges, outlook.cycle_ranges_pa, weights=counts)
    assert (outlook.cycle_counts, sum(outlook.cycle_counts)) == (expected.tolist(), 4)


def test_the_severity_index_needs_no_crack_and_no_law(study):
    turns = samples_of(
        np.linspace(0, 7 * 86400, 9), np.array([1, 5, 2, 6, 0.5, 4, 3, 5.5, 1]) * 1e6
    )
    steeper = flawed().replace("m = 3", "m = 4").replace("5.21e-13", "1e-15")
    for text in (flawed(), steeper, ASSET + LINE):
        forecast = last(turns, text)
        assert forecast.more["severity_index"] == pytest.approx(1591.37, abs=0.005)
    assert (forecast.status, forecast.flags) == ("learning", ("no-crack-stated",))
    assert np.isnan([forecast.health, forecast.rul_p50_s]).all()
    yearly = 365.25 * 720 * (3 * 610 / 14.28 / 89.632) ** 3
    assert study(flawed() + FROM_3_TO_6)["severity_index"] == pytest.approx(yearly)
