"""Cracks with a length. The values are Newman and Raju's formula, or the program HELPR's."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from monitor import Asset, Maintenance
from monitor.fatigue.failure_diagram import FailureDiagram
from monitor.fatigue.surface import shape_factors, unit_intensities
from tests.fatigue.flaws import (
    EXACT,
    FROM_3_TO_6,
    LINE,
    STEEL,
    STRESS_PER_MPA,
    WALL,
    flawed,
    grown,
    newman_raju,
    swings,
)
from tests.fatigue.pipes import ASSET, last
from tests.feeding import reloaded, spec_of

DIAGRAM = FailureDiagram(0.30143, 0.00714, False, 80e6, 359e6, 455e6)
TESTED = ASSET + LINE + EXACT + STEEL + 'test_pressure = "7.56 MPa"\n'
CYCLE_S = 120


def failure_pressure(a, length):
    """In MPa, by a search for the root of the diagram as it is printed."""
    c, bore = length / 2, 301.43 - WALL / 2
    α, λ, w = a / WALL / (1 + WALL / c), 1.818 * c / math.sqrt(bore * a), math.pi * a / 4 / WALL
    m = ((1.02 + 0.4411 * λ**2 + 0.006124 * λ**4) / (1 + 0.02642 * λ**2 + 1.533e-6 * λ**4)) ** 0.5
    membrane, b = bore / WALL / (1 - w + w / m), -(1 - 20 * (a / length) ** 0.75 * α**3) / 2
    lr = (b + math.sqrt(b**2 + 9 * membrane**2 * (1 - α) ** 4)) / (3 * (1 - α) ** 2) / 359
    kr = max(newman_raju(a, c)) * STRESS_PER_MPA / (80 * 1000**0.5)

    def inside(p):
        return (1 - 0.14 * (lr * p) ** 2) * (0.3 + 0.7 * math.exp(-0.65 * (lr * p) ** 6)) - kr * p

    return min(optimize.brentq(inside, 0, 50), (359 + 455) / 718 / lr)


def inspected(asset, depth, length=None, sd=1e-4):
    metres = (mm and mm / 1000 for mm in (depth, sd, length))
    (event,) = asset.record(Maintenance(asset.last_time, "inspected", *metres)).events
    return asset.forecast()[0], event


@pytest.mark.parametrize(
    ("depth", "length", "factors", "intensities", "reference", "pressure"),
    [
        (1.428, 11.424, (1.086129, 0.604974), (18.4272, 10.2640), 41.8947, 9.7148),
        (2.856, 22.848, (1.233742, 0.713103), (29.6018, 17.1098), 42.7666, 8.6311),
        (2.856, 91.392, (1.621285, 0.468551), (38.9003, 11.2422), 49.2608, 7.2209),
        (4.284, 68.544, (1.838347, 0.796843), (54.0215, 23.4160), 48.9904, 6.4605),
    ],
)
def test_a_flaw_has_its_reference_values(depth, length, factors, intensities, reference, pressure):
    size = np.array(depth / 1000), np.array(length / 1000)
    assert shape_factors(depth / WALL, 2 * depth / length) == pytest.approx(factors, abs=5e-7)
    found = np.array(unit_intensities(*size, WALL / 1000)) * 6 * STRESS_PER_MPA
    assert found == pytest.approx(intensities, abs=5e-5)
    assert DIAGRAM.reference_stress(*size) == pytest.approx(reference, abs=5e-5)
    assert DIAGRAM.failure_pressure(*size) / 1e6 == pytest.approx(pressure, abs=5e-5)
    assert failure_pressure(depth, length) == pytest.approx(pressure, abs=5e-5)
    forecast = last(swings(0), flawed(depth, length) + STEEL)
    assert forecast.more["failure_pressure_pa"] / 1e6 == pytest.approx(pressure, abs=5e-5)


@pytest.mark.parametrize(
    ("length", "side", "cycles", "final_length", "by_api_579"),
    [
        (11.424, "outside", 132_475, 17.2635, 137_757),
        (11.424, "inside", 123_490, 17.2635, 132_184),
        (45.696, "outside", 52_726, 46.7113, 45_267),
        (45.696, "inside", 49_150, 46.7113, 45_370),
    ],
)
def test_a_flaw_has_its_reference_life(study, length, side, cycles, final_length, by_api_579):
    text = flawed(length=length) + f'side = "{side}"\n'
    result = study(text + FROM_3_TO_6)
    assert result["laws"]["paris"]["cycles"] == pytest.approx(cycles, rel=1e-4)
    assert result["flaw"]["final_length"] == pytest.approx(final_length, abs=1e-4)
    assert 0.93 < cycles / by_api_579 < 1.17
    assert result["reassess"]["cycles"] == pytest.approx(cycles / 2, rel=1e-4)
    forecast = last(swings(20_000), text)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(cycles - 20_000, rel=0.002)
    assert forecast.more["reassess_in_s"] / CYCLE_S == pytest.approx(cycles / 2 - 20_000, rel=0.01)


@pytest.mark.parametrize(
    ("depth", "length", "outside", "inside"),
    [
        (1.428, 11.424, 17.744, 18.272),
        (2.856, 22.848, 29.735, 29.910),
        (2.856, 91.392, 41.511, 41.164),
        (4.284, 68.544, 60.835, 57.049),
    ],
)
def test_k_is_within_its_stated_error_of_a_cylinders(depth, length, outside, inside):
    deep, _ = unit_intensities(depth / 1000, length / 1000, WALL / 1000)
    assert 0.87 < deep * 6 * STRESS_PER_MPA / outside < 1.06
    assert 0.96 < deep * 6 * (STRESS_PER_MPA + 1) / inside < 1.11


@pytest.mark.parametrize(
    ("length", "depth", "final_depth", "cycles"),
    [(50, 5.5218, 5.712, 465.2), (100, 3.8940, 4.8669, 1861.6), (200, 2.7283, 3.1913, 2404.9)],
)
def test_flaws_sized_by_the_ln_secant_equation_have_their_reference_lives(
    study, length, depth, final_depth, cycles
):
    text = flawed(depth, length) + f'critical_crack = "{final_depth} mm"\n' + FROM_3_TO_6
    assert study(text)["laws"]["paris"]["cycles"] == pytest.approx(cycles, rel=0.001)


@pytest.mark.parametrize(("geometry", "cycles"), [("edge", 23_199), ("papers", 27_318)])
def test_an_endless_crack_has_a_far_shorter_life(study, geometry, cycles):
    crack = f'initial_crack = "1.428 mm"\ncritical_crack = "5.712 mm"\ngeometry = "{geometry}"\n'
    result = study(LINE + EXACT + crack + FROM_3_TO_6)
    assert result["laws"]["paris"]["cycles"] == pytest.approx(cycles, abs=1)


@pytest.mark.parametrize(("depth", "length"), [(1.428, 11.424), (2, 2), (0.05, 400)])
def test_a_live_flaw_grows_in_depth_and_length(depth, length):
    cycles = int(0.8 * min(grown(depth, length)[0], 200_000))
    forecast = last(swings(cycles), flawed(depth, length))
    expected = grown(depth, length, cycles=cycles)[1:]
    assert (forecast.health, forecast.more["crack_length"]) == pytest.approx(expected, rel=0.001)


@pytest.mark.parametrize("length", [5, 20])
def test_each_uncertain_starting_depth_has_its_own_path(study, length):
    result = study(flawed(2, length) + 'initial_crack_sd = "0.6 mm"\n' + FROM_3_TO_6)
    start = stats.lognorm(math.sqrt(math.log(1.09)), scale=2 / math.sqrt(1.09))
    for row in result["quantiles"][1:]:
        life = grown(start.isf(row["p_fail"]), length)[0]
        assert row["cycles"] == pytest.approx(life, rel=0.01)


def test_life_ends_where_the_flaw_would_fail_at_the_highest_allowed_pressure():
    text = flawed(2.856, 91.392) + STEEL
    limit = optimize.brentq(
        lambda a: failure_pressure(*grown(2.856, 91.392, limit=a)[1:]) - 6, 3, 5.7
    )
    cycles = grown(2.856, 91.392, limit=limit)[0]
    forecast = last(swings(500, 1, 4), text)  # the load's own peak is lower
    assert (forecast.more["governs"], forecast.status) == ("failure-pressure", "degrading")
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(cycles - 500, rel=0.005)
    failed = last(swings(int(cycles) + 50), text)
    assert (failed.status, failed.more["reassess_in_s"]) == ("failed", 0)
    assert failed.more["failure_pressure_pa"] == pytest.approx(5.98e6, abs=2e4)


def test_pressure_above_the_highest_allowed_is_flagged():
    flags = [last(swings(50, 3, peak), flawed() + STEEL).flags for peak in (6.05, 6.5)]
    assert flags == [(), ("above-max-pressure",)]


def test_a_missing_strength_leaves_its_part_of_the_diagram_out_and_says_so():
    for keys, megapascals, says in (
        ('toughness = "80 MPa*m^0.5"', 6 * 80 / 29.6018, "only brittle fracture"),
        ('yield_strength = "359 MPa"', 359 / 42.7666, "only collapse"),
    ):
        asset = Asset(spec_of(flawed(2.856, 22.848) + keys))
        (forecast,) = asset.update(swings(1)).forecasts
        assert forecast.more["failure_pressure_pa"] == pytest.approx(megapascals * 1e6, rel=1e-4)
        assert says in " ".join(asset.outlook()[0].assumptions)


@pytest.mark.parametrize(
    "text", [ASSET + LINE + EXACT + 'initial_crack = "0.2 mm"\n', flawed(), TESTED]
)
def test_a_reported_flaw_takes_the_place_of_any_start(text):
    asset = Asset(spec_of(text))
    asset.update(swings(2000))
    forecast, event = inspected(asset, 1.428, 45.696)
    limit = asset.outlook()[0].limit
    assert limit == pytest.approx(0.8 * WALL)
    assert "1.43 mm deep and 45.7 mm long" in event.message
    assert "at 1.428 ± 0.0001 mm deep and 45.7 mm long" in asset.outlook()[0].assumptions[0]
    assert (forecast.health, forecast.more["crack_length"]) == pytest.approx((1.428, 45.696), 1e-3)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(52_726, rel=0.005)
    assert forecast.more["reassess_in_s"] == pytest.approx(forecast.rul_p50_s / 2)
    assert "short-flaws-may-leak" not in forecast.flags
    assert reloaded(asset)[0].forecast() == [forecast]


def test_a_flaw_that_replaces_an_assumed_crack_says_nothing_of_c():
    asset = Asset(spec_of(ASSET + LINE + 'initial_crack = "0.2 mm"\nparis = "air-two-stage-mean"'))
    asset.update(swings(100_000))
    forecast, event = inspected(asset, 1.428, 45.696, sd=0.1)
    assert (forecast.health, forecast.more["c_scatter"]) == pytest.approx((1.428, 0.55), rel=1e-3)
    assert "C is taken as 1 times" in event.message


def test_a_depth_alone_keeps_the_length_that_goes_with_it_and_a_length_outlasts_many():
    asset = Asset(spec_of(flawed()))
    asset.update(swings(100))
    forecast, _ = inspected(asset, 4)
    assert forecast.more["crack_length"] == pytest.approx(grown(1.428, 11.424, limit=4)[2], 1e-3)
    inspected(asset, 2, 60)
    for _ in range(17):
        forecast, _ = inspected(asset, 2)
    assert forecast.more["crack_length"] == pytest.approx(60, rel=0.001)


def test_a_pressure_test_leaves_the_flaws_that_just_survive_it(study):
    result = study(TESTED + FROM_3_TO_6)
    leaking, *bounded = result["pressure_test"]
    assert [row["length"] for row in result["pressure_test"]] == [25, 50, 100, 200, 400]
    assert (leaking["cycles"], failure_pressure(0.8 * WALL, 25) > 7.56) == (None, True)
    for row in bounded:
        assert failure_pressure(row["depth"], row["length"]) == pytest.approx(7.56, abs=1e-3)
        cycles, depth, length = grown(row["depth"], row["length"], limit=row["final_depth"])
        assert row["cycles"] == pytest.approx(cycles, rel=1e-3)
        assert depth > 5.711 or failure_pressure(depth, length) == pytest.approx(6, abs=1e-3)
    shortest = min(row["cycles"] for row in bounded)
    assert result["laws"]["paris"]["cycles"] == pytest.approx(shortest)
    forecast = last(swings(1000), TESTED)
    assert forecast.rul_p50_s / CYCLE_S == pytest.approx(shortest - 1000, rel=0.005)
    assert forecast.flags == ("short-flaws-may-leak",)


def test_tougher_steel_may_pass_the_test_with_a_flaw_that_is_critical_at_once(life):
    text = TESTED.replace("80 MPa*", "35 MPa*") + 'test_toughness = "200 MPa*m^0.5"\n'
    assert last(swings(50), text).status == "failed"
    assert "Life at the stated values: 0 cycles" in life(text + FROM_3_TO_6)
