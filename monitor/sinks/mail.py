"""E-mail: one message for each alert that fires or resolves."""

import logging
import smtplib
from contextlib import closing, suppress
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate

from monitor.clients.failures import TIMEOUT_S, RefusedError, UnavailableError, unreachable
from monitor.config.notify import Email, Route
from monitor.errors import BorewatchError
from monitor.records import Event, iso_time
from monitor.sinks.destination import Notifier

logger = logging.getLogger(__name__)


class MailNotifier(Notifier):
    def __init__(self, route: Route, target: Email) -> None:
        super().__init__(route)
        self._target, access = target, target.access
        self._context = access.tls.context() if access.tls else None
        self._password = access.password.reveal() if access.password else None

    def notify(self, event: Event) -> None:
        try:
            left_out = self._send(compose(event, self._target))
        except OSError as error:  # smtplib's errors are among these
            raise _failure(error) from None
        if left_out:
            logger.warning("%s: the server took no mail for %s.", self.name, ", ".join(left_out))

    def _send(self, message: MIMEText) -> list[str]:
        """Returns the recipients that the server refused, where it took others."""
        target = self._target
        with closing(self._connect()) as server:
            if target.starttls:
                server.starttls(context=self._context)
            if target.access.username and self._password:
                server.login(target.access.username, self._password)
            left_out = server.send_message(message, target.sender, target.recipients)
            with suppress(OSError):  # the mail is taken, and must not be sent again
                server.quit()
        return list(left_out)

    def _connect(self) -> smtplib.SMTP:
        host, port = self._target.host, self._target.port
        if self._context and not self._target.starttls:
            return smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_S, context=self._context)
        return smtplib.SMTP(host, port, timeout=TIMEOUT_S)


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
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, said = min(error.recipients.values())
    elif isinstance(error, smtplib.SMTPResponseException):
        code, said = error.smtp_code, error.smtp_error  # type: ignore[assignment]
    else:
        return unreachable(error)
    cause = f"it answered {code} {str(said[:200]).removeprefix('b')}."
    about_mail = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
    # 530 asks for a login or TLS, which the plant file can still give.
    is_final = about_mail and code >= 500 and code != 530
    return RefusedError(cause) if is_final else UnavailableError(cause)
