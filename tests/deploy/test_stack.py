"""The Compose stack's own settings on real servers, moved to loopback and a temporary folder."""

import getpass
import json
import math
import re
import shutil
import subprocess
import time
from types import SimpleNamespace

import pytest
from prometheus_client import generate_latest

from monitor.config.plant import load_plant
from monitor.records import Output
from tests.cli.invoke import run
from tests.deploy.files import DEPLOY, read_yaml
from tests.results import MINUTE, START, forecast
from tests.runtime.live.rig import monitoring
from tests.servers.influxd import Influxd
from tests.servers.mosquitto import Mosquitto
from tests.sinks.delivery import destination
from tests.support import program, wait_for

LOGIN = ("admin", "influx-secret")
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/borewatch.json").read_text())


class StackBroker(Mosquitto):
    """Started by the command in the Compose file, with the files that it mounts."""

    def command(self):
        service = read_yaml("compose.yaml")["services"]["mosquitto"]
        for source, target, _ in (m.split(":") for m in service["volumes"] if m.endswith(":ro")):
            file = self.folder / target.lstrip("/")
            file.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(DEPLOY / source, file)
        (self.folder / "mosquitto/data").mkdir()
        (self.folder / "tmp").mkdir()
        main = self.folder / "mosquitto/config/mosquitto.conf"
        text = self._moved(main.read_text()).replace("1883\n", f"{self.port} 127.0.0.1\n")
        main.write_text(f"user {getpass.getuser()}\n{text}")
        *shell, script = service["command"]
        script = script.replace("$$", "$").replace("exec mosquitto", 'exec "$0"')
        return [*shell, self._moved(script), program("mosquitto")]

    def _moved(self, text):
        return re.sub(r" (?=/tmp/|/mosquitto/)", f" {self.folder}", text)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """After the simulator has sent the last two hours."""
    folder = tmp_path_factory.mktemp("stack")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MQTT_PASSWORD", "mqtt-secret")
        patch.setenv("INFLUX_TOKEN", ":".join(LOGIN))
        with StackBroker(folder / "broker") as broker, Influxd(folder / "db", LOGIN) as influxd:
            influxd.create()
            text = (DEPLOY / "plant/plant.toml").read_text().replace('"5 s"', '"20 s"')
            text = text.replace("mqtt://mosquitto:1883", broker.url)
            text = text.replace("http://influxdb:8086", influxd.url)
            (folder / "plant.toml").write_text(text.replace("/var/lib/borewatch", "data"))
            plant = load_plant(folder / "plant.toml")
            with monitoring(plant) as monitor:
                run("simulate", plant.file, "--speed", "inf", "--for", "130 min")
                query = "SELECT count(status) FROM forecast GROUP BY asset"
                wait_for(
                    lambda: sum(row["count"] > 125 for row in influxd.query(query)) == 5,
                    "the forecasts of every asset",
                )
                metrics = generate_latest(monitor.registry).decode()
            yield SimpleNamespace(plant=plant, broker=broker, influxd=influxd, metrics=metrics)


def as_grafana_asks(stack, query):
    macros = {
        "$timeFilter": "time >= now() - 6h and time <= now()",
        "$__interval": "1m",
        "$asset": "strainer",
    }
    for macro, text in macros.items():
        query = query.replace(macro, text)
    return stack.influxd.query(query)


def test_the_broker_turns_away_a_client_with_no_password(stack):
    address = ["-h", "127.0.0.1", "-p", str(stack.broker.port)]
    command = [program("mosquitto_pub"), *address, "-t", "borewatch/sensors/elbow", "-m", "1"]
    assert "not authorised" in subprocess.run(command, capture_output=True, text=True).stderr


@pytest.mark.parametrize("panel", DASHBOARD["panels"], ids=lambda panel: panel["title"])
def test_each_panel_finds_data_for_each_of_its_columns(stack, panel):
    [target] = panel["targets"]
    rows = as_grafana_asks(stack, target["query"])
    filled = {column for row in rows for column, cell in row.items() if cell is not None}
    assert len(filled) > 1
    assert filled >= set(rows[0]) or "*" in target["query"]  # `*` has other assets' signals too


def test_the_dashboard_offers_every_asset(stack):
    [variable] = DASHBOARD["templating"]["list"]
    offered = [row["value"] for row in as_grafana_asks(stack, variable["query"])]
    assert offered == sorted(stack.plant.assets)


def test_grafana_s_alert_tells_worn_assets_from_healthy_ones(stack):
    [rule] = read_yaml("grafana/alerting/failure.yaml")["groups"][0]["rules"]
    query, _, threshold = (step["model"] for step in rule["data"])
    [limit] = threshold["conditions"][0]["evaluator"]["params"]
    risks = (row["last"] for row in as_grafana_asks(stack, query["query"]))
    risk = dict(zip(sorted(stack.plant.assets), risks, strict=True))
    assert risk["line-1"] < limit < risk["line-2"]


def test_grafana_s_alert_ends_when_an_asset_is_learning_again(influxd):
    influxd.create()
    minute = (time.time_ns() - START) // MINUTE - 10
    rows = [
        forecast(minute, 60.0, asset=asset, p_fail={"1d": 0.9}) for asset in ("cleaned", "worn")
    ]
    rows.append(forecast(minute + 1, math.nan, asset="cleaned", p_fail={"1d": math.nan}))
    sink = destination(f'[influxdb]\nurl = "{influxd.url}"')
    sink.send(sink.encode(Output(rows)))
    [rule] = read_yaml("grafana/alerting/failure.yaml")["groups"][0]["rules"]
    found = as_grafana_asks(SimpleNamespace(influxd=influxd), rule["data"][0]["model"]["query"])
    assert [row["last"] for row in found] == [0, 0.9]


def test_the_prometheus_rules_name_only_what_the_monitor_exposes(stack):
    promtool = [program("promtool"), "check", "metrics"]
    assert subprocess.run(promtool, input=stack.metrics, text=True).returncode == 0
    rules = " ".join(r["expr"] for r in read_yaml("prometheus/rules.yaml")["groups"][0]["rules"])
    named = set(re.findall(r"(?:borewatch|process)_\w+", rules))
    assert len(named) > 10
    assert named <= set(re.findall(r"^\w+", stack.metrics, re.MULTILINE))
    assert 'reason="duplicate"' in stack.metrics
    assert 'destination="influxdb"' in stack.metrics
