"""Randomised trials of two arms, with or without genotype groups."""

from collections.abc import Iterator

from pgxframe import Model, hookimpl
from pgxframe_plugins.two_arm.model import TwoArm


@hookimpl
def pgxframe_models() -> Iterator[type[Model]]:
    yield TwoArm
