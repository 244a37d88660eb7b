"""What `restore` keeps and refuses of an asset with past lives, a duty and compensation."""

import math

import pytest
from msgspec import msgpack

from monitor import Asset, Maintenance
from monitor.asset.machine import STATE_VERSION
from monitor.errors import BorewatchError, StateError
from tests.asset import seasoned
from tests.asset.seasoned import DUTY, LIFE_HOURS, PLANT, SAVED_AT, samples, spec
from tests.asset.tampering import accepted

RAN_HOURS = 120


def restored(state, text=PLANT):
    asset = Asset(spec(text))
    assert asset.restore(state) == []
    return asset


@pytest.mark.parametrize("version", range(2, STATE_VERSION + 1))
def test_a_fixture_carries_on_with_all_that_it_had_learned(version):
    asset = restored(seasoned.fixture(version))
    assert [life.outcome for life in asset.lives()] == ["failed"] * 3 + ["running"]
    forecast = asset.forecast()[0]
    assert forecast.more["lives"] == 3
    assert forecast.more["duty"] == pytest.approx(DUTY, abs=0.03)
    assert forecast.health == pytest.approx(60, rel=0.03)
    assert forecast.rul_p50_s == pytest.approx((LIFE_HOURS - RAN_HOURS) / DUTY * 3600, rel=0.15)
    events = asset.update(samples()[SAVED_AT:]).events
    assert [event.name for event in events] == ["cleaned"]
    assert [life.outcome for life in asset.lives()] == ["failed"] * 4 + ["running"]


def test_an_unknown_or_missing_field_is_refused_at_every_depth():
    plant, by_user = spec(), {"held", "meaning", "undefined", "incomplete"}
    changes = accepted(lambda s: Asset(plant).restore(s), seasoned.state(), by_user, StateError)
    # A plant file may gain a mode or lose one.
    assert list(changes) == ["modes/clogging", "modes/fatigue", "modes/novel"]


def test_a_refusal_names_the_asset_the_field_and_the_cure():
    state = seasoned.state()
    state["modes"]["clogging"]["lives"]["life"]["novel"] = 1
    with pytest.raises(StateError, match=r"^line: .*'novel' is unknown\. Restore a backup"):
        Asset(spec()).restore(state)
    with pytest.raises(BorewatchError, match="a newer Borewatch"):
        Asset(spec()).restore({**state, "version": STATE_VERSION + 1})


@pytest.mark.parametrize("limit", [80, 110, 130])
def test_past_lives_are_judged_by_a_new_limit(limit):
    asset = restored(seasoned.state(), PLANT.replace('"100 kPa"', f'"{limit} kPa"'))
    forecast = asset.forecast()[0]
    assert (forecast.status, forecast.more["lives"]) == ("degrading", 3)
    left_hours = LIFE_HOURS * (limit - 20) / 80 - RAN_HOURS
    assert forecast.more["rul_running_p50_s"] == pytest.approx(left_hours * 3600, rel=0.2)
    assert forecast.rul_p05_s < left_hours / DUTY * 3600 + 43200
    assert forecast.rul_p95_s > left_hours / DUTY * 3600 - 43200


@pytest.mark.parametrize(
    "conditions", ["", "conditions.grit = {}", "conditions.solids = {}\nconditions.grit = {}"]
)
def test_past_lives_outlast_a_change_of_conditions(conditions):
    asset = restored(seasoned.state(), PLANT.replace("conditions.solids = {}", conditions))
    forecast = asset.forecast()[0]
    assert forecast.more["lives"] == 3
    assert ("conditions-outside-history" in forecast.flags) == ("grit" in conditions)
    left_s = (LIFE_HOURS - RAN_HOURS) * 3600
    assert forecast.more["rul_running_p50_s"] == pytest.approx(left_s, rel=0.15)


def test_the_present_life_forgets_the_readings_of_a_condition_that_is_gone():
    asset = restored(seasoned.state(), PLANT.replace("conditions.solids", "conditions.grit"))
    assert math.isnan(asset.degradation.life().conditions.item())


def test_the_state_after_a_short_life_can_be_stored():
    asset = Asset(spec())
    asset.update(samples()[:10])
    asset.record(Maintenance(int(samples().time[10]), "cleaned"))
    assert restored(msgpack.decode(msgpack.encode(asset.state()))).lives() == asset.lives()
