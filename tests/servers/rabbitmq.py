"""A real RabbitMQ 4 with its MQTT plugin, and an Erlang port mapper of its own."""

import os
import subprocess

from tests.servers.conda import conda_tool
from tests.servers.process import Program
from tests.support import free_port


class RabbitMq(Program):
    """Clients need no login. `extra` is more lines of rabbitmq.conf."""

    def __init__(self, folder, extra=""):
        super().__init__(folder)
        self._prefix, self._extra = conda_tool("rabbitmq"), extra
        self._mapper, self._mapper_port = None, str(free_port())

    def start(self):
        epmd = [self._prefix / "bin/epmd", "-address", "127.0.0.1", "-port", self._mapper_port]
        self._mapper = subprocess.Popen(epmd)
        super().start()

    def stop(self):
        super().stop()
        if self._mapper:
            self._mapper.kill()
            self._mapper.wait()

    def command(self):
        (self.folder / "enabled_plugins").write_text("[rabbitmq_mqtt].")
        (self.folder / "rabbitmq.conf").write_text(
            "listeners.tcp = none\n"
            f"mqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            f"distribution.listener.interface = 127.0.0.1\n{self._extra}\n"
        )
        own = {
            "NODENAME": "test@localhost",
            "DIST_PORT": free_port(),
            "CONFIG_FILE": self.folder / "rabbitmq.conf",
            "ENABLED_PLUGINS_FILE": self.folder / "enabled_plugins",
            "MNESIA_BASE": self.folder / "data",
            "LOG_BASE": self.folder / "log",
            "SERVER_ADDITIONAL_ERL_ARGS": "-kernel inet_dist_use_interface {127,0,0,1} +sbwt none",
        }
        return [
            "env",
            f"HOME={self.folder}",
            f"PATH={self._prefix / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "ERL_EPMD_ADDRESS=127.0.0.1",
            f"ERL_EPMD_PORT={self._mapper_port}",
            *(f"RABBITMQ_{name}={value}" for name, value in own.items()),
            self._prefix / "bin/rabbitmq-server",
        ]
