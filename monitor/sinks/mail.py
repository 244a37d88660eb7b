"""E-mail: one message for each alert that fires or resolves."""

import base64
import logging
import re
import smtplib
import time
from collections import deque
from collections.abc import Sequence
from contextlib import closing, suppress
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate
from typing import NamedTuple

from monitor.clients.failures import TIMEOUT_S, RefusedError, UnavailableError, unreachable
from monitor.config.notify import Email, Route
from monitor.errors import BorewatchError
from monitor.records import Event, iso_time
from monitor.sinks.destination import Firing, Notifier

logger = logging.getLogger(__name__)


_RETRY_EVERY_S, _RETRY_FOR_S = 60.0, 86_400.0
_MOST_OWED = 1000
_BLAMES_SETTINGS = re.compile(rb"relay|authenticat|send ?as", re.IGNORECASE)


class _Owed(NamedTuple):
    """A mail that the server took for some recipients, and not for these."""

    event: Event
    recipients: list[str]
    until: float


class MailNotifier(Notifier):
    """One bad address must not hold up the others' mail, so what is owed to it waits in memory."""

    def __init__(self, route: Route, target: Email) -> None:
        super().__init__(route)
        self._target, access = target, target.access
        self._context = access.tls.context() if access.tls else None
        self._password = access.password.reveal() if access.password else None
        self._owed: deque[_Owed] = deque()
        self._retried = time.monotonic()

    def notify(self, event: Event) -> None:
        try:
            left_out = self._send(event, self._target.recipients)
        except OSError as error:  # smtplib's errors are among these
            raise _failure(error) from None
        for recipient, answer in left_out.items():
            logger.warning("%s: no mail for %s yet: %s", self.name, recipient, _say(*answer))
        if left_out:
            self._owed.append(_Owed(event, list(left_out), time.monotonic() + _RETRY_FOR_S))
        if len(self._owed) > _MOST_OWED:
            self._drop_oldest()

    def tend(self, firing: Firing) -> None:
        """Try what is owed again, oldest first, until the server refuses someone."""
        if time.monotonic() - self._retried < _RETRY_EVERY_S:
            return
        self._retried = time.monotonic()
        while self._owed:
            event, recipients, until = self._owed[0]
            with suppress(OSError):
                recipients[:] = self._send(event, recipients)
            if recipients and time.monotonic() < until:
                return
            self._drop_oldest()

    def close(self) -> None:
        while self._owed:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        event, recipients, _ = self._owed.popleft()
        if recipients:
            names = ", ".join(recipients)
            logger.warning("%s: gave up a mail for %s: %s", self.name, names, event.message)

    def _send(self, event: Event, recipients: Sequence[str]) -> dict[str, tuple[int, bytes]]:
        """Returns the answer for each recipient that the server refused, where it took others."""
        target = self._target
        with closing(self._connect()) as server:
            if target.starttls:
                server.starttls(context=self._context)
            if target.access.username and self._password:
                _log_in(server, target.access.username, self._password)
            left_out = server.send_message(compose(event, target), target.sender, recipients)
            with suppress(OSError):  # the mail is taken, and must not be sent again
                server.quit()
        return left_out

    def _connect(self) -> smtplib.SMTP:
        host, port = self._target.host, self._target.port
        if self._context and not self._target.starttls:
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=self._context)
        return smtplib.SMTP(host, port, timeout=TIMEOUT_S)


def _log_in(server: smtplib.SMTP, username: str, password: str) -> None:
    """smtplib sends only ASCII, where RFC 4616 asks for UTF-8."""
    if (username + password).isascii():
        server.login(username, password)
        return
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        mechanism, answers = "PLAIN", [f"\0{username}\0{password}"]
    elif "LOGIN" in offered:
        mechanism, answers = "LOGIN", [username, password]
    else:
        raise smtplib.SMTPNotSupportedError
    code, said = server.docmd("AUTH", mechanism)
    for answer in answers:
        if code == 334:  # go on
            code, said = server.docmd(base64.b64encode(answer.encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, said)


def compose(event: Event, target: Email) -> MIMEText:
    body = f"{event.message}\n\nTime: {iso_time(event.time)}\nEvent: {event.id}\n"
    message = MIMEText(body)
    title = f"[Borewatch] {event.name} {event.state} on {event.asset} ({event.severity})"
    message["Subject"] = _header(title)  # type: ignore[assignment]
    message["From"] = target.sender
    message["To"] = ", ".join(target.recipients)
    message["Date"] = formatdate(localtime=True)
    # Mail systems drop a second copy with the same id.
    message["Message-ID"] = f"<{event.id}@{target.sender.partition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    return message


def _header(text: str) -> Header:
    """Text that looks like an encoded word is encoded itself, so that no reader decodes it."""
    text = "".join(c if c.isprintable() else " " for c in text)
    is_plain = text.isascii() and "=?" not in text
    return Header(text, "ascii" if is_plain else "utf-8", header_name="Subject")


def _failure(error: OSError) -> BorewatchError:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return UnavailableError("it refused the login. Check username and the password.")
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return UnavailableError("it offers no STARTTLS or no login. Check the scheme of smtp.")
    if isinstance(error, smtplib.SMTPRecipientsRefused):  # it has not seen the mail yet
        cause = _say(*min(error.recipients.values()))
        return UnavailableError(
            f"{cause} Check the addresses, and that it relays for this machine."
        )
    if not isinstance(error, smtplib.SMTPResponseException):
        return unreachable(error)
    code, said = error.smtp_code, error.smtp_error
    said = said.encode() if isinstance(said, str) else said
    # 530 asks for a login or TLS. Exchange tells only after the data that the sender lacks a right.
    is_curable = code < 500 or code == 530 or _BLAMES_SETTINGS.search(said)
    is_final = isinstance(error, smtplib.SMTPDataError) and not is_curable
    return RefusedError(_say(code, said)) if is_final else UnavailableError(_say(code, said))


def _say(code: int, said: bytes) -> str:
    return f"it answered {code} {str(said[:200]).removeprefix('b')}."
