"""Single-arm trials: Simon's binomial designs, and Jin and Kepner's for a small population."""

from collections.abc import Iterator

from pgxframe import Model, Null, Statistic, Stopping, hookimpl
from pgxframe_plugins.single_arm.curtailed import Curtailed
from pgxframe_plugins.single_arm.exact import Exact
from pgxframe_plugins.single_arm.model import Count, SingleArm


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield SingleArm


@hookimpl
def pgxframe_statistics() -> Iterator[type[Statistic]]:
    yield Count


@hookimpl
def pgxframe_nulls() -> Iterator[type[Null]]:
    yield Exact


@hookimpl
def pgxframe_stopping() -> Iterator[type[Stopping]]:
    yield Curtailed
