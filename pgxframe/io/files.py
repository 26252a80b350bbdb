"""Opening a user's file, and finding the reader of its format."""

import contextlib
import functools
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from pgxframe.contracts.reader import DataFile, Reader
from pgxframe.errors import DataError, PluginError
from pgxframe.io.packing import rewindable, unpacked
from pgxframe.io.text import FilePath, naming_failures
from pgxframe.registry import installed, is_built_in

_START_BYTES = 2**16


def data_file(path: FilePath, cleanup: contextlib.ExitStack, **said: Any) -> DataFile:
    """Return a file as readers are given it. A pipe is kept, so that it can be looked into and then read."""
    path, kept = Path(path), None
    with naming_failures(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            kept = cleanup.enter_context(rewindable(cleanup.enter_context(path.open("rb")), str(path)))
    opener = functools.partial(_opened, path, kept)
    try:
        with opener() as stream:
            start = stream.read(_START_BYTES)
    except DataError:
        # A reader may know the packing, or the other files that this name stands for. If none does, it fails again.
        start = b""
    return DataFile(path=path, start=start, opener=opener, cleanup=cleanup, **said)


@contextlib.contextmanager
def _opened(path: Path, kept: BinaryIO | None) -> Iterator[BinaryIO]:
    with (
        naming_failures(path),
        path.open("rb") if kept is None else io.BufferedReader(_Borrowed(kept)) as raw,
        unpacked(raw, str(path)) as stream,
    ):
        yield stream


class _Borrowed(io.RawIOBase):
    """A stream from its start, which stays open when its borrower closes it."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        stream.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        found = self._stream.read(len(buffer))
        buffer[: len(found)] = found
        return len(found)


def readers() -> list[Reader]:
    return [entry.component() for entry in installed().of_kind(Reader.kind) if issubclass(entry.component, Reader)]


def reader_of(file: DataFile, tables_only: bool = False) -> Reader:
    """Return the reader of a file: a third party's before a built-in one, and a last resort after both.

    With ``tables_only``, a built-in reader of genotypes is passed over, so that a .fam file can serve as phenotypes.
    """
    candidates = [
        reader for reader in readers() if reader.holds == "table" or not (tables_only and is_built_in(reader))
    ]
    claims = [reader for reader in candidates if reader.recognises(file)]
    if not claims:
        raise DataError(f"no installed reader knows the format of {file.path}.")

    def rank(reader: Reader) -> tuple[bool, bool]:
        return reader.last_resort, is_built_in(reader)

    first, *others = sorted(claims, key=rank)
    if others and rank(others[0]) == rank(first) and not is_built_in(first):
        raise PluginError(f"the readers {first.name!r} and {others[0].name!r} both claim {file.path}; uninstall one.")
    return first
