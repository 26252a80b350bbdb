"""Text out: users' words kept as text, and files written whole or not at all."""

import contextlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from pgxframe.errors import DataError
from pgxframe.io.text import FilePath

_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")
_MOST_LINKS = 40
"""Linux follows no more symbolic links than this in one name."""
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def printable(text: str) -> str:
    """Return text with control characters spelt out, so that it cannot steer a terminal or split a row."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(text: str) -> str:
    """Return a cell that a spreadsheet shows as text, and never runs as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", '"')) else text


def _descriptor(path: FilePath) -> int | None:
    """Return the number of the stream of this process that a name such as /dev/stdout stands for."""
    folders = {os.path.realpath(folder) for folder in _DESCRIPTOR_FOLDERS if os.path.isdir(folder)}
    name = Path(path)
    # Links are followed one at a time, because the last leads past the stream to the file that it was redirected to.
    for _ in range(_MOST_LINKS):
        if name.name.isdecimal() and os.path.realpath(name.parent) in folders:
            return int(name.name)
        if not os.path.islink(name):
            break
        name = name.parent / name.readlink()
    return None


def is_stream(path: FilePath) -> bool:
    """Return whether a name is that of a pipe, a device or an open stream, which is written to and never replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def same_file(first: FilePath, second: FilePath) -> bool:
    """Return whether two names lead to one file, which need not exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        # One terminal may well be both read and written.
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


@contextlib.contextmanager
def writing_to(path: FilePath) -> Iterator[None]:
    """Turn the system's errors in the block, such as a full disk, into one that names the file."""
    try:
        yield
    except BrokenPipeError:
        # A reader that has seen enough, as `head` has, is no fault of the output.
        raise
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}.") from None


def require_writable(output: FilePath, inputs: Iterable[FilePath]) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if not os.fspath(output):
        raise DataError("the name of the output is empty; name a file.")
    if os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep)):
        raise DataError(f"cannot write {output}: it is a folder.")
    if any(os.path.isfile(given) and same_file(output, given) for given in inputs):
        raise DataError(f"{output} is an input of this command; write to another file.")
    with writing_to(output):
        if (descriptor := _descriptor(output)) is not None:
            _require_open(output, descriptor)
            return
        if not is_stream(output):
            _require_folder(output)
        if _is_read_only(output):
            raise DataError(f"cannot write {output}: it is read-only; make it writable, or write to another file.")


def _require_open(output: FilePath, descriptor: int) -> None:
    import fcntl

    if not os.path.exists(output) or (fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE) == os.O_RDONLY:
        raise DataError(f"cannot write {output}: that stream is not open for writing; redirect it, or name a file.")


def _require_folder(output: FilePath) -> None:
    """The draft is made beside the file that the name leads to, so that folder must take new files."""
    folder = Path(os.path.realpath(output) if os.path.islink(output) else output).parent
    if not os.path.isdir(folder):
        raise DataError(f"cannot write {output}: there is no folder {folder}.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise DataError(f"cannot write {output}: the folder {folder} is read-only; write to another folder.")


def _is_read_only(path: FilePath) -> bool:
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return False
    # Renaming a draft ignores the permissions of the file it replaces, and os.access lets root write anything.
    return not mode & _WRITE_BITS or not os.access(path, os.W_OK)


def _opened_stream(path: FilePath) -> BinaryIO:
    descriptor = _descriptor(path)
    if descriptor is None:
        return open(path, "wb")
    # What was printed earlier comes first. Opening the name anew would empty a file that the stream appends to.
    for printed in (sys.stdout, sys.stderr):
        if printed is not None:
            printed.flush()
    return open(descriptor, "wb", closefd=False)


@contextlib.contextmanager
def draft_of(path: FilePath) -> Iterator[Path]:
    """Yield a file to write, which becomes ``path`` only if the block ends without an error."""
    require_writable(path, [])
    with writing_to(path), _draft_of_stream(path) if is_stream(path) else _draft_of_file(path) as draft:
        yield draft


@contextlib.contextmanager
def _draft_of_stream(path: FilePath) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".pgxframe-") as folder:
        draft = Path(folder, Path(path).name)
        yield draft
        with draft.open("rb") as source, _opened_stream(path) as stream:
            shutil.copyfileobj(source, stream)


@contextlib.contextmanager
def _draft_of_file(path: FilePath) -> Iterator[Path]:
    target = Path(path).resolve()
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pgxframe-") as folder:
        draft = Path(folder, target.name)
        yield draft
        # The file may have been protected while the work went on.
        require_writable(path, [])
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


@contextlib.contextmanager
def whole_file(path: FilePath) -> Iterator[TextIO]:
    """Yield a stream whose text reaches ``path`` only if the block ends without an error."""
    with draft_of(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        yield stream
