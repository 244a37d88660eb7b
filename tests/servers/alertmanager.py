"""A real Prometheus Alertmanager, which passes its notifications on to a webhook."""

from tests.servers.process import HttpProgram
from tests.support import program


class Alertmanager(HttpProgram):
    ready = "/-/ready"

    def __init__(self, folder, webhook):
        super().__init__(folder)
        self._webhook = webhook

    def command(self):
        config = self.folder / "alertmanager.yml"
        config.write_text(
            "global: {resolve_timeout: 1s}\n"
            "route: {receiver: hook, group_wait: 10ms, group_interval: 100ms}\n"
            f"receivers: [{{name: hook, webhook_configs: [{{url: '{self._webhook}'}}]}}]\n"
        )
        return [
            program("prometheus-alertmanager"),
            f"--config.file={config}",
            f"--storage.path={self.folder}",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--cluster.listen-address=",
        ]

    def alerts(self):
        """Those that fire now."""
        return self.http.request("GET", f"{self.url}/api/v2/alerts").json()
