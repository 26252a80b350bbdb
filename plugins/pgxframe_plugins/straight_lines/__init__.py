"""Whitehead's tests, whose boundaries are straight lines in the plane of Z against V."""

from collections.abc import Iterator

from pgxframe import Stopping, hookimpl
from pgxframe_plugins.straight_lines.sprt import Sprt
from pgxframe_plugins.straight_lines.triangular import DoubleTriangular, Triangular


@hookimpl
def pgxframe_stopping() -> Iterator[type[Stopping]]:
    yield from (Triangular, DoubleTriangular, Sprt)
