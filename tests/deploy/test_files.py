"""Each file of `deploy/`, put to the tool that has to read it where that tool can be had."""

import re
import subprocess

from tests.deploy.files import DEPLOY, read_yaml
from tests.support import BOREWATCH, program


def check(tool, *arguments):
    done = subprocess.run([program(tool), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_promtool_finds_each_rule_firing_when_it_should_and_only_then():
    check("promtool", "test", "rules", DEPLOY / "prometheus/rules-test.yaml")
    [group] = read_yaml("prometheus/rules.yaml")["groups"]
    cases = read_yaml("prometheus/rules-test.yaml")["tests"]
    tested = {step["alertname"] for case in cases for step in case["alert_rule_test"]}
    assert tested == {rule["alert"] for rule in group["rules"]}


def test_systemd_verifies_the_unit_and_rates_it_as_confined(tmp_path):
    unit = tmp_path / "borewatch.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/borewatch/bin/borewatch", BOREWATCH))
    assert unit.name not in check("systemd-analyze", "verify", unit).stderr  # a warning exits 0
    check("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_compose_file_fits_its_schema():
    check("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_the_stack_listens_on_loopback_and_has_no_default_password():
    services = read_yaml("compose.yaml")["services"].values()
    ports = [port for service in services for port in service.get("ports", [])]
    assert len(ports) == 4
    assert all(port.startswith("127.0.0.1:") for port in ports)
    secrets = [
        value
        for service in services
        for name, value in service["environment"].items()
        if name.endswith(("PASSWORD", "TOKEN"))
    ]
    assert len(secrets) >= 5
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)


def test_what_the_stack_mounts_exists():
    services = read_yaml("compose.yaml")["services"].values()
    mounts = [mount for service in services for mount in service["volumes"]]
    paths = [path for mount in mounts for path in re.findall(r"\./[\w.-]+", mount)]
    assert len(paths) >= 4
    assert [path for path in paths if not (DEPLOY / path).exists()] == []
