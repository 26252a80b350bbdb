"""Naming the plugin from which an unexpected error came."""

import functools
import traceback
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from pgxframe.contracts.component import Component
from pgxframe.errors import PgxframeError, PluginError
from pgxframe.registry import HOOKS, installed, is_built_in

P = ParamSpec("P")
T = TypeVar("T")


def responsible_plugin(error: BaseException) -> str | None:
    """Return the innermost third party's code through which an error passed, or else the innermost component."""
    entries = installed().entries
    packages = {entry.component.__module__.partition(".")[0]: entry.package for entry in entries if entry.distribution}
    own = other = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        owner, module = frame.f_locals.get("self"), frame.f_globals.get("__name__", "")
        where = f"failed in {frame.f_code.co_name}, line {line} of {module}"
        package = packages.get(root := module.partition(".")[0])
        names = [f"{owner.kind} {getattr(owner, 'name', '')!r}"] if isinstance(owner, Component) else []
        if "pgxframe" in (root, package):
            own = f"{names[0]} {where}" if names else own
        elif names or package:
            owners = [*names, f"package {package}"] if package else names
            other = f"{' of '.join(owners)} {where}"
    return other or _suspects(error) or own


def _suspects(error: BaseException) -> str | None:
    """Name the third parties' components of a study that failed in the core, as one does when given the wrong type."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    values = (value for frame in frames for value in frame.f_locals.values())
    study = next((found for value in values if hasattr(found := getattr(value, "study", None), "criterion")), None)
    parts = [getattr(study, contract.kind, None) for contract in HOOKS.values()]
    names = [f"{part.kind} {part.name!r}" for part in parts if part and not is_built_in(part)]
    if not names:
        return None
    failed = frames[-1].f_code.co_name
    return f"{' or '.join(names)} may have returned the wrong type (try `pgxframe plugins check`), as {failed} failed"


def naming_plugins(function: Callable[P, T]) -> Callable[P, T]:
    """Make an error inside a plugin a ``PluginError`` that names it. The original stays as its cause."""

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except PgxframeError:
            raise
        except (Exception, SystemExit) as error:
            if (who := responsible_plugin(error)) is None:
                raise
            raise PluginError(f"{who}: {type(error).__name__}: {error}") from error

    return guarded
