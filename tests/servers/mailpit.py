"""Mailpit, a mail server that keeps what it gets and can be told to refuse."""

from tests.servers.conda import conda_tool
from tests.servers.process import HttpProgram, listens
from tests.support import free_port


class Mailpit(HttpProgram):
    """It demands STARTTLS and a login."""

    ready = "/readyz"

    def __init__(self, folder, certificates, username, password):
        super().__init__(folder)
        self.smtp_port, self._certificates = free_port(), certificates
        (folder / "logins").write_text(f"{username}:{password}\n", encoding="utf-8")

    def command(self):
        return [
            conda_tool("mailpit") / "bin/mailpit",
            *("--disable-version-check", "--smtp-disable-rdns", "--enable-chaos"),
            *("--listen", f"127.0.0.1:{self.port}", "--smtp", f"127.0.0.1:{self.smtp_port}"),
            *("--database", self.folder / "mail.db", "--smtp-auth-file", self.folder / "logins"),
            *("--smtp-require-starttls", "--smtp-tls-cert", self._certificates.server),
            *("--smtp-tls-key", self._certificates.server_key),
        ]

    def refuse_recipients(self, code):
        """With this answer from now on, or with None no longer."""
        triggers = {"Recipient": {"ErrorCode": code, "Probability": 100}} if code else {}
        assert self.http.request("PUT", f"{self.url}/api/v1/chaos", json=triggers).status == 200

    def subjects(self):
        mails = self.http.request("GET", f"{self.url}/api/v1/messages").json()["messages"]
        return [mail["Subject"] for mail in mails]

    def _answers(self):
        return super()._answers() and listens(self.smtp_port)
