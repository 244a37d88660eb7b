"""Whom a TLS connection trusts, and the certificate that it shows. Verification is always on."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from monitor.config.table import Table
from monitor.errors import InputError

if TYPE_CHECKING:
    import ssl

TLS_KEYS = ("ca_file", "cert_file", "key_file")


@dataclass(frozen=True, slots=True)
class Tls:
    """With no `ca_file`, the system's certificate authorities are trusted."""

    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def context(self) -> "ssl.SSLContext":
        import ssl

        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(
                f"{self.ca_file}: cannot load ca_file: {error.strerror}. It must be a PEM file."
            ) from None
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, self._refuse_passphrase)
            except OSError as error:
                raise InputError(
                    f"{self.cert_file}: cannot load cert_file and key_file: {error.strerror}. "
                    "They must be PEM files that belong together."
                ) from None
        return context

    def _refuse_passphrase(self) -> NoReturn:
        """OpenSSL would otherwise wait for someone to type it."""
        raise InputError(f"{self.key_file or self.cert_file}: remove the key's passphrase.")


def read_tls(table: Table, secure: bool) -> Tls | None:
    """The TLS settings of a section whose address is `secure`, and None for a plain one."""
    given = {key: table.path(key) for key in TLS_KEYS if key in table}
    if given and not secure:
        table.fail(next(iter(given)), "needs a url with TLS, such as mqtts:// or https://.")
    if "key_file" in given and "cert_file" not in given:
        table.fail("key_file", "needs cert_file beside it.")
    return Tls(**given) if secure else None
