"""An inspection's length, from the command and from the maintenance topic."""

import json

import pytest
from typer.testing import CliRunner

from monitor import InputError, Maintenance, load_plant
from monitor.cli import build_app
from monitor.config.plant import parse_plant
from monitor.sources.payloads import Decoder
from monitor.store import Store
from tests.fatigue.flaws import flawed

TIME, SECONDS = "2020-01-01T00:00:00Z", 1_577_836_800
FOUND = Maintenance(SECONDS * 10**9, "inspected", 0.002, None, 0.04)


def test_the_command_records_a_length_with_its_depth(tmp_path):
    (file := tmp_path / "plant.toml").write_text(flawed())
    words = ["record", str(file), "line", "inspected", "--at", TIME, "--length", "4 cm"]
    with pytest.raises(InputError, match="needs --depth"):
        CliRunner().invoke(build_app(), [*words, "--none"], catch_exceptions=False)
    CliRunner().invoke(build_app(), [*words, "--depth", "2 mm"], catch_exceptions=False)
    with Store(load_plant(file).store) as store:
        assert store.announced() == [("line", FOUND)]


def test_the_topic_carries_a_length_with_its_depth():
    plant = parse_plant(flawed())

    def decoded(**keys):
        payload = json.dumps({"time": TIME, "action": "inspected", **keys}).encode()
        decoder = Decoder(plant.assets.values(), plant.log)
        return decoder.decode("borewatch/maintenance/line", payload, FOUND.time)[0]

    assert decoded(depth="2 mm", length="40 mm").maintenance == FOUND
    assert decoded(length="40 mm").reason == "malformed"
    assert decoded(depth="2 mm", length=40).reason == "bad value"
