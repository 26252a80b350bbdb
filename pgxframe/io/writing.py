"""Text out: users' words kept as text, and files written whole or not at all."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from pgxframe.errors import DataError
from pgxframe.io.text import FilePath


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
def draft_of(path: FilePath) -> Iterator[Path]:
    """Yield a file to write, which becomes ``path`` only if the block ends without an error."""
    try:
        # A pipe or a device must be written to, not replaced.
        special = Path(path).exists() and not Path(path).is_file()
        target = Path(path) if special else Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=None if special else target.parent, prefix=".pgxframe-") as folder:
            draft = Path(folder, target.name)
            yield draft
            if special:
                with draft.open("rb") as source, target.open("wb") as stream:
                    shutil.copyfileobj(source, stream)
                return
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}.") from None


@contextlib.contextmanager
def whole_file(path: FilePath) -> Iterator[TextIO]:
    """Yield a stream whose text reaches ``path`` only if the block ends without an error."""
    with draft_of(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        yield stream
