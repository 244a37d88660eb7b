import email
import email.policy
import ssl
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from monitor.clients.failures import UnavailableError
from tests.results import event
from tests.servers.certificates import Certificates
from tests.servers.mailpit import Mailpit
from tests.sinks.delivery import delivering, destination
from tests.support import free_port


class Inbox:
    """Gives these answers to the first mails, and takes the rest."""

    def __init__(self, *answers):
        self._answers, self.mails, self.recipients = iter(answers), [], []
        self.not_relayed = set()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.not_relayed:
            return "554 5.7.1 Relay access denied"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.recipients = envelope.rcpt_tos
        return next(self._answers, "250 OK")


@contextmanager
def smtp_server(inbox, scheme="smtp", **options):
    """Yields the plant file's section for it."""
    server = Controller(inbox, hostname="127.0.0.1", port=free_port(), **options)
    server.start()
    try:
        yield (
            '[[notify]]\nemail = ["a@example.com", "b@example.com"]\nfrom = "bw@example.com"\n'
            f'smtp = "{scheme}://127.0.0.1:{server.port}"\n'
        )
    finally:
        server.stop()


def test_mail_is_sent_again_after_a_4xx_and_set_aside_after_a_5xx(tmp_path):
    inbox = Inbox("451 Try later", "250 OK", "554 Spam")
    with smtp_server(inbox) as section, delivering(tmp_path, section) as delivery:
        delivery.put(events=[event(0), event(1), event(2, state="resolved")])
        delivery.drain()
    first, again, _, last = inbox.mails
    assert first["Message-ID"] == again["Message-ID"] != last["Message-ID"]
    assert last["Subject"] == "[Borewatch] clean-soon resolved on line (warning)"
    assert last.get_content().startswith("Clean it.")
    assert inbox.recipients == ["a@example.com", "b@example.com"]
    assert delivery.sender.refused == 1


def test_mail_waits_until_the_server_is_made_to_relay_it(tmp_path):
    inbox = Inbox("550 5.7.60 Client does not have permissions to send as this sender")
    inbox.not_relayed = {"a@example.com", "b@example.com"}
    with smtp_server(inbox) as section, delivering(tmp_path, section) as delivery:
        delivery.put(events=[event()])
        assert "Relay access denied" in delivery.problem()
        inbox.not_relayed = set()
        delivery.drain()
    assert (len(inbox.mails), delivery.sender.sent, delivery.sender.refused) == (2, 1, 0)


def test_mailpit_takes_a_password_that_is_not_ascii_and_mail_that_it_first_refused(
    tmp_path, monkeypatch
):
    certificates = Certificates(tmp_path / "tls")
    monkeypatch.setenv("SMTP", "Jäger€2")
    with Mailpit(tmp_path / "mailpit", certificates, "me", "Jäger€2") as server:
        section = (
            '[[notify]]\nemail = ["a@example.com"]\nfrom = "bw@example.com"\n'
            f'smtp = "smtp+starttls://127.0.0.1:{server.smtp_port}"\n'
            f'username = "me"\npassword_env = "SMTP"\nca_file = "{certificates.ca}"'
        )
        server.refuse_recipients(554)
        with delivering(tmp_path, section) as delivery:
            delivery.put(events=[event()])
            assert "it answered 554" in delivery.problem()
            server.refuse_recipients(None)
            delivery.drain()
        assert server.subjects() == ["[Borewatch] clean-soon firing on line (warning)"]


def test_one_refused_recipient_delays_no_other_and_gets_the_mail_later(monkeypatch):
    monkeypatch.setattr("monitor.sinks.mail._RETRY_EVERY_S", 0)
    inbox = Inbox()
    inbox.not_relayed = {"b@example.com"}
    with smtp_server(inbox) as section:
        notifier = destination(section)
        notifier.notify(event())
        notifier.tend(list)
        assert inbox.recipients == ["a@example.com"]
        inbox.not_relayed = set()
        notifier.tend(list)
        notifier.tend(list)
    assert (len(inbox.mails), inbox.recipients) == (2, ["b@example.com"])


def test_owed_mail_that_is_given_up_is_logged(monkeypatch, caplog):
    monkeypatch.setattr("monitor.sinks.mail._MOST_OWED", 1)
    inbox = Inbox()
    inbox.not_relayed = {"b@example.com"}
    with smtp_server(inbox) as section:
        notifier = destination(section)
        notifier.notify(event(message="pushed out"))
        notifier.notify(event(message="left at the stop"))
        notifier.close()
    assert [line.partition("gave up ")[2] for line in caplog.messages if "gave up" in line] == [
        "a mail for b@example.com: pushed out",
        "a mail for b@example.com: left at the stop",
    ]


@pytest.mark.parametrize(
    "name", ["Süd 線 " * 20 + "1", "a\nBcc: c@example.com", "a =?utf-8?q?=0ABcc:_c@example.com?="]
)
def test_users_text_stays_text_in_headers(name):
    inbox = Inbox()
    with smtp_server(inbox) as section:
        destination(section).notify(event(asset=name, message="0.2 m²"))
    [mail] = inbox.mails
    assert name.replace("\n", " ") in mail["Subject"]
    assert "Bcc" not in mail
    assert mail.get_content().startswith("0.2 m²")


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(
    ("scheme", "password", "not_offered"),
    [
        ("smtp+starttls", "hunter2", []),
        ("smtps", "hunter2", []),
        ("smtp+starttls", "Jäger€2", ["LOGIN"]),
        ("smtps", "Jäger€2", ["PLAIN"]),
    ],
)
def test_a_login_goes_over_verified_tls(tmp_path, monkeypatch, scheme, password, not_offered):
    certificates, inbox = Certificates(tmp_path), Inbox()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificates.server, certificates.server_key)
    tls = {"ssl_context" if scheme == "smtps" else "tls_context": context}

    def authenticator(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == password.encode(), handled=False)

    options = {"authenticator": authenticator, "auth_require_tls": scheme != "smtps", **tls}
    with smtp_server(inbox, scheme, auth_exclude_mechanism=not_offered, **options) as section:
        section += 'username = "me"\npassword_env = "SMTP"\n'
        trusting = f"{section}ca_file = '{certificates.ca}'"
        monkeypatch.setenv("SMTP", f"not {password}")
        with pytest.raises(UnavailableError, match="certificate is not trusted"):
            destination(section).notify(event())
        with pytest.raises(UnavailableError, match="refused the login"):
            destination(trusting).notify(event())
        monkeypatch.setenv("SMTP", password)
        destination(trusting).notify(event())
    assert len(inbox.mails) == 1
