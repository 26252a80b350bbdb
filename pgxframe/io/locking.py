"""One run at a time for an output that takes long to write."""

import contextlib
import errno
import warnings
from collections.abc import Iterator
from pathlib import Path

from pgxframe.errors import DataError
from pgxframe.io.text import FilePath
from pgxframe.io.writing import writing_to

_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP)
"""What a network disk that has no locks answers."""


@contextlib.contextmanager
def locked(output: FilePath) -> Iterator[None]:
    """Hold an output for the block, or refuse it if another run does. The system frees the lock of a killed run."""
    import filelock

    target = Path(output).resolve()
    path = target.with_name(f".{target.name}.pgxframe-lock")
    lock = filelock.FileLock(path)
    with writing_to(output):
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise DataError(f"another run is writing {output}; wait for it to end, or write to another file.") from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            warnings.warn(f"the disk of {output} has no locks; start no other run that writes it.", stacklevel=1)
    try:
        yield
    finally:
        # Removed while still held: filelock does not count a lock on a removed file, so no two runs can both get one.
        # Windows refuses, and there filelock removes the file itself.
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()
