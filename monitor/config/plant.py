"""The whole plant file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from monitor.config.alerts import Rule, read_alerts, with_rule_horizons
from monitor.config.assets import AssetSpec
from monitor.config.fleet import read_assets
from monitor.config.influxdb import InfluxOptions, read_influxdb
from monitor.config.kafka import KafkaOptions, read_kafka
from monitor.config.logs import LogOptions, read_log_options
from monitor.config.mqtt import MqttOptions, read_mqtt
from monitor.config.notify import Route, read_notify
from monitor.config.planning import Planning, read_planning
from monitor.config.store import StoreOptions, read_store
from monitor.config.table import Table
from monitor.config.web import WebOptions, read_web
from monitor.errors import InputError, suggest
from monitor.text import read_text


@dataclass(frozen=True)
class Plant:
    file: Path
    assets: Mapping[str, AssetSpec]
    alerts: tuple[Rule, ...]
    notify: tuple[Route, ...]
    mqtt: MqttOptions
    store: StoreOptions
    log: LogOptions
    influxdb: InfluxOptions | None
    web: WebOptions | None
    kafka: KafkaOptions | None
    planning: Planning = field(default_factory=Planning)

    def asset(self, name: str | None) -> AssetSpec:
        """The asset of that name, or the only one."""
        if name is None and len(self.assets) == 1:
            return next(iter(self.assets.values()))
        if name is None:
            raise InputError(
                f"{self.file} has several assets: name one with --asset. {suggest('', self.assets)}"
            )
        if name not in self.assets:
            raise InputError(f"{self.file} has no asset {name!r}. {suggest(name, self.assets)}")
        return self.assets[name]


def load_plant(file: str | Path) -> Plant:
    """Read and validate a plant file."""
    file = Path(file)
    return parse_plant(read_text(file, "the plant file"), file)


def parse_plant(text: str, file: Path = Path("plant.toml")) -> Plant:
    """Validate the text of a plant file, whose relative paths start beside `file`."""
    try:
        root = Table(tomllib.loads(text), file)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}.{_toml_cure(text)}") from None
    root.allow(
        *("assets", "templates", "fleet", "alerts", "notify", "planning"),
        *("mqtt", "store", "log", "influxdb", "web", "kafka"),
    )
    assets = read_assets(root)
    alerts = read_alerts(root.tables("alerts"), assets)
    log = read_log_options(root.table("log"))
    return Plant(
        file=file,
        assets={name: with_rule_horizons(asset, alerts) for name, asset in assets.items()},
        alerts=alerts,
        notify=read_notify(root.tables("notify")),
        mqtt=read_mqtt(root.table("mqtt")),
        store=read_store(root.table("store")),
        log=log,
        influxdb=read_influxdb(root.table("influxdb")) if "influxdb" in root else None,
        web=read_web(root.table("web")) if "web" in root else None,
        kafka=read_kafka(root.table("kafka")) if "kafka" in root else None,
        planning=read_planning(root.table("planning"), log.timezone),
    )


def _toml_cure(text: str) -> str:
    if set(text) & set("“”‘’"):
        return ' Replace curly quotes with straight ones (").'
    return ' A quantity goes in quotes, as in "16 m^2", and a path with \\ in single quotes.'
