"""Text in: opening and decoding what users save, up to a stated size."""

import codecs
import contextlib
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

import attrs

from pgxframe import limits
from pgxframe.errors import DataError
from pgxframe.io.formats import refuse_other_formats
from pgxframe.io.packing import rewindable, unpacked

FilePath: TypeAlias = str | os.PathLike[str]

_BLOCK = 2**20
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@attrs.frozen
class SizeLimit:
    """The most that a kind of file may hold, and what to do with one that holds more."""

    kind: str
    advice: str
    size: int
    lines: int | None = None


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a file's bytes, unpacked if need be, refusing a format that is known and not read."""
    origin = str(path)
    with (
        naming_failures(path),
        open(path, "rb") as raw,
        rewindable(raw, origin) as whole,
        unpacked(whole, origin) as stream,
    ):
        refuse_other_formats(stream, origin)
        yield stream


@contextlib.contextmanager
def naming_failures(path: FilePath) -> Iterator[None]:
    """Turn a failure to read a file into an error that names it."""
    try:
        yield
    except EOFError:
        raise DataError(f"{path} is truncated: its compressed data end too soon.") from None
    except (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def encoding_of(stream: BinaryIO, path: FilePath, named: str | None = None, limit: SizeLimit | None = None) -> str:
    """Return the encoding named, or that of Unicode with or without a byte-order mark, or of a legacy code page.

    This reads the whole file, far faster than its rows can be parsed, so it is also where ``limit`` is enforced.
    """
    head = stream.read(_BLOCK)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    for candidate in _candidates(head, marked, named):
        with contextlib.suppress(UnicodeError):
            for _ in codecs.iterdecode(_blocks(stream, path, limit), candidate):
                pass
            stream.seek(0)
            return candidate
    if named and not marked:
        raise DataError(f"{path} is not in the encoding {named}.")
    from charset_normalizer import from_bytes

    guess = from_bytes(head).best()
    if guess is None and not marked and b"\0" not in head:
        raise DataError(
            f"{path} is not Unicode, and its code page is unclear; name it with --encoding, or save it as UTF-8."
        )
    if marked or guess is None or "\0" in str(guess):
        raise DataError(f"{path} is not a text file, or is cut short.")
    # The guess saw only the start, so the rest has not been measured yet.
    if limit is not None:
        for _ in _blocks(stream, path, limit):
            pass
    stream.seek(0)
    return guess.encoding


def _candidates(head: bytes, marked: str | None, named: str | None) -> list[str]:
    """Return the encodings to try before guessing. A byte-order mark overrules the user."""
    if named is not None:
        try:
            "".encode(named)
        except LookupError:
            raise DataError(
                f"there is no text encoding {named!r}; try one such as cp1250, cp1251, gbk or shift_jis."
            ) from None
    if known := marked or named:
        return [known]
    if b"\0" in head:
        return []
    # Western text has its accented letters one or two at a time.
    western = head.isascii() or not re.search(rb"[\x80-\xff]{4}", head)
    return ["utf-8", "cp1252"] if western else ["utf-8"]


def _blocks(stream: BinaryIO, path: FilePath, limit: SizeLimit | None) -> Iterator[bytes]:
    """Yield a file from its start, and stop with an error as soon as it passes the limit."""
    stream.seek(0)
    size = lines = unbroken = 0
    while block := stream.read(_BLOCK):
        if limit is not None:
            line_end = b"\n" if b"\n" in block else b"\r"
            last_end = block.rfind(line_end)
            unbroken = unbroken + len(block) if last_end < 0 else len(block) - last_end - 1
            size += len(block)
            lines += block.count(line_end)
            _require_within(limit, path, size, lines, unbroken)
        yield block


def _require_within(limit: SizeLimit, path: FilePath, size: int, lines: int, unbroken: int) -> None:
    if unbroken > limits.MAX_LINE_BYTES:
        raise DataError(
            f"{path}, row {lines + 1} is longer than {limits.MAX_LINE_BYTES / 1e6:,g} MB, the limit for a line; "
            "check that the file is a table, with a line for each row."
        )
    if size > limit.size:
        raise DataError(f"{path} holds more than {limit.size / 1e6:,g} MB, the limit for {limit.kind}; {limit.advice}.")
    if limit.lines is not None and lines > limit.lines:
        raise DataError(f"{path} has more than {limit.lines:,} lines, the limit for {limit.kind}; {limit.advice}.")


def read_text(path: FilePath) -> str:
    """Return a file's text."""
    limit = SizeLimit("a file that is read at once", "check that it is the file you meant", limits.MAX_TEXT_BYTES)
    with reading(path) as stream:
        encoding = encoding_of(stream, path, limit=limit)
        return stream.read().decode(encoding, errors="replace")
