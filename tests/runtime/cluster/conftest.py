import pytest

from tests.servers.tansu import Tansu


@pytest.fixture
def tansu(tmp_path):
    with Tansu(tmp_path / "tansu") as server:
        yield server
