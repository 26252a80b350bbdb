"""Exact tests given the margins of genotype tables, and the designs that use them."""

from collections.abc import Iterator

from pgxframe import Null, hookimpl
from pgxframe_plugins.conditional.null import Conditional


@hookimpl
def pgxframe_nulls() -> Iterator[type[Null]]:
    yield Conditional
