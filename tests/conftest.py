"""Real servers, started afresh for each test that asks for one."""

import pytest

from tests.servers.influxd import Influxd
from tests.servers.mosquitto import Mosquitto


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def influxd(tmp_path):
    with Influxd(tmp_path / "influxd") as server:
        yield server
