"""Text in: unpacking and decoding what users save."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias, cast

from pgxframe.errors import DataError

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


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a file's bytes, unzipped if need be, and turn a failure to read them into an error that names it."""
    try:
        with open(path, "rb") as raw:
            # A pipe can be read only once.
            stream = raw if raw.seekable() else io.BytesIO(raw.read())
            zipped = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield cast(BinaryIO, gzip.GzipFile(fileobj=stream)) if zipped else stream
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def encoding_of(stream: BinaryIO, path: FilePath, named: str | None = None) -> str:
    """Return the encoding named, or that of Unicode with or without a byte-order mark, or of a legacy code page."""
    head = stream.read(_BLOCK)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if named is not None:
        try:
            "".encode(named)
        except LookupError:
            raise DataError(
                f"there is no text encoding {named!r}; try one such as cp1250, cp1251, gbk or shift_jis."
            ) from None
    # Western text has its accented letters one or two at a time.
    usual = ["utf-8"] if re.search(rb"[\x80-\xff]{4}", head) else ["utf-8", "cp1252"]
    for candidate in [marked] if marked else [named] if named else [] if b"\0" in head else usual:
        stream.seek(0)
        with contextlib.suppress(UnicodeDecodeError):
            for _ in codecs.iterdecode(iter(lambda: stream.read(_BLOCK), b""), candidate):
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
    stream.seek(0)
    return guess.encoding


def read_text(path: FilePath) -> str:
    """Return a file's text."""
    with reading(path) as stream:
        encoding = encoding_of(stream, path)
        return stream.read().decode(encoding, errors="replace")
