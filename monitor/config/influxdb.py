"""`[influxdb]`: the time-series database that gets forecasts, readings and events."""

from dataclasses import dataclass

from monitor.config.endpoint import ACCESS_KEYS, HTTP, Access, read_access, read_server
from monitor.config.table import Table


@dataclass(frozen=True, slots=True)
class InfluxOptions:
    url: str
    bucket: str
    """On 1.x the database, or `database/retention-policy`."""
    org: str | None
    access: Access


def read_influxdb(table: Table) -> InfluxOptions:
    table.allow("url", "bucket", "org", *ACCESS_KEYS)
    url = read_server(table, "url", HTTP)
    bucket, org = table.text("bucket", "borewatch"), table.optional_text("org")
    for key, name in (("bucket", bucket), ("org", org)):
        if name is not None and not (name and name.isprintable()):
            table.fail(key, "must be a name on one line.")
    return InfluxOptions(url.geturl(), bucket, org, read_access(table, url.scheme == "https"))
