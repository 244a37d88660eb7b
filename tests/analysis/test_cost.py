"""The cheapest date against published and closed-form values, bare and through a whole plan."""

import math

import numpy as np
import pytest
from scipy import stats

from monitor.analysis.planning.asset_plan import PresentLife, plan_asset
from monitor.analysis.planning.cost import RunningCost, cheapest
from monitor.config.plant import parse_plant
from monitor.errors import InputError
from monitor.records import DAY, Forecast, Outlook
from tests.results import START

DAY_S = 86400
PIPE = """[assets.a]
model = "pipe"
fails_at = "50 bar"
horizons = ["7 d"]
signals.pressure_drop = { unit = "bar" }
"""
PUMPING = 'energy_price = 0.12, flow = "500 m^3/h", efficiency = "75 %"'
PER_DAY_AND_BAR = 160 / 3
# The first passage of a Wiener process: distance 0.03, drift 0.00075 and diffusion 0.0005 a day.
WIENER = stats.invgauss(mu=40 / 3600, scale=3600)
FAR_OFF = stats.uniform(10_000, 1)


def plan(life, costs="", age=20, shutdowns=(), drop=np.ones_like, so_far=0.0, days=None, more=""):
    """From a forecast and an outlook of 80 points, as the store has them. Times are in days."""
    spec = parse_plant(PIPE + more + (costs and f"\ncosts = {{ {costs} }}")).asset("a")
    lives = (life.ppf([0.05, 0.5, 0.95, spec.accepted_risk]) * DAY_S).tolist()
    forecast = Forecast(START, "a", "clogging", "degrading", 1, 0, "bar", *lives[:3], {}, lives[3])
    ahead = np.linspace(0, days or 1.2 * life.ppf(0.95), 80)
    curves = (ahead * DAY_S, life.cdf(ahead), *[drop(ahead)] * 3)
    outlook = Outlook(START, "clogging", "bar", 50, *(curve.tolist() for curve in curves))
    present = PresentLife(age * DAY_S, True, 1e5, so_far * 1e5 * DAY_S)
    times = [START + round(day * DAY) for day in shutdowns]
    return plan_asset(spec, [forecast], [outlook], times, present)


def days(time):
    return (time - START) / DAY


@pytest.mark.parametrize(
    ("life", "age", "failure", "best", "rate"),
    [
        (stats.weibull_min(2.5, scale=1000), 0, 5, 493.05, 0.00346204),
        (WIENER, 20, 5, 30.485, 0.0202541),
        (WIENER, 20, 50, 27.880, 0.0212362),
    ],
)
def test_a_cleaning_is_weighed_against_a_failure(life, age, failure, best, rate):
    exact = cheapest(1, failure, age, life.cdf, life.ppf(0.5))
    assert exact.ahead == pytest.approx(best, rel=1e-4)
    assert exact.cost_rate == pytest.approx(rate, rel=1e-5)
    stored = plan(life, f"cleaning = 1, failure = {failure}", age, more="accepted_risk = 0.5")
    assert days(stored.cheapest_date) == pytest.approx(best, rel=1e-3)
    assert stored.cost_per_day == pytest.approx(rate, rel=1e-4)


def steady(t):
    return 0.02 * t


def levelling(t):
    return 1.5 * -np.expm1(-t / 40)


@pytest.mark.parametrize(
    ("excess", "first_20_days", "best", "rate"),
    [(steady, 4, 61.237, 65.320), (levelling, 30 - 60 * -math.expm1(-0.5), 84.721, 70.379)],
)
def test_a_cleaning_is_weighed_against_pumping(excess, first_20_days, best, rate):
    running = RunningCost(0, lambda t: PER_DAY_AND_BAR * excess(t))
    exact = cheapest(2000, 2000, 0, np.zeros_like, 100, running)
    assert (exact.ahead, exact.cost_rate) == pytest.approx((best, rate), rel=1e-4)
    costs = f"cleaning = 2000, failure = 9000, {PUMPING}"
    stored = plan(FAR_OFF, costs, drop=lambda t: 1 + excess(20 + t), so_far=first_20_days, days=150)
    assert 20 + days(stored.cheapest_date) == pytest.approx(best, rel=1e-3)
    assert stored.cost_per_day == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(("cleaning", "pays"), [(3150, True), (3200, False)])
def test_where_fouling_levels_off_a_dear_cleaning_never_pays(cleaning, pays):
    costs = f"cleaning = {cleaning}, failure = 9000, {PUMPING}"
    stored = plan(FAR_OFF, costs, 0, drop=lambda t: 1 + levelling(t), days=320)
    assert (stored.cheapest_date is not None) == pays
    assert ("No cleaning pays" in stored.cost_note) != pays


def test_the_cheapest_date_is_never_after_maintain_by():
    stored = plan(stats.weibull_min(2.5, scale=1000), "cleaning = 1, failure = 5", 0)
    assert stored.cheapest_date == stored.maintain_by
    assert days(stored.maintain_by) == pytest.approx(1000 * (-math.log(0.95)) ** 0.4)
    assert "too risky" in stored.cost_note


def test_each_shutdown_has_its_risk_and_the_last_within_the_accepted_one_is_chosen():
    stored = plan(WIENER, shutdowns=(27.880, 30.485, 33, 34, 400))
    first, second, _, fourth, far = stored.shutdowns
    assert (first.p_fail, second.p_fail) == pytest.approx((0.000342, 0.005606), rel=2e-3)
    assert fourth.p_fail == pytest.approx(WIENER.cdf(34), rel=1e-3)
    assert WIENER.cdf(33) < 0.05 < WIENER.cdf(34)
    assert days(stored.last_shutdown) == 33
    assert (far.is_lower_bound, fourth.is_lower_bound) == (True, False)
    assert 0.95 < far.p_fail < 1
    assert "cannot wait" in plan(WIENER, shutdowns=[34]).advice


def without_trend(status, health=1.0, mode="clogging"):
    life = math.inf if status == "stable" else 0.0 if status == "failed" else math.nan
    chance = {"7d": {"stable": 0.0, "failed": 1.0}.get(status, math.nan)}
    return Forecast(START, "a", mode, status, health, 0.01, "bar", life, life, life, chance, life)


@pytest.mark.parametrize(
    ("status", "chances", "last"),
    [("stable", [0, math.nan], 5), ("learning", [math.nan] * 2, None), ("failed", [1, 1], None)],
)
def test_no_chance_is_made_up_where_there_is_no_trend(status, chances, last):
    spec, times = parse_plant(PIPE).asset("a"), [START + 5 * DAY, START + 90 * DAY]
    stored = plan_asset(spec, [without_trend(status)], [], times, None)
    assert [one.p_fail for one in stored.shutdowns] == pytest.approx(chances, nan_ok=True)
    assert stored.last_shutdown == (last and START + last * DAY)


def test_modes_combine_and_one_that_is_learning_leaves_no_shutdown_safe():
    spec, lives = parse_plant(PIPE).asset("a"), [n * DAY_S for n in (10, 20, 30)]
    crack, clog = (
        Forecast(START, "a", mode, "degrading", 1, 0, "", *lives, {}, lives[0])
        for mode in ("fatigue", "clogging")
    )
    times = [START + 2 * DAY, START + 20 * DAY]
    assert plan_asset(spec, [crack, clog], [], times, None).shutdowns[1].p_fail == pytest.approx(
        0.75
    )
    unsure = [crack, without_trend("learning"), without_trend("learning", mode="any")]
    stored = plan_asset(spec, unsure, [], times, None)
    assert (stored.last_shutdown, days(stored.maintain_by)) == (None, 10)
    assert stored.shutdowns[1].is_lower_bound


@pytest.mark.parametrize(("cleaning", "date"), [(2000, START), (3200, None)])
def test_fouling_that_has_levelled_off_is_cleaned_now_or_never(cleaning, date):
    spec = parse_plant(f"{PIPE}costs = {{ cleaning = {cleaning}, failure = 9e3, {PUMPING} }}")
    life = PresentLife(400 * DAY_S, True, 1e5, 1.5e5 * 360 * DAY_S)
    stored = plan_asset(spec.asset("a"), [without_trend("stable", 2.5)], [], [], life)
    assert stored.cheapest_date == date


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("costs = { cleaning = 5, failure = 1 }", "costs.failure: is the whole cost"),
        ("costs = { cleaning = 1, failur = 5 }", "Did you mean 'failure'"),
        ("costs = { cleaning = 1, failure = 5, efficiency = 0.7 }", "needs energy_price"),
        ("costs = { cleaning = 1, failure = 5, energy_price = 1, efficiency = 75 }", "a share"),
        ('[planning]\nshutdowns = ["next May"]', "planning.shutdowns: 'next May' is not a date"),
        ("[planning]\nshutdowns = [9999-01-01]", "is not a date"),
        ("[planning]\nshutdowns = 2027-04-12", "must be a list"),
    ],
)
def test_a_wrong_key_is_named(text, error):
    with pytest.raises(InputError, match=error):
        parse_plant(PIPE + text)


def test_shutdowns_are_in_the_plants_zone_unless_they_name_one():
    dates = '[2026-03-15, "2026-03-14T06:00:00Z", 2026-03-14T07:00:00]'
    plant = parse_plant(f'log.timezone = "Europe/Berlin"\nplanning.shutdowns = {dates}\n{PIPE}')
    assert plant.planning.shutdowns == (START, START + 17 * DAY // 24)
