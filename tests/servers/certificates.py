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


class CertificatesOfTheManual:
    """Made as mosquitto-tls(7) describes: the authority states no key usage."""

    def __init__(self, folder):
        folder.mkdir(parents=True)
        self.ca, self.server = folder / "ca.crt", folder / "server.crt"
        self.server_key = folder / "server.key"
        (folder / "names").write_text("subjectAltName=IP:127.0.0.1")
        key = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
        for command in (
            f"req -new -x509 -extensions v3_ca {key} -keyout ca.key -out ca.crt -subj /CN=ca",
            f"req -new {key} -keyout server.key -out server.csr -subj /CN=server",
            "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt "
            "-days 2 -extfile names",
        ):
            arguments = [program("openssl"), *command.split()]
            subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
