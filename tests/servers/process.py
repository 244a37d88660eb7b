"""A server program on loopback that a test starts, stops and starts again."""

import socket
import subprocess

import urllib3

from tests.support import free_port, wait_for


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Program:
    """Subclasses give `command()`. It has started once its port takes a connection."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self._process = None
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        with (self.folder / "server.log").open("ab") as log:
            self._process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        try:
            wait_for(self._has_started, f"{type(self).__name__} to start")
        except BaseException:
            self.stop()
            raise

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()
        self._process = None

    def _has_started(self):
        assert self._process.poll() is None, (self.folder / "server.log").read_text()
        return self._answers()

    def _answers(self):
        return listens(self.port)


class HttpProgram(Program):
    """It has started once the path `ready` answers."""

    ready = "/"

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = urllib3.PoolManager(retries=False, timeout=30)

    def _answers(self):
        try:
            return self.http.request("GET", self.url + self.ready).status < 300
        except urllib3.exceptions.HTTPError:
            return False
