import math

import numpy as np
import pytest
from scipy import stats

from monitor import InputError
from tests.fatigue.pipes import LIFE_AT_8_MPA, PIPE, TRUNK, depth_after, with_paris
from tests.support import TWO_TANK

AT_8_MPA = 'load = { peak = "8 MPa", period = "1 h" }\n'
EXACT = with_paris("c_scatter = 0", PIPE)
OFFSHORE = EXACT.replace('"unburied"', '"offshore"\ndepth = "600 m"').replace("5.2e-13", "2e-11")


def test_a_random_initial_crack_gives_the_reference_quantiles(study):
    rows = study(EXACT + AT_8_MPA)["quantiles"]
    assert [row["p_fail"] for row in rows] == [1e-5, 0.05, 0.5, 0.95]
    assert [row["cycles"] for row in rows] == pytest.approx(
        [154_154, 161_594, 166_379, 171_252], abs=2
    )
    assert rows[0]["beta"] == pytest.approx(4.264891)
    assert rows[2]["time_s"] == pytest.approx(166_379 * 3600, rel=1e-5)


def test_the_scatter_of_c_gives_a_lognormal_life(study):
    result = study(PIPE.replace("0.002945", "0") + AT_8_MPA)
    law = stats.lognorm(0.55, scale=LIFE_AT_8_MPA)
    for row in result["distribution"][10:-1]:
        assert row["p_fail"] == pytest.approx(law.cdf(row["cycles"]), rel=0.01)
        assert row["density"] == pytest.approx(law.pdf(row["cycles"]), rel=0.03)
    assert "0.55" in result["assumptions"][0]
    assert "counts its caution twice" in result["assumptions"][1]


def test_the_cracks_quantiles_follow_by_change_of_variable(study):
    row = study(EXACT + AT_8_MPA)["history"][80]
    starts = np.exp(-1.609546 + 0.014724 * stats.norm.ppf([0.05, 0.95]))
    expected = [depth_after(row["cycles"] * 240**3, start=start) for start in starts]
    assert [row["depth_p05"], row["depth_p95"]] == pytest.approx(expected, rel=1e-4)


def test_damage_runs_from_0_to_1_and_the_indices_keep_their_identities(study):
    rows = study(EXACT + AT_8_MPA)["history"]
    assert [rows[0]["damage"], rows[-1]["damage"], rows[-1]["pr"]] == pytest.approx(
        [0, 1, 1], abs=1e-9
    )
    assert rows[50]["damage"] == pytest.approx(
        (depth_after(LIFE_AT_8_MPA / 2 * 240**3) - 0.2) / 0.8, 1e-4
    )
    steps = [
        depth_after(n * 240**3) - depth_after((n - 1) * 240**3)
        for n in (LIFE_AT_8_MPA / 2, LIFE_AT_8_MPA)
    ]
    assert rows[50]["pr"] == pytest.approx(steps[0] / steps[1], rel=1e-3)
    for row in rows:
        assert row["dok"] == pytest.approx(abs(complex(row["pr"], 1 - row["pr"])) ** 2)
        assert (row["dok"] - row["chf"], row["mchf"]) == pytest.approx((1, -row["chf"]))
        assert row["survival"] == pytest.approx(1 - row["damage"])


@pytest.mark.parametrize(
    ("tensile_only", "lives"),
    [("false", [4_325.3, 17_716.4, 82_020.3]), ("true", [357_766, None, None])],
)
def test_the_sea_shortens_a_range_only_where_compression_is_left_out(study, tensile_only, lives):
    text = OFFSHORE + f"tensile_only = {tensile_only}\n"
    found = [study(text + AT_8_MPA.replace("8", peak))["laws"]["paris"]["cycles"] for peak in "853"]
    assert found == pytest.approx(lives, abs=1)


@pytest.mark.parametrize(
    ("keys", "mean_cube"),
    [('scatter = "10 %"', 1.03), ('generator = "uniform"', 0.25), ('trough = "4 MPa"', 0.125)],
)
def test_a_random_load_acts_through_its_mean_cube(study, keys, mean_cube):
    result = study(EXACT + f'load = {{ peak = "8 MPa", {keys} }}')
    assert result["laws"]["paris"] == {
        "cycles": pytest.approx(LIFE_AT_8_MPA / mean_cube, rel=1e-4),
        "time_s": None,
    }


def test_levels_in_a_row_are_judged_by_every_law(study):
    laws = study(
        EXACT
        + """
        sn = { range = "240 MPa", cycles = 1e5, slope = 3 }
        nonlinear = { endurance = "90 MPa" }
        load = [
            { peak = "8 MPa", period = "1 s", cycles = 50000 },
            { peak = "4 MPa", period = "2 s" },
        ]
        """
    )["laws"]
    rest = (LIFE_AT_8_MPA - 50_000) * 8
    assert laws["paris"] == pytest.approx({"cycles": 50_000 + rest, "time_s": 50_000 + 2 * rest})
    assert laws["miner"]["cycles"] == pytest.approx(450_000)
    assert laws["damage-curve"]["cycles"] == pytest.approx(50_000 + 8e5 * (1 - 0.5 ** (8**-0.4)))
    assert laws["double-linear"]["cycles"] < 450_000 > laws["double-damage-curve"]["cycles"]
    assert laws["nonlinear"]["cycles"] is None


def test_a_horizon_has_its_probability(study):
    text = '[assets.line]\nhorizons = ["5 year"]' + PIPE.replace("0.002945", "0") + AT_8_MPA
    beta = math.log(LIFE_AT_8_MPA / (5 * 365.25 * 24)) / 0.55
    assert study(text)["horizons"]["5year"]["beta"] == pytest.approx(beta, abs=0.005)


def test_a_file_with_no_load_gets_an_example_and_the_key_to_set(life):
    text = life(TRUNK)
    assert "under an example load" in text
    assert "assets.line.fatigue.load" in text
    assert "166,357 cycles" in text


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (PIPE + AT_8_MPA, "166,357 cycles (19 years)"),
        (EXACT.replace("0.002945", "0") + AT_8_MPA, "166,357 cycles"),
        (PIPE + AT_8_MPA + 'yield_strength = "100 MPa"', "burst 8e-06 mm (governs)"),
        (OFFSHORE + "tensile_only = true\n" + AT_8_MPA.replace("8", "5"), "no end"),
    ],
)
def test_the_table_and_the_report_show_any_life(life, tmp_path, text, says):
    assert says in life(text, "--report", tmp_path / "life.html")
    assert says in (tmp_path / "life.html").read_text()


def test_a_plant_with_no_fatigue_is_told_what_to_add(life):
    with pytest.raises(InputError, match=r"no \[assets.ID.fatigue\]"):
        life(TWO_TANK)
