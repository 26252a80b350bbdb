"""Getting at a file's bytes: through a pipe, a zip archive, or gzip, xz or bzip2 compression."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO, cast

from pgxframe import limits
from pgxframe.errors import DataError

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
"""An archive with files, and one with none."""
_ENCRYPTED = 0x1
_BLOCK = 2**20


def start_of(stream: BinaryIO, size: int) -> bytes:
    """Return a stream's first bytes, and leave it at its start."""
    start = stream.read(size)
    stream.seek(0)
    return start


class _KeptPipe(io.RawIOBase):
    """A pipe that can be read again. It is drawn on only as needed, so a reader can give up on an endless one."""

    def __init__(self, pipe: BinaryIO, kept: IO[bytes], origin: str) -> None:
        self._pipe, self._kept, self._origin = pipe, kept, origin
        self._size = self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._draw(self._position + len(buffer))
        self._kept.seek(self._position)
        found = self._kept.read(len(buffer))
        buffer[: len(found)] = found
        self._position += len(found)
        return len(found)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._draw(limits.MAX_PIPE_BYTES + 1)
        start = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}[whence]
        self._position = max(start + offset, 0)
        return self._position

    def _draw(self, wanted: int) -> None:
        while self._size < wanted and (block := self._pipe.read(_BLOCK)):
            self._kept.seek(self._size)
            self._size += self._kept.write(block)
            if self._size > limits.MAX_PIPE_BYTES:
                raise DataError(
                    f"{self._origin} gives more than {limits.MAX_PIPE_BYTES / 1e6:,g} MB, the limit for a pipe; "
                    "save the data to a file, and give its name."
                )


@contextlib.contextmanager
def rewindable(stream: BinaryIO, origin: str) -> Iterator[BinaryIO]:
    """Yield a stream that can be read more than once, which a pipe cannot."""
    if stream.seekable():
        yield stream
        return
    with tempfile.SpooledTemporaryFile(16 * _BLOCK) as kept:
        yield io.BufferedReader(_KeptPipe(stream, kept, origin))


@contextlib.contextmanager
def unpacked(stream: BinaryIO, origin: str) -> Iterator[BinaryIO]:
    """Yield the file inside an archive or a compressed file, and any other file as it is. Names do not count."""
    with contextlib.ExitStack() as opened:
        if start_of(stream, 4) in ZIP_SIGNATURES:
            archive = opened.enter_context(open_zip(stream, origin))
            if workbook_kind(archive) is None:
                stream = cast(BinaryIO, opened.enter_context(_only_member(archive, origin)))
            stream.seek(0)
        start = start_of(stream, 10)
        if start.startswith(b"\x1f\x8b"):
            stream = cast(BinaryIO, opened.enter_context(gzip.GzipFile(fileobj=stream, mode="rb")))
        elif start.startswith(b"\xfd7zXZ\0"):
            stream = cast(BinaryIO, opened.enter_context(lzma.LZMAFile(stream)))
        elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", start):
            stream = cast(BinaryIO, opened.enter_context(bz2.BZ2File(stream)))
        yield stream


def open_zip(stream: BinaryIO, origin: str) -> zipfile.ZipFile:
    """Return a zip archive, which may be a workbook."""
    try:
        return zipfile.ZipFile(stream)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise DataError(
            f"{origin} starts as a workbook or a zip archive does, but is damaged or cut short; copy or save it again."
        ) from None


def workbook_kind(archive: zipfile.ZipFile) -> str | None:
    """Return xlsx, xlsb or ods for an archive that is a workbook."""
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "xl/workbook.bin" in names:
        return "xlsb"
    return "ods" if {"mimetype", "meta-inf/manifest.xml"} <= names else None


def _only_member(archive: zipfile.ZipFile, origin: str) -> IO[bytes]:
    if "[Content_Types].xml" in archive.namelist():
        raise DataError(f"{origin} is an Office document, not a workbook; copy its table into a CSV or xlsx file.")
    # macOS adds hidden files, such as .DS_Store and __MACOSX/._name, to what it zips.
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if not members:
        raise DataError(f"{origin} is a zip archive with no file in it.")
    if len(members) > 1:
        some = ", ".join(member.filename for member in members[:5]) + (", ..." if len(members) > 5 else "")
        raise DataError(
            f"{origin} is a zip archive of {len(members)} files ({some}); unzip it, and give the one to read."
        )
    if members[0].flag_bits & _ENCRYPTED:
        raise DataError(f"{origin} is a zip archive with a password; unzip it, and give the file inside.")
    try:
        return archive.open(members[0])
    except NotImplementedError:
        raise DataError(
            f"{origin} is a zip archive packed by a method that cannot be read; unzip it, and give the file inside."
        ) from None
