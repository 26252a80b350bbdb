"""The joint large-sample law of a statistic's components over the looks, and two bounds on its tail."""

from collections.abc import Iterator

from pgxframe import Null, hookimpl
from pgxframe_plugins.gaussian.null import Gaussian
from pgxframe_plugins.gaussian.tail_bounds import Bonferroni, Efron


@hookimpl
def pgxframe_nulls() -> Iterator[type[Null]]:
    yield from (Gaussian, Efron, Bonferroni)
