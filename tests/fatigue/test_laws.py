"""Against reference values that were computed independently, in 40-digit arithmetic."""

import math

import numpy as np
import pytest

from monitor import DamagePath, NonlinearDamage, Paris, SNCurve
from monitor.fatigue.belief import lognormal
from monitor.fatigue.duty import Level
from monitor.fatigue.limits import Limits
from monitor.fatigue.stress import Section, sea_pressure, soil_pressure, steel_toughness
from tests.fatigue.pipes import LIFE_AT_8_MPA, depth_after

LAW = Paris(5.2e-13, 3, "N-mm", wall=0.008)
HIGH_THEN_LOW = [(250, 1e3), (math.inf, 1e5)]
LOW_THEN_HIGH = [(25_000, 1e5), (math.inf, 1e3)]


@pytest.mark.parametrize(
    ("c", "lives"),
    [
        (5.2e-13, [166_357.2, 681_399.3, 3_154_626.3]),
        (1.3e-14, [6_654_289.8, 27_255_970.9, 126_185_050.4]),
        (2e-11, [4_325.3, 17_716.4, 82_020.3]),
    ],
)
def test_cycles_to_failure_at_three_pressures(c, lives):
    law, pipe = Paris(c, 3, "N-mm", 0.008), Section(0.24, 0.008)
    found = [law.cycles(2e-4, 1e-3, pipe.hoop_stress(p)) for p in (8e6, 5e6, 3e6)]
    assert found == pytest.approx(lives, abs=0.06)


def test_the_papers_recursion_takes_two_cycles_more():
    depth, cycles = 0.2, 0
    while depth < 1:
        intensity = (
            0.6 * (1 + depth / 4) / (1 - depth / 8) ** 1.5 * 240 * math.sqrt(math.pi * depth)
        )
        depth, cycles = depth + 5.2e-13 * intensity**3, cycles + 1
    assert cycles == 166_359 == math.ceil(LAW.cycles(2e-4, 1e-3, 240e6)) + 1


def test_the_papers_other_exponent_of_y_gives_a_shorter_life():
    series = tuple(0.6 * (3 * k + 1) for k in range(20))  # of 0.6 (1 + 2x) / (1 − x)²
    law = Paris(5.2e-13, 3, "N-mm", 0.008, series)
    assert law.cycles(2e-4, 1e-3, 240e6) == pytest.approx(154_186.9, abs=0.06)


def test_the_same_material_in_either_units_has_the_same_life():
    law = Paris(5.2e-13 * 1000**0.5, 3, "MPa-m", 0.008)
    assert law.cycles(2e-4, 1e-3, 240e6) == pytest.approx(LIFE_AT_8_MPA, abs=0.06)


@pytest.mark.parametrize(("m", "integral"), [(2, math.log(5)), (4, 1 / 0.2 - 1)])
def test_a_constant_geometry_factor_gives_the_closed_form(m, integral):
    expected = integral / (1e-13 * (1.12 * 100 * math.sqrt(math.pi)) ** m)
    assert Paris(1e-13, m, "N-mm", 0.008, (1.12,)).cycles(2e-4, 1e-3, 1e8) == pytest.approx(
        expected
    )


def test_an_edge_crack_has_the_handbooks_factor():
    law = Paris(1e-13, 3, "N-mm", 1.0, "edge")
    factors = [law.intensity(a, 1.0) / math.sqrt(math.pi * a) for a in (1e-4, 0.3, 0.5)]
    assert factors == pytest.approx([1.12, 1.66, 2.83], rel=0.005)


def test_depth_after_a_load_equals_quadrature():
    left = LAW.resistance(2e-4) - LAW.c_si * 150_000 * 240e6**3
    assert 1000 * LAW.depth(left) == pytest.approx(depth_after(150_000 * 240**3), rel=1e-5)


def test_outside_pressure_of_soil_and_sea():
    assert soil_pressure(0.24, depth=7 * 0.24) == pytest.approx(10.35e3, abs=6)
    assert sea_pressure(600) == pytest.approx(6.163905e6, abs=0.5)
    pipe = Section(0.24, 0.008, outside=6e6)
    assert (pipe.hoop_stress(8e6), pipe.axial_stress(8e6)) == pytest.approx((60e6, 120e6))


def test_each_limit_state_has_its_depth():
    law = Paris(1e-13, 3, "N-mm", 0.008, (1.0,))
    limits = Limits(depth=0.004, toughness=20e6, yield_strength=231.05e6)
    expected = {"depth": 0.004, "toughness": (20 / 240) ** 2 / math.pi, "burst": 0.008 * 0.2}
    assert limits.depths(law, 240e6) == pytest.approx(expected, rel=1e-4)
    assert [limits.first(law, s)[0] for s in (1e8, 1.9e8, 2.4e8)] == ["depth", "burst", "burst"]
    assert Limits(0.004, toughness=20e6).first(law, 240e6)[0] == "toughness"
    assert steel_toughness(j_ic=50e3) == pytest.approx(106.65e6, rel=1e-4)


def test_the_nonlinear_law_gives_the_reference_life_and_damage():
    law = NonlinearDamage(endurance=180e6)
    life = law.life(280e6)
    assert life == pytest.approx(61_948_008, abs=1)
    assert DamagePath(law.curve, [(math.inf, life)]).damage(life / 2) == pytest.approx(
        0.193133, abs=1e-6
    )


def test_a_mean_stress_lowers_the_endurance_limit():
    law = NonlinearDamage(endurance=360e6, ultimate=600e6)
    assert law.life(280e6) == math.inf
    assert law.life(280e6, mean=300e6) == pytest.approx(61_948_008, abs=1)


def test_miners_sum_on_an_sn_curve():
    curve = SNCurve(stress_range=90e6, cycles=2e6, slope=3, endurance=50e6)
    assert curve.life(180e6) == pytest.approx(250_000)
    assert curve.life([180e6, 90e6, 40e6]) == pytest.approx(3 / (1 / 250_000 + 1 / 2e6))
    assert curve.life(40e6) == math.inf


@pytest.mark.parametrize("rule", ["miner", NonlinearDamage(180e6).curve])
def test_separable_laws_do_not_feel_load_order(rule):
    assert DamagePath(rule, HIGH_THEN_LOW).life == pytest.approx(250 + 0.75e5)
    assert DamagePath(rule, LOW_THEN_HIGH).life == pytest.approx(25_000 + 750)


def test_the_damage_curve_gives_manson_and_halfords_two_level_law():
    assert DamagePath("damage-curve", HIGH_THEN_LOW).life == pytest.approx(
        250 + 1e5 * (1 - 0.25 ** (0.01**0.4))
    )
    assert DamagePath("damage-curve", LOW_THEN_HIGH).life == pytest.approx(
        25_000 + 1e3 * (1 - 0.25 ** (100**0.4))
    )


def test_the_double_linear_rule_passes_through_its_knee():
    first, second = 0.35 * 0.01**0.25, 0.65 * 0.01**0.25
    path = DamagePath("double-linear", [(first * 1e3, 1e3), (math.inf, 1e5)])
    assert path.life == pytest.approx(first * 1e3 + second * 1e5)


def test_the_double_damage_curve_is_double_linear_early_and_the_damage_curve_late():
    def left(rule, share):
        return DamagePath(rule, [(share * 1e3, 1e3), (math.inf, 1e5)]).life - share * 1e3

    assert left("double-damage-curve", 0.01) == pytest.approx(left("double-linear", 0.01), rel=1e-3)
    assert left("double-damage-curve", 0.8) == pytest.approx(left("damage-curve", 0.8), rel=1e-3)
    assert left("damage-curve", 0.01) < 0.6 * left("double-linear", 0.01)


def test_a_harmless_level_adds_cycles_and_no_damage():
    path = DamagePath("damage-curve", [(500, 1e3), (7000, math.inf), (math.inf, 1e3)])
    assert path.life == pytest.approx(8000)
    assert path.damage([250, 500, 7500, 9000]) == pytest.approx([0.25, 0.5, 0.5, 1])


def test_the_initial_crack_has_the_reference_lognormal():
    assert lognormal(0.2, 0.002945) == pytest.approx((-1.609546, 0.014724), abs=1e-6)


@pytest.mark.parametrize(
    ("generator", "mean", "sd"),
    [("constant", 8, 0), ("triangular", 8, 0.8), ("uniform", 4, 8 / 12**0.5)],
)
def test_load_generators_have_their_moments(generator, mean, sd):
    peaks = Level(8.0, generator=generator).typical_peaks()
    assert (peaks.mean(), peaks.std()) == pytest.approx((mean, sd), rel=2e-3)


def test_the_multi_triangular_generator_climbs_and_starts_again():
    peaks = Level(10.0, generator="multi-triangular").peaks(np.full(12, 0.5))
    assert peaks == pytest.approx([*np.arange(0.5, 10), 0.5, 1.5])
