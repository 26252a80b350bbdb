"""Pieces of work on the workers of a Dask scheduler, each of which must have the right packages."""

import concurrent.futures
import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from pgxframe.errors import PluginError, WorkerError

_POLL = 1.0
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_ORPHANED_POLLS = 60

Packages = dict[str, str | None]
"""The version of each package that a worker has."""


@attrs.frozen
class Cluster:
    """A connection to a scheduler, for one kind of work."""

    _address: str
    _client: Any
    _versions: dict[str, str]
    _task: Callable[[bytes], tuple[str, Packages, Any]]

    def size(self) -> int:
        """Return how many pieces can run at once."""
        with self._connected():
            return sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())

    def submit(self, work: Callable[[Any], Any], piece: object) -> Any:
        from distributed.protocol.pickle import dumps

        # Sent as bytes, which a worker opens only once it has checked its packages.
        sealed = dumps((work, piece))
        with self._connected():
            return self._client.submit(self._task, sealed, pure=False)

    def result(self, future: Any) -> Any:
        import distributed

        self._wait(future)
        with self._connected():
            error = future.exception()
        if isinstance(error, ImportError):
            raise PluginError(f"a worker lacks a package ({error}); install it there.")
        if isinstance(error, distributed.KilledWorker):
            raise WorkerError(f"the scheduler at {self._address} did not finish the work: {error}.")
        if error is not None:
            raise error
        with self._connected():
            worker, packages, result = future.result()
        self._require_versions(worker, packages)
        return result

    def check_workers(self) -> None:
        """Refuse a scheduler that has no workers, or one with the wrong packages."""
        with self._connected():
            try:
                self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            except TimeoutError:
                raise WorkerError(
                    f"the scheduler at {self._address} has no workers; run `dask worker {self._address}`."
                ) from None
            answers = self._client.run(self._task, b"")
        for worker, (_, packages, _) in answers.items():
            self._require_versions(worker, packages)

    def _require_versions(self, worker: str, packages: Packages) -> None:
        for name, version in self._versions.items():
            if packages[name] != version:
                has = f"has {name} {packages[name]}" if packages[name] else f"lacks the package {name}"
                raise PluginError(f"worker {worker} {has}; install {name} {version} there, and restart it.")

    def _wait(self, future: Any) -> None:
        orphaned = 0
        while True:
            with self._connected(), contextlib.suppress(TimeoutError):
                future.exception(timeout=_POLL)
            if future.done():
                return
            orphaned = 0 if self.size() else orphaned + 1
            if orphaned > _ORPHANED_POLLS:
                raise WorkerError("every worker has left the scheduler; start one, and run the command again.")

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """Give one error for the many ways in which a call to Dask fails when its scheduler has gone."""
        lost = WorkerError(f"the scheduler at {self._address} was lost; start it, and run the command again.")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, concurrent.futures.CancelledError):
            raise lost from None
        except Exception:
            # A client that is closing raises errors of no particular type.
            if self._client.status != "running":
                raise lost from None
            raise


def _checked_task(versions: dict[str, str]) -> Callable[[bytes], tuple[str, Packages, Any]]:
    """Return what a worker runs. A worker may join at any time, so it looks at its packages before every piece."""

    # A nested function travels as code, so it runs even on a worker that has no pgxframe.
    def task(sealed: bytes) -> tuple[str, Packages, Any]:
        import pickle
        from importlib import metadata

        import distributed

        packages = {name: next((each.version for each in metadata.distributions(name=name)), None) for name in versions}
        if not sealed:
            return "", packages, None
        worker = distributed.get_worker().address
        if packages != versions:
            return worker, packages, None
        work, piece = pickle.loads(sealed)
        return worker, packages, work(piece)

    return task


@contextlib.contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask's own thread logs tracebacks for the failures that are raised here as one error."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def cluster(address: str, versions: Mapping[str, str]) -> Iterator[Cluster]:
    """Connect to a scheduler, whose workers must have the packages in ``versions``."""
    try:
        import distributed
    except ImportError:
        raise WorkerError("a scheduler needs Dask: pip install 'pgxframe[cluster]'.") from None
    with _without_dask_logs():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise WorkerError(f"the scheduler at {address} does not answer: {error}.") from None
        try:
            found = Cluster(address, client, dict(versions), _checked_task(dict(versions)))
            found.check_workers()
            yield found
        finally:
            # Closing waits for a scheduler that may be gone, and that must not hide the result or the error.
            with contextlib.suppress(OSError):
                client.close()
