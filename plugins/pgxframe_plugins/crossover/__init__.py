"""Gene-drug interaction in parallel, crossover and adaptive crossover trials (Chen and Darbar 2023)."""

from collections.abc import Iterator

from pgxframe import Model, Statistic, hookimpl
from pgxframe_plugins.crossover.likelihood import Likelihood
from pgxframe_plugins.crossover.mixture import Mixture
from pgxframe_plugins.crossover.model import Crossover


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield Crossover


@hookimpl
def pgxframe_statistics() -> Iterator[type[Statistic]]:
    yield from (Mixture, Likelihood)
