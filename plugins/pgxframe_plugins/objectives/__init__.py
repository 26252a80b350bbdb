"""What a design can be made best at."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import attrs

from pgxframe import Objective, Performance, hookimpl


@attrs.frozen
class ExpectedNull(Objective):
    """The smallest expected size when there is no effect."""

    name: ClassVar[str] = "expected-n-null"

    def loss(self, performance: Performance) -> float:
        return performance.expected_n_null


@attrs.frozen
class ExpectedAlternative(Objective):
    """The smallest expected size at the effect assumed: Yan et al.'s average sample number."""

    name: ClassVar[str] = "expected-n-alternative"

    def loss(self, performance: Performance) -> float:
        return performance.expected_n_alternative


@attrs.frozen
class Minimax(Objective):
    """The smallest largest size; ties go to the smaller expected size under H0."""

    name: ClassVar[str] = "minimax"
    varies: ClassVar[Literal["n"]] = "n"

    def loss(self, performance: Performance) -> float:
        return performance.n


@attrs.frozen
class MaxPower(Objective):
    """The highest power at a given size."""

    name: ClassVar[str] = "max-power"
    varies: ClassVar[Literal["power"]] = "power"

    def loss(self, performance: Performance) -> float:
        return -performance.power


@hookimpl
def pgxframe_objectives() -> Iterator[type[Objective]]:
    yield from (ExpectedNull, ExpectedAlternative, Minimax, MaxPower)
