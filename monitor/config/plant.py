"""The whole plant file."""

import codecs
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from monitor.config.alerts import Rule, read_alerts, with_rule_horizons
from monitor.config.assets import AssetSpec, read_asset
from monitor.config.influxdb import InfluxOptions, read_influxdb
from monitor.config.logs import LogOptions, read_log_options
from monitor.config.mqtt import MqttOptions, read_mqtt
from monitor.config.notify import Route, read_notify
from monitor.config.store import StoreOptions, read_store
from monitor.config.table import Table
from monitor.config.web import WebSpec, read_web
from monitor.errors import InputError, suggest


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
    web: WebSpec | None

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
    try:
        return parse_plant(_decode(file.read_bytes()), file)
    except OSError as error:
        raise InputError(f"{file}: cannot read the plant file: {error.strerror}.") from None


def parse_plant(text: str, file: Path = Path("plant.toml")) -> Plant:
    """Validate the text of a plant file, whose relative paths start beside `file`."""
    try:
        root = Table(tomllib.loads(text), file)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid TOML: {error}.{_toml_cure(text)}") from None
    root.allow("assets", "alerts", "notify", "mqtt", "store", "log", "influxdb", "web")
    listed = root.table("assets")
    assets = {name: read_asset(listed, name) for name in listed}
    if not assets:
        root.fail("assets", "add at least one [assets.ID]; `borewatch init LOG` drafts one.")
    alerts = read_alerts(root.tables("alerts"), assets)
    return Plant(
        file=file,
        assets={name: with_rule_horizons(asset, alerts) for name, asset in assets.items()},
        alerts=alerts,
        notify=read_notify(root.tables("notify")),
        mqtt=read_mqtt(root.table("mqtt")),
        store=read_store(root.table("store")),
        log=read_log_options(root.table("log")),
        influxdb=read_influxdb(root.table("influxdb")) if "influxdb" in root else None,
        web=read_web(root.table("web")) if "web" in root else None,
    )


def _decode(raw: bytes) -> str:
    """Editors on Windows add a byte-order mark, or save UTF-16 or a code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _toml_cure(text: str) -> str:
    if set(text) & set("“”‘’"):
        return ' Replace curly quotes with straight ones (").'
    return ' A quantity goes in quotes, as in "16 m^2", and a path with \\ in single quotes.'
