"""The contract of a stopping rule."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.walk import Law, Walk


def _floats(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(map(float, values))


@attrs.frozen
class Boundaries:
    """Stop for efficacy at or above ``efficacy``, else for futility at or below ``futility``.

    Each has an entry per look, infinite where there is no bound. The last look ends the study, so its
    futility bound is not read.
    """

    efficacy: tuple[float, ...] = attrs.field(converter=_floats)
    futility: tuple[float, ...] = attrs.field(converter=_floats)
    binding: bool = False
    """Whether the level relies on the futility stops being obeyed."""

    @futility.default
    def _no_futility(self) -> tuple[float, ...]:
        return (-math.inf,) * len(self.efficacy)

    def enforced(self) -> "Boundaries":
        """Return the bounds that count for the level: without futility stops, unless they bind."""
        return self if self.binding else Boundaries(self.efficacy)

    def crossed(self, look: int, values: Array) -> tuple[NDArray[np.bool], NDArray[np.bool]]:
        """Return which values stop for efficacy at a look, and which stop without rejecting."""
        rejected = values >= self.efficacy[look]
        ended = look == len(self.efficacy) - 1
        return rejected, ~rejected & (ended | (values <= self.futility[look]))


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """What a stopping rule is given when it places the bounds for some sizes."""

    sizes: tuple[float, ...]
    criterion: Criterion
    alpha: float
    """The level per test."""
    alpha_allowed: tuple[float, ...]
    """What the study's spending rule allows by each look."""
    null: Law
    """The law that sets efficacy bounds."""
    h1: Law


@attrs.frozen(eq=False, kw_only=True)
class Interim:
    """What a stopping rule is given when a real look is taken, whether on plan or not."""

    look: int
    """Counting from 0."""
    size: float
    final: bool
    planned_sizes: tuple[float, ...]
    planned: Boundaries
    criterion: Criterion
    null: Walk
    """This look, among the studies that passed the earlier bounds."""
    alpha_allowance: float
    """What may be spent at this look."""


class Stopping(Component):
    """Where the boundaries are."""

    __slots__ = ()

    kind: ClassVar[str] = "stopping"
    spends_alpha: ClassVar[bool] = True
    """Whether the efficacy bounds follow the study's spending rule. If not, real looks spend α at the
    pace of the planned bounds."""

    def keeps_level(self) -> bool:
        """Return whether the bounds are solved to have the level α, rather than taken as they are."""
        return True

    def refusal(self, criterion: Criterion, looks: int) -> str | None:
        """Return why this rule cannot serve the study, as a clause, or None if it can."""
        return None

    @abstractmethod
    def boundaries(self, plan: Plan) -> Boundaries:
        """Return the bounds for the plan's sizes."""

    def revise(self, interim: Interim) -> tuple[float, float]:
        """Return the futility and efficacy bounds of a real look."""
        return -math.inf, interim.null.spend_above(interim.alpha_allowance)[0]
