"""The contract of an objective."""

from abc import abstractmethod
from typing import ClassVar, Literal

import attrs

from pgxframe.contracts.component import Component


@attrs.frozen(kw_only=True)
class Performance:
    """What an objective may weigh about a valid design."""

    sizes: tuple[float, ...]
    power: float
    expected_n_null: float
    expected_n_alternative: float

    @property
    def n(self) -> float:
        """The largest size."""
        return self.sizes[-1]


class Objective(Component):
    """Which of two valid designs is better."""

    __slots__ = ()

    kind: ClassVar[str] = "objective"
    varies: ClassVar[Literal["n", "power"] | None] = None
    """The quantity that the study must leave open, or else every design would tie."""

    @abstractmethod
    def loss(self, performance: Performance) -> float:
        """Return a number that is lower for a better design. Ties go to the lower expected size under H0."""
