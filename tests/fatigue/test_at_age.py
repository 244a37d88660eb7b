"""FORM, the crack's distribution and the nonlinear law, against Pystra and quadrature."""

import math

import numpy as np
import pytest
from scipy import stats

from monitor import InputError
from tests.fatigue.flaws import FROM_3_TO_6, STEEL, flawed
from tests.fatigue.pipes import LIFE_AT_8_MPA, PIPE, depth_after, with_paris

AT_8_MPA = 'load = { peak = "8 MPa", period = "1 h" }\n'
START = stats.lognorm(0.014724, scale=math.exp(-1.609546))


def rounded(value, digits):
    return float(f"{value:.{digits}g}")


@pytest.mark.parametrize(
    ("sds", "age", "beta", "chances", "design", "shares"),
    [
        (
            *((0.05, 0.4, 0.05), 50_000, 2.32906, (0.009928, 0.010686)),
            *((0.2786, 1.0231e-12, 8.2579), [0.398, 0.528, 0.074]),
        ),
        (
            *((0.002945, 0.55, 0), 16_000, 4.25541, (1.0433e-5, 1.0438e-5)),
            *((0.20038, 5.3943e-12, 8), [0.001, 0.999, 0]),
        ),
    ],
)
def test_form_finds_the_reference_design_point(study, sds, age, beta, chances, design, shares):
    text = with_paris(f"c_scatter = {sds[1]}", PIPE.replace("0.002945", str(sds[0])))
    found = study(f"{text}load_uncertainty = {sds[2]}\n{AT_8_MPA}", "--age", age)["at_age"]
    form, (depth, c, load) = found["form"], found["form"]["inputs"].values()
    assert form["beta"] == pytest.approx(beta, abs=5e-6)
    assert form["p_fail"] == pytest.approx(chances[0], rel=5e-5)
    assert found["age"]["p_fail"] == pytest.approx(chances[1], rel=0.004)
    assert depth["design"] == pytest.approx(design[0], abs=5e-5)
    assert (rounded(c["design"], 5), rounded(8 * load["design"], 5)) == design[1:]
    assert [round(row["share"], 3) for row in (depth, c, load)] == shares


@pytest.mark.parametrize("law", ["air-design", "air-two-stage-mean"])
@pytest.mark.parametrize("age", [20_000, 300_000])
def test_form_is_near_the_quadrature_for_a_flaw_on_either_side_of_its_median(study, law, age):
    text = flawed(2, 30, f'paris = "{law}"\n') + STEEL + FROM_3_TO_6
    keys = 'initial_crack_sd = "0.3 mm"\nload_uncertainty = 0.05\n'
    found = study(text + keys, "--age", age)["at_age"]
    assert found["form"]["beta"] == pytest.approx(found["age"]["beta"], abs=0.1)
    assert (found["form"]["beta"] > 0) == (age == 20_000)


def test_there_is_no_design_point_where_nothing_is_uncertain_or_nothing_can_fail(study):
    assert study(flawed() + FROM_3_TO_6)["at_age"]["form"] is None
    assert (
        study(with_paris("c_scatter = 0", PIPE) + AT_8_MPA, "--age", 10)["at_age"]["form"] is None
    )


def test_the_cracks_density_follows_by_change_of_variable(study):
    found = study(with_paris("c_scatter = 0", PIPE) + AT_8_MPA, "--age", "100000 h")["at_age"]
    assert found["age"]["cycles"] == pytest.approx(100_000)
    for row in found["depth_distribution"][4::8]:
        start = START.ppf(row["p"])
        low, depth, high = (depth_after(1e5 * 240**3, start=start + d) for d in (-1e-5, 0, 1e-5))
        assert row["depth"] == pytest.approx(depth, rel=1e-4)
        assert row["density"] == pytest.approx(START.pdf(start) * 2e-5 / (high - low), rel=0.01)
    assert len(found["depth_distribution"]) > 50


def test_remaining_life_falls_with_age(study):
    row = study(PIPE.replace("0.002945", "0") + AT_8_MPA)["history"][25]
    lives = LIFE_AT_8_MPA * (np.exp(0.55 * stats.norm.ppf([0.5, 0.05, 0.95])) - 0.25)
    found = [row[f"{key}_s"] / 3600 for key in ("rul", "rul_p05", "rul_p95")]
    assert found == pytest.approx(lives, rel=0.003)


@pytest.mark.parametrize(
    ("limit", "sd", "lives"),
    [
        (25, 0.002945, [60_309_839, 60_348_998, 60_387_221]),
        (1, 0.05, [11_253_346, 25_450_200, 36_836_333]),
    ],
)
def test_the_nonlinear_law_from_a_random_crack_has_the_reference_quantiles(study, limit, sd, lives):
    text = PIPE.replace('"240 mm"', '"2000 mm"').replace('"8 mm"', '"200 mm"')
    text = text.replace('"1 mm"', f'"{limit} mm"').replace("0.002945", str(sd))
    result = study(text + 'nonlinear = { endurance = "180 MPa" }\nload = { peak = "56 MPa" }')
    assert [row["cycles"] for row in result["nonlinear_quantiles"][1:]] == pytest.approx(
        lives, abs=1
    )


def test_the_papers_pipe_never_fails_by_the_nonlinear_law(study):
    result = study(PIPE + 'nonlinear = { endurance = "180 MPa" }\n' + AT_8_MPA)
    assert [row["cycles"] for row in result["nonlinear_quantiles"]] == [None] * 4


@pytest.mark.parametrize(
    ("age", "complaint"),
    [("5 year", "no load.period"), ("-3", "number of cycles"), ("nan", "number"), ("5 m", "--age")],
)
def test_a_bad_age_is_named(life, age, complaint):
    with pytest.raises(InputError, match=complaint):
        life(PIPE + 'load = { peak = "8 MPa" }', "--age", age)


def test_the_report_holds_the_design_point_and_the_new_charts(life, tmp_path):
    life(
        flawed(law='paris = "air-design"\n') + STEEL + FROM_3_TO_6, "--report", tmp_path / "r.html"
    )
    text = (tmp_path / "r.html").read_text()
    for words in ("FORM after", "Remaining life against age", "depth after", "9.715 MPa", "Newman"):
        assert words in text
