"""A log's bytes, whatever wraps and encodes them, as blocks of whole UTF-8 lines."""

import bz2
import codecs
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from monitor.errors import InputError

BLOCK = 1 << 22
_PACKERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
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


@contextmanager
def open_bytes(path: Path) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """The file as stored, whose position shows progress, and its unpacked content.

    Both can be rewound. The path `-` is standard input.
    """
    with ExitStack() as stack:
        try:
            stored = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"cannot read the log: {error.strerror}.") from None
        if not stored.seekable() or stored.tell():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stored, copy)
            stored = copy
        try:
            yield stored, _unpack(stored)
        except (
            EOFError,
            zlib.error,
            lzma.LZMAError,
            gzip.BadGzipFile,
            zipfile.BadZipFile,
        ) as error:
            raise InputError(
                f"the archive is damaged ({error}). Copy it again, or unpack it."
            ) from None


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


def _unpack(file: IO[bytes]) -> IO[bytes]:
    start = first_bytes(file, 8)
    for mark, unpack in _PACKERS.items():
        if start.startswith(mark):
            return cast(IO[bytes], unpack(file))  # type: ignore[operator]
    if start.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]
        if not {"[Content_Types].xml", "mimetype"} & set(names):  # those mark a workbook
            if len(names) != 1 or archive.getinfo(names[0]).flag_bits & 1:
                raise InputError("the archive holds several files, or is encrypted. Unpack it.")
            try:
                return archive.open(names[0])
            except (OSError, NotImplementedError) as error:
                raise zipfile.BadZipFile(error) from None
    return file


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
