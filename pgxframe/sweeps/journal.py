"""The finished rows of a sweep, kept on disk as they come so that it can resume."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from pgxframe.errors import DataError
from pgxframe.io.text import FilePath
from pgxframe.io.writing import writing_to


class Journal:
    """A line of JSON per row, beside the output. Its name holds a digest of the work, so no other sweep uses it."""

    def __init__(self, output: FilePath, work: object) -> None:
        digest = hashlib.sha256(json.dumps(work, sort_keys=True, default=repr).encode()).hexdigest()[:12]
        self.path = Path(f"{output}.{digest}.partial")

    def recover(self) -> int:
        """Return the number of whole rows, having cut off one that was being written."""
        count = size = 0
        if not self.path.exists():
            return count
        with writing_to(self.path), self.path.open("r+b") as stream:
            for line in stream:
                if not _is_whole(line):
                    break
                count, size = count + 1, size + len(line)
            stream.truncate(size)
        return count

    def extend(self, lines: Iterable[str]) -> None:
        for line in lines:
            # Closed after each row, since a full disk may show only then.
            try:
                with self.path.open("a", encoding="ascii") as stream:
                    stream.write(line + "\n")
            except OSError as error:
                raise DataError(
                    f"cannot write {self.path}: {error.strerror}. Once that is mended, the same command resumes."
                ) from None

    def rows(self, expected: int) -> tuple[str, ...]:
        """Return every row of a finished sweep."""
        with writing_to(self.path):
            with self.path.open(encoding="ascii") as stream:
                lines = tuple(line.rstrip("\n") for line in stream)
            if len(lines) != expected:
                # Resuming goes by the number of rows, so it would put the next ones in the wrong places.
                self.path.unlink()
                raise DataError(f"{self.path} was changed or removed while the sweep ran; run the sweep again.")
        return lines


def _is_whole(line: bytes) -> bool:
    try:
        return line.endswith(b"\n") and isinstance(json.loads(line), dict)
    except ValueError:
        return False
