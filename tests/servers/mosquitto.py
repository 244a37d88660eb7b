"""A real mosquitto with the settings in `deploy/`, and clients to talk to it."""

import getpass
import signal
import subprocess
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.servers.process import Program
from tests.support import ROOT, program, wait_for


class Mosquitto(Program):
    """`login` is a name and a password. `certificates` turns TLS on. `extra` is more settings."""

    def __init__(self, folder, login=None, certificates=None, extra=""):
        super().__init__(folder)
        self.url = f"{'mqtts' if certificates else 'mqtt'}://127.0.0.1:{self.port}"
        self._settings = [
            (ROOT / "deploy/mosquitto.conf").read_text(),
            f"user {getpass.getuser()}",
            f"persistence_location {folder}/",
            f"listener {self.port} 127.0.0.1",
            f"password_file {self._passwords(*login)}" if login else "allow_anonymous true",
            extra,
        ]
        if certificates:
            self._settings += [
                f"cafile {certificates.ca}",
                f"certfile {certificates.server}",
                f"keyfile {certificates.server_key}",
            ]

    def command(self):
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(self._settings) + "\n")
        return [program("mosquitto"), "-c", str(config)]

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    def forget(self):
        """Lose all sessions and retained messages. The broker must be stopped."""
        (self.folder / "mosquitto.db").unlink(missing_ok=True)

    def _passwords(self, name, password):
        file = self.folder / "passwords"
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", file, name, password], check=True)
        return file


@contextmanager
def connected(port, client=None):
    """A paho client with its own thread, once the broker has accepted it."""
    client = client or Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        wait_for(client.is_connected, "the broker to accept a client")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def publish(port, messages, client=None, **options):
    """Publish (topic, payload) pairs in order at QoS 1, and return once the broker has them."""
    with connected(port, client) as client:
        for sent in [client.publish(*message, qos=1, **options) for message in messages]:
            sent.wait_for_publish(60)
            assert sent.is_published()


@contextmanager
def listening(port, topic):
    """The latest payload of each topic that matches, in a dictionary that keeps filling."""
    latest, subscribed = {}, []
    with connected(port) as client:
        client.on_message = lambda _, __, message: latest.update({message.topic: message.payload})
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.subscribe(topic, qos=1)
        wait_for(lambda: subscribed, "the subscription")
        yield latest
