"""The finished rows of a sweep, kept on disk as they come so that it can resume."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from pgxframe.errors import DataError
from pgxframe.io.text import FilePath


class Journal:
    """A line of JSON per row, beside the output. Its name holds a digest of the work, so no other sweep uses it."""

    def __init__(self, output: FilePath, work: object) -> None:
        digest = hashlib.sha256(json.dumps(work, sort_keys=True, default=repr).encode()).hexdigest()[:12]
        self.path = Path(f"{output}.{digest}.partial")

    def recover(self) -> int:
        """Return the number of whole rows, having cut off one that was being written."""
        count = size = 0
        try:
            with self.path.open("a+b") as stream:
                stream.seek(0)
                for line in stream:
                    if not _is_whole(line):
                        break
                    count, size = count + 1, size + len(line)
                stream.truncate(size)
        except OSError as error:
            raise DataError(f"cannot write {self.path}: {error.strerror}.") from None
        return count

    def extend(self, lines: Iterable[str]) -> None:
        with self.path.open("a", encoding="ascii", buffering=1) as stream:
            for line in lines:
                try:
                    stream.write(line + "\n")
                except OSError as error:
                    raise DataError(f"cannot write {self.path}: {error.strerror}.") from None

    def __iter__(self) -> Iterator[str]:
        with self.path.open(encoding="ascii") as stream:
            yield from map(str.rstrip, stream)


def _is_whole(line: bytes) -> bool:
    try:
        return line.endswith(b"\n") and isinstance(json.loads(line), dict)
    except ValueError:
        return False
