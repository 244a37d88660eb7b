"""A log's bytes, whatever wraps them."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from monitor.errors import InputError
from monitor.text import first_bytes

_PACKERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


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
