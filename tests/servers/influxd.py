"""A real InfluxDB 1.x."""

import urllib3

from tests.servers.process import HttpProgram
from tests.support import free_port, program


class Influxd(HttpProgram):
    """`login` is an administrator's name and password. `certificates` turns TLS on."""

    ready = "/ping"

    def __init__(self, folder, login=None, certificates=None):
        super().__init__(folder)
        self._login, self._certificates = login, certificates
        if certificates:
            self.url = self.url.replace("http", "https")
            self.http = urllib3.PoolManager(retries=False, ca_certs=str(certificates.ca))

    def __enter__(self):
        self.start()
        if self._login:
            self.query("CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self._login))
        return self

    def command(self):
        tls = self._certificates
        config = self.folder / "influxdb.conf"
        config.write_text(f"""
            reporting-enabled = false
            bind-address = "127.0.0.1:{free_port()}"
            [meta]
            dir = "{self.folder}/meta"
            [data]
            dir = "{self.folder}/data"
            wal-dir = "{self.folder}/wal"
            [monitor]
            store-enabled = false
            [http]
            bind-address = "127.0.0.1:{self.port}"
            log-enabled = false
            auth-enabled = {str(bool(self._login)).lower()}
            https-enabled = {str(bool(tls)).lower()}
            https-certificate = "{tls.server if tls else ""}"
            https-private-key = "{tls.server_key if tls else ""}"
        """)
        return [program("influxd"), "-config", str(config)]

    def create(self, database="borewatch"):
        self.query(f'CREATE DATABASE "{database}"')

    def query(self, influxql, database="borewatch"):
        """The rows that a statement gives, as dictionaries, with times in nanoseconds."""
        fields = {"q": influxql, "db": database, "epoch": "ns"}
        headers = urllib3.make_headers(basic_auth=":".join(self._login)) if self._login else {}
        answer = self.http.request(
            "POST", f"{self.url}/query", fields=fields, headers=headers, encode_multipart=False
        )
        [result] = answer.json()["results"]
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]
