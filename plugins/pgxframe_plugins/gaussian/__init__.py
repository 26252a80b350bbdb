"""The joint large-sample law of a statistic's components over the looks."""

from collections.abc import Iterator

from pgxframe import Null, hookimpl
from pgxframe_plugins.gaussian.null import Gaussian


@hookimpl
def pgxframe_nulls() -> Iterator[type[Null]]:
    yield Gaussian
