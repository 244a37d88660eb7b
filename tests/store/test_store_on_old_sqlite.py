"""The store on SQLite 3.30. conda-forge has no 3.31, and what runs on this one runs on that."""

import os
import sqlite3  # noqa: F401  (maps the usual library into this process)
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers.conda import conda_tool
from tests.support import ROOT, TWO_TANK, borewatch

SCRIPT = """
import sqlite3, sys, pytest
from monitor.store import database
assert sqlite3.sqlite_version_info < database.OLDEST_SQLITE
database.OLDEST_SQLITE = sqlite3.sqlite_version_info
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", "-k", "not too_old", *sys.argv[1:]]))
"""


@pytest.fixture
def environment():
    """The usual library follows the old one, for the few calls that Python names and it lacks."""
    old = conda_tool("sqlite") / "lib/libsqlite3.so.0"
    mapped = Path("/proc/self/maps").read_text().split()
    usual = next(word for word in mapped if "libsqlite3" in word)
    return {**os.environ, "LD_PRELOAD": f"{old} {usual}"}


def test_the_store_s_tests_pass_on_it(environment):
    tests = [f"tests/store/test_{name}.py" for name in ("store", "store_commands", "formats")]
    command = [sys.executable, "-c", SCRIPT, *tests]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_command_refuses_it_as_it_opens_the_store(environment, tmp_path):
    (tmp_path / "plant.toml").write_text(TWO_TANK)
    said = borewatch(
        "record", tmp_path / "plant.toml", "line", "cleaned", status=1, env=environment
    )
    assert "SQLite 3.30.1, and the store needs 3.31" in said.stderr
