"""Passwords and tokens, which the plant file names but never holds."""

import os
from dataclasses import dataclass
from pathlib import Path

from monitor.config.table import Table
from monitor.errors import InputError


@dataclass(frozen=True, slots=True)
class Secret:
    """Where a secret is kept. It is read on use, so commands that go nowhere do not need it."""

    key: str
    """The plant file and key that named it, for errors."""
    variable: str | None = None
    file: Path | None = None

    def reveal(self) -> str:
        value = self._read().strip("\r\n")
        if not value:
            source = self.file or f"the environment variable {self.variable}"
            raise InputError(f"{self.key}: {source} is empty or not set. Put the secret there.")
        if not value.isprintable():
            raise InputError(f"{self.key}: the secret must be one line of text.")
        return value

    def _read(self) -> str:
        if self.file is None:
            return os.environ.get(self.variable or "", "")
        try:
            return self.file.read_text(encoding="utf-8-sig")
        except OSError as error:
            raise InputError(f"{self.key}: cannot read {self.file}: {error.strerror}.") from None
        except UnicodeDecodeError:
            raise InputError(f"{self.key}: save {self.file} as UTF-8.") from None


def secret_keys(name: str) -> tuple[str, str, str]:
    """The keys to allow for a secret. The bare name is among them so that it gets its own error."""
    return name, f"{name}_env", f"{name}_file"


def read_secret(table: Table, name: str) -> Secret | None:
    """The secret that `NAME_env` or `NAME_file` points to, if either is given."""
    _, variable, file = secret_keys(name)
    if name in table:
        table.fail(name, f"a secret does not belong in the plant file. Use {variable} or {file}.")
    if variable in table and file in table:
        table.fail(file, f"give {variable} or {file}, not both.")
    if file in table:
        return Secret(f"{table.file}: {table.name}.{file}", file=table.path(file))
    if variable not in table:
        return None
    if not table.text(variable).isidentifier():  # not shown: it may be the secret itself
        table.fail(variable, "must be the name of an environment variable, such as PLANT_SECRET.")
    return Secret(f"{table.file}: {table.name}.{variable}", variable=table.text(variable))
