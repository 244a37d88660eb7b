"""The text of a user's file, whatever their editor, spreadsheet or logger saved it as."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from monitor.errors import InputError

BLOCK = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "mac-roman", "gbk", "cp932", "cp949", "cp950"),
)
# A byte that is not UTF-8 is taken from the Western code page, the commonest by far.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_MOST_CONTROL = 0.02  # of the characters; packed or random bytes have four times as many


def read_text(file: Path, what: str) -> str:
    """All of a small file, read as a log would be."""
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read {what}: {error.strerror}.") from None
    return b"".join(text_blocks(io.BytesIO(raw), (), len(raw))).decode()


def is_binary(text: str) -> bool:
    return len(_CONTROL.findall(text)) > _MOST_CONTROL * len(text)


def first_bytes(file: IO[bytes], count: int) -> bytes:
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start


def text_blocks(file: IO[bytes], names: Collection[str], size: int = BLOCK) -> Iterator[bytes]:
    """UTF-8 with `\\n` line ends. A last line that has no line end comes as a block of its own.

    A code page leaves no mark, so the one that spells the plant file's `names` is chosen.
    """
    wide = _wide_encoding(first_bytes(file, 400))
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    foreign = [name for name in names if not name.isascii()]
    page, rest = None, b""
    while block := file.read(size):
        block = rest + (decoder.decode(block).encode() if decoder else block)
        end = block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1
        block, rest = block[:end], block[end:]
        if len(rest) > 1 << 28:
            raise InputError("it has no line ends, so it is not a table of readings.")
        page = page or _code_page(block, foreign)
        if block:
            yield _tidy(block, page)
    if rest := _tidy(rest, page).rstrip(b"\x1a"):
        yield rest


def _wide_encoding(start: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if marked or abs(even - odd) <= len(start) / 4:
        return marked
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(block: bytes, names: Collection[str]) -> str | None:
    if names and not block.isascii():
        for page in _CODE_PAGES:
            for name in names:
                with suppress(UnicodeEncodeError):
                    if name.encode(page) in block:
                        return page
    return None


def _tidy(block: bytes, page: str | None) -> bytes:
    if not block.isascii():
        text = block.decode(page or "utf-8", "surrogateescape")
        try:
            block = text.encode()
        except UnicodeEncodeError:
            block = text.translate(_WESTERN).encode(errors="replace")
        block = block.replace(codecs.BOM_UTF8, b"").replace("\xa0".encode(), b" ")
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block.replace(b"\0", b"") if b"\0" in block else block
