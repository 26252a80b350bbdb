"""Naming the plugin from which an unexpected error came."""

import functools
import traceback
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from pgxframe.contracts.component import Component
from pgxframe.errors import PgxframeError, PluginError
from pgxframe.registry import installed

P = ParamSpec("P")
T = TypeVar("T")


def culprit(error: BaseException) -> str | None:
    """Return the innermost component, or else plugin package, through which an error passed."""
    entries = installed().entries
    roots = {entry.component.__module__.partition(".")[0]: entry.package for entry in entries if entry.distribution}
    found = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        owner, root = frame.f_locals.get("self"), frame.f_globals.get("__name__", "").partition(".")[0]
        where = f"{frame.f_code.co_name}, line {line} of {frame.f_globals.get('__name__')}"
        if isinstance(owner, Component):
            package = next(
                (f" of package {e.package}" for e in entries if e.component is type(owner) and e.distribution), ""
            )
            found = f"{owner.kind} {getattr(owner, 'name', type(owner).__name__)!r}{package} failed in {where}"
        elif roots.get(root, "pgxframe") != "pgxframe" and found is None:
            found = f"package {roots[root]} failed in {where}"
    return found


def blaming(function: Callable[P, T]) -> Callable[P, T]:
    """Make an error inside a plugin a ``PluginError`` that names it. The original stays as its cause."""

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except PgxframeError:
            raise
        except (Exception, SystemExit) as error:
            if (who := culprit(error)) is None:
                raise
            raise PluginError(f"{who}: {type(error).__name__}: {error}") from error

    return guarded
