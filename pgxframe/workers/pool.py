"""Independent pieces of work: in this process, on local processes, or on Dask. Results come back in order."""

import collections
import contextlib
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any, Protocol, TypeVar

import attrs

from pgxframe.contracts.parameters import parameter
from pgxframe.errors import StudyError

T = TypeVar("T")
_AHEAD = 4
"""Pieces handed out for each worker. No more are, so that memory does not grow with the work."""


class Pool(Protocol):
    """Local processes or a cluster. ``result`` waits for the piece that ``submit`` returned a future of."""

    def size(self) -> int: ...

    def submit(self, work: Callable[[Any], Any], piece: object) -> Any: ...

    def result(self, future: Any) -> Any: ...


@attrs.frozen
class Workers:
    """Where work runs."""

    jobs: int = parameter(1, at_least=1, at_most=1024, help="Local processes.")
    scheduler: str | None = parameter(None, help="The address of a Dask scheduler.")

    def __attrs_post_init__(self) -> None:
        if self.scheduler is not None and self.jobs != 1:
            raise StudyError("give jobs or scheduler, not both.")

    def map(
        self, work: Callable[[Any], T], pieces: Iterable[Any], versions: Mapping[str, str]
    ) -> Generator[T, None, None]:
        """Yield the result of each piece. A remote worker must have the packages in ``versions``.

        Closing the generator ends the workers at once, so use it under ``contextlib.closing``.
        """
        from threadpoolctl import threadpool_limits

        # The matrices are small, and one thread adds up in one order wherever it runs.
        if self.scheduler is None and self.jobs == 1:
            with threadpool_limits(1):
                yield from map(work, pieces)
            return
        with self._pool(versions) as pool:
            pending: collections.deque[Any] = collections.deque()
            ahead = _AHEAD * pool.size()
            for piece in pieces:
                pending.append(pool.submit(work, piece))
                if len(pending) >= ahead:
                    yield pool.result(pending.popleft())
            while pending:
                yield pool.result(pending.popleft())

    def _pool(self, versions: Mapping[str, str]) -> contextlib.AbstractContextManager[Pool]:
        # Imported here, because most commands need neither.
        from pgxframe.workers.cluster import cluster
        from pgxframe.workers.processes import processes

        return processes(self.jobs) if self.scheduler is None else cluster(self.scheduler, versions)
