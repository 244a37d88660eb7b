"""A private certificate authority, with a certificate for 127.0.0.1 and one for a client."""

import subprocess

from tests.support import program

_NEW = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"


class Certificates:
    """The server's certificate does not name `localhost`, which so serves as a wrong host."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self.ca, key = self._issue("ca", "-addext", "keyUsage=critical,keyCertSign")
        signed = ("-CA", self.ca, "-CAkey", key, "-addext", "basicConstraints=CA:FALSE")
        self.server, self.server_key = self._issue(
            "server", *signed, "-addext", "subjectAltName=IP:127.0.0.1"
        )
        self.client, self.client_key = self._issue("client", *signed)

    def _issue(self, name, *options):
        certificate, key = self._folder / f"{name}.pem", self._folder / f"{name}.key"
        files = ("-subj", f"/CN={name}", "-out", certificate, "-keyout", key)
        command = [program("openssl"), *_NEW.split(), *files, *options]
        subprocess.run(command, check=True, capture_output=True)
        return certificate, key
