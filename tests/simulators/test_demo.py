import json
import os
import re
import socket
import subprocess
from contextlib import ExitStack, suppress

import numpy as np

from monitor.cli.demo import _web_options
from tests.support import BOREWATCH, borewatch, wait_for
from tests.web.client import get


def test_the_demo_shows_a_degrading_line_beside_a_taken_port_and_leaves_nothing(tmp_path):
    with ExitStack() as stack:
        with suppress(OSError):  # if it is taken already, so much the better
            stack.enter_context(socket.create_server(("127.0.0.1", 8080)))
        demo = stack.enter_context(
            subprocess.Popen(
                [BOREWATCH, "demo"],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                env={**os.environ, "TMPDIR": str(tmp_path)},
            )
        )
        stack.callback(demo.terminate)
        address = next(found[0] for line in demo.stdout if (found := re.search(r"http\S+", line)))
        assert ":8080" not in address
        assert any(re.search(r"line-2 +degrading", line) for line in demo.stdout)
        wait_for(lambda: {"degrading", "stable"} <= _statuses(address), "the API")
        wait_for(lambda: _strainer(address, "plan")["cheapest_date"], "a plan with costs")
        assert _strainer(address, "plan")["shutdowns"]
        wait_for(lambda: len(_filter(address)["learned"]["lives"]) > 2, "past lives", 20)
        raw, health = _filter(address)["modes"][0]["charts"][0]["lines"][:2]
        assert (raw["label"], health["label"]) == ("Raw reading", "Estimate")
        assert _travel(raw["y"]) > 3 * _travel(health["y"])
        fouled = _strainer(address, "assets")["health"]
        body, headers = b'{"action": "cleaned"}', {"Content-Type": "application/json"}
        assert get(f"{address}api/assets/strainer/maintenance", "POST", body, **headers)[0] == 200
        wait_for(lambda: (_strainer(address, "assets")["health"] or 9) < 0.8 * fouled, "it", 20)
        demo.terminate()
        _, errors = demo.communicate(timeout=60)
    assert (demo.returncode, "Traceback" in errors) == (0, False)
    assert not list(tmp_path.iterdir())


def _strainer(address, route):
    rows = json.loads(get(f"{address}api/{route}")[1])
    return next(row for row in rows if row["asset"] == "strainer")


def _filter(address):
    return json.loads(get(f"{address}api/assets/cooling-filter")[1])


def _travel(values):
    return np.nansum(np.abs(np.diff(np.array(values, float))))


def _statuses(address):
    return {row["status"] for row in json.loads(get(address + "api/assets")[1])}


def test_a_demo_that_other_machines_could_reach_prints_its_password(tmp_path, capsys):
    assert _web_options("127.0.0.1:0", tmp_path).token is None
    assert _web_options("0.0.0.0:0", tmp_path).token.reveal() in capsys.readouterr().out


def test_the_export_replaces_no_file_and_takes_no_option_of_the_live_demo(tmp_path):
    (log := tmp_path / "export.csv").write_text("a real log")
    assert "exists" in borewatch("demo", "--export", log, status=2).stderr
    assert "--for" in borewatch("demo", "--export", log, "--for", "1s", status=2).stderr
    assert log.read_text() == "a real log"
