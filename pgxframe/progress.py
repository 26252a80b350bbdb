"""Progress of long loops. It is silent unless a front end, such as the CLI, listens."""

import contextlib
import contextvars
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int | None], None]
"""Called with a label, the steps done and the steps in all."""

_listener: contextvars.ContextVar[Listener | None] = contextvars.ContextVar("listener", default=None)


def track(steps: Sequence[T], label: str) -> Generator[T, None, None]:
    """Yield the steps, reporting each. A loop inside another tracked loop is not reported.

    Parameters
    ----------
    steps
        What the loop goes through.
    label
        What the command line shows while it runs.

    Returns
    -------
    generator
        The same steps.

    Examples
    --------
    >>> sum(track(range(4), "Adding"))
    6
    """
    return counted(steps, len(steps), label)


def counted(steps: Iterable[T], total: int | None, label: str) -> Generator[T, None, None]:
    """Track steps that are made as they are needed, and whose number may be unknown."""
    listener = _listener.get()
    if listener is None or total == 1:
        yield from steps
        return
    _listener.set(None)
    try:
        for done, step in enumerate(steps):
            listener(label, done, total)
            yield step
    finally:
        _listener.set(listener)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the progress of the block to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
