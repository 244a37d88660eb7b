import json

import pytest
from typer.testing import CliRunner

from monitor.cli import build_app


@pytest.fixture
def life(tmp_path):
    def run(text, *options):
        (tmp_path / "plant.toml").write_text(text)
        arguments = ["life", str(tmp_path / "plant.toml"), *map(str, options)]
        return CliRunner().invoke(build_app(), arguments, catch_exceptions=False).stdout

    return run


@pytest.fixture
def study(life):
    return lambda text, *options: json.loads(life(text, "--json", *options))[0]
