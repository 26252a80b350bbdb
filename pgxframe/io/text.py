"""Text in and out: decoding what users save, and writing files whole or not at all."""

import codecs
import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO, TypeAlias

from pgxframe.errors import DataError

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: FilePath) -> str:
    """Return a file's text, from Unicode with or without a byte-order mark, or a legacy code page."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}.") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    for candidate in [encoding] if encoding else [] if b"\0" in raw else ["utf-8", "cp1252"]:
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode(candidate)

    from charset_normalizer import from_bytes

    guess = from_bytes(raw).best()
    if guess is None or "\0" in str(guess):
        raise DataError(f"{path} is not a text file.")
    return str(guess)


def printable(text: str) -> str:
    """Return text with control characters spelt out, so that it cannot steer a terminal or split a row."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_safe(text: str) -> str:
    """Return a cell that a spreadsheet shows as text, and never runs as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", '"')) else text


@contextlib.contextmanager
def whole_file(path: FilePath) -> Iterator[TextIO]:
    """Yield a stream whose text reaches ``path`` only if the block ends without an error."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or a device must be written to, not replaced.
            with open(path, "w", encoding="utf-8", newline="") as stream:
                yield stream
            return
        target = Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".pgxframe-") as folder:
            draft = Path(folder, target.name)
            with draft.open("w", encoding="utf-8", newline="") as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}.") from None
