"""Every error that pgxframe raises on purpose."""

import difflib
from collections.abc import Iterable


class PgxframeError(Exception):
    """The base of all pgxframe errors."""


class StudyError(PgxframeError):
    """A study, a saved design or an option is wrong, or past a stated limit."""


class DataError(PgxframeError):
    """A file cannot be read or written, or its data cannot be right."""


class PluginError(PgxframeError):
    """A plugin that the study needs is broken, missing or ambiguous."""


class LawError(PluginError):
    """A law gave something that is no probability. Whoever knows which null made it adds the name."""


class InfeasibleError(PgxframeError):
    """The study is valid, but no design meets it."""


class ConvergenceError(PgxframeError):
    """A solver gave up, so there is no number to report."""


class WorkerError(PgxframeError):
    """A worker process or a scheduler is missing, or failed."""


class PluginWarning(UserWarning):
    """An installed plugin could not be loaded, or has the name of a built-in component."""


LOST_DIGITS = (
    "If the outcome's mean is thousands of standard deviations from zero, rounding has taken its digits: subtract a "
    "constant from it."
)


def suggestion(given: object, allowed: Iterable[str]) -> str:
    """Return a sentence that names the nearest allowed word, and all of them."""
    words = list(allowed)
    if not words:
        return "None is allowed here."
    nearest = difflib.get_close_matches(str(given).lower(), words, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Allowed: {', '.join(words)}."
