"""Independent pieces of work: in this process, on local processes, or on Dask. Results come back in order."""

import collections
import concurrent.futures
import contextlib
import signal
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import attrs

from pgxframe.contracts.parameters import parameter
from pgxframe.errors import PluginError, StudyError, WorkerError

T = TypeVar("T")
_AHEAD = 4
"""Pieces handed out for each worker. No more are, so that memory does not grow with the work."""
_POLL = 1.0
_CONNECT_SECONDS = 10
_ORPHANED_POLLS = 60


@attrs.frozen
class Workers:
    """Where work runs."""

    jobs: int = parameter(1, at_least=1, at_most=1024, help="Local processes.")
    scheduler: str | None = parameter(None, help="The address of a Dask scheduler.")

    def __attrs_post_init__(self) -> None:
        if self.scheduler is not None and self.jobs != 1:
            raise StudyError("give jobs or scheduler, not both.")

    def map(self, work: Callable[[Any], T], pieces: Iterable[Any], versions: Mapping[str, str]) -> Iterator[T]:
        """Yield the result of each piece. A remote worker must have the packages in ``versions``."""
        from threadpoolctl import threadpool_limits

        # The matrices are small, and one thread adds up in one order wherever it runs.
        if self.scheduler is None and self.jobs == 1:
            with threadpool_limits(1):
                yield from map(work, pieces)
            return
        with _local(self.jobs) if self.scheduler is None else _remote(self.scheduler, versions) as (executor, count):
            pending: collections.deque[concurrent.futures.Future[T]] = collections.deque()
            ahead = _AHEAD * count()
            for piece in pieces:
                pending.append(executor.submit(work, piece))
                if len(pending) >= ahead:
                    yield _result(pending.popleft(), count)
            while pending:
                yield _result(pending.popleft(), count)


Pool = tuple[concurrent.futures.Executor, Callable[[], int]]
"""An executor, and a way to count its workers."""


def _result(future: concurrent.futures.Future[T], count: Callable[[], int]) -> T:
    orphaned = 0
    while not concurrent.futures.wait([future], _POLL).done:
        orphaned = 0 if count() else orphaned + 1
        if orphaned > _ORPHANED_POLLS:
            raise WorkerError("every worker has left the scheduler; start one, and run the command again.")
    return future.result()


def _prepare() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextlib.contextmanager
def _local(jobs: int) -> Iterator[Pool]:
    import multiprocessing
    import pickle

    others = set(multiprocessing.active_children())
    executor = concurrent.futures.ProcessPoolExecutor(jobs, initializer=_prepare)
    try:
        yield executor, lambda: jobs
    except concurrent.futures.BrokenExecutor:
        raise WorkerError("a worker process ended abruptly, perhaps for want of memory; try fewer jobs.") from None
    except pickle.PicklingError as error:
        raise WorkerError(f"a component cannot be sent to other processes ({error}); leave jobs out.") from None
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _remote(address: str, versions: Mapping[str, str]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise WorkerError("a scheduler needs Dask: pip install 'pgxframe[cluster]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(f"the scheduler at {address} does not answer: {error}.") from None
    try:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise WorkerError(f"the scheduler at {address} has no workers; run `dask worker {address}`.") from None
        _check_packages(client, versions)
        yield client.get_executor(pure=False), lambda: sum(client.nthreads().values())
    except ImportError as error:
        raise PluginError(f"a worker lacks a package ({error}); install it there.") from None
    except (distributed.KilledWorker, concurrent.futures.CancelledError, distributed.comm.CommClosedError) as error:
        raise WorkerError(f"the scheduler at {address} did not finish the work: {error}.") from None
    finally:
        client.close()


def _check_packages(client: Any, versions: Mapping[str, str]) -> None:
    # A nested function travels as code, so it runs even on a worker that has no pgxframe.
    def installed(names: list[str]) -> dict[str, str | None]:
        from importlib import metadata

        return {name: next((found.version for found in metadata.distributions(name=name)), None) for name in names}

    for worker, found in client.run(installed, list(versions)).items():
        for name, version in versions.items():
            if found[name] != version:
                has = f"has {name} {found[name]}" if found[name] else f"lacks the package {name}"
                raise PluginError(f"worker {worker} {has}; install {name} {version} there, and restart it.")
