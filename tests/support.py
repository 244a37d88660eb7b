"""What tests in every folder need: the installed command, the shared data and outside programs."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BOREWATCH = str(Path(sys.executable).with_name("borewatch"))

TWO_TANK = """
[assets.line]
model = "two-tank"
tank_area = "16 m^2"
pipe_area = "0.25 m^2"
outlet_area = "0.2 m^2"
fails_at = "0.2 m^2"
forecast_every = "1 min"
horizons = ["1 h"]
signals.level_1 = { from = "h1", unit = "m", noise = "1 cm" }
signals.level_2 = { from = "h2", unit = "m", noise = "1 cm" }
signals.inflow = { from = "q", unit = "m^3/s", noise = "0.015 m^3/s" }
"""


def absent(reason):
    """Skip the test for want of something that CI must have."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(path):
    """A file or folder in `../shared`, the measured data that the project does not ship."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        absent(f"../shared/{path} is absent")
    return found


def program(name):
    """The path of an installed server or tool."""
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders)) or absent(f"{name} is not installed")


def borewatch(*arguments, status=0, **options):
    """Run the installed command, and check its exit status and that it shows no traceback."""
    done = subprocess.run(
        [BOREWATCH, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="the condition", seconds=120):
    """Poll until `condition()` is true, and return what it gave."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return result
