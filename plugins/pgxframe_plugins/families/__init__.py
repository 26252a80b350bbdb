"""Matched sets and families, analysed conditionally on each one's own genotypes."""

from collections.abc import Iterator

from pgxframe import Model, hookimpl
from pgxframe_plugins.families.sets import Matched, Sibships
from pgxframe_plugins.families.trios import Trios


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield from (Matched, Sibships, Trios)
