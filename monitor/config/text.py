"""The text of a file that people edit, whatever their editor or spreadsheet saved it as."""

import codecs
from pathlib import Path

from monitor.errors import InputError


def read_text(file: Path, what: str) -> str:
    """Programs on Windows add a byte-order mark, or save UTF-16 or a code page."""
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read {what}: {error.strerror}.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", errors="replace")
    else:
        try:
            text = raw.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
