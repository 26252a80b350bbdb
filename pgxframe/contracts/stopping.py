"""The contract of a stopping rule."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.spending import Spending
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
    constants: Mapping[str, float] = attrs.field(factory=dict, kw_only=True, eq=False)
    """Numbers that the rule found on the way. A design shows and saves them, and monitoring hands them back."""

    @futility.default
    def _no_futility(self) -> tuple[float, ...]:
        return (-math.inf,) * len(self.efficacy)

    def enforced(self) -> "Boundaries":
        """Return the bounds that count for the level: without futility stops, unless they bind."""
        return self if self.binding else Boundaries(self.efficacy)

    def crossed(self, look: int, values: Array) -> tuple[NDArray[np.bool], NDArray[np.bool]]:
        """Return which values stop for efficacy at a look, and which stop without rejecting."""
        rejected = values >= self.efficacy[look]
        ended, low = look == len(self.efficacy) - 1, self.futility[look]
        return rejected, ~rejected & (ended | (values <= low))


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """What a stopping rule is given when it places the bounds for some sizes."""

    sizes: tuple[float, ...]
    setting: Setting
    alpha: float
    """The level per test."""
    alpha_allowed: tuple[float, ...]
    """What the study's spending rule allows by each look."""
    beta: float | None
    """The chance of missing the effect. It is always there for a rule that sets ``uses_beta``."""
    beta_allowed: tuple[float, ...]
    """What the rule's ``beta_spending`` allows by each look; empty if it has none."""
    null: Law
    """The law that sets efficacy bounds."""
    h1: Law
    drift: float | None
    """The statistic at the totals expected under H1, over √n, where the model has moments."""
    memo: dict[str, Any]
    """Kept from call to call within one design, for a rule to leave itself a good guess."""


@attrs.frozen(eq=False, kw_only=True)
class Interim:
    """What a stopping rule is given when a real look is taken, whether on plan or not."""

    sizes: tuple[float, ...]
    """The real looks so far, this one last."""
    final: bool
    planned_sizes: tuple[float, ...]
    planned: Boundaries
    setting: Setting
    null: Walk
    """This look under H0, among the studies that passed the earlier bounds."""
    h1: Walk | None
    """The same under H1, at an interim look of a rule that spends β."""
    alpha_allowance: float
    """What the spending rule lets this look spend."""
    alpha_left: float
    """What the earlier looks have not spent."""
    beta_allowance: float

    def within_level(self, bound: float) -> float:
        """Return an efficacy bound, raised if it would spend more α than is left."""
        if bound == math.inf or self.null.above(bound) <= self.alpha_left * (1 + 1e-6):
            return bound
        return self.null.spend_above(self.alpha_left)[0]


class Stopping(Component):
    """Where the boundaries are."""

    __slots__ = ()

    kind: ClassVar[str] = "stopping"
    spends_alpha: ClassVar[bool] = True
    """Whether the efficacy bounds follow the study's spending rule. If not, real looks spend α at the
    pace of the planned bounds."""
    uses_beta: ClassVar[bool] = False
    """Whether the bounds depend on β. With n given, the searcher then finds the β that the bounds attain."""

    def beta_spending(self, usual: Spending) -> Spending | None:
        """Return the rule by which futility stops spend β, given the study's spending rule."""
        return None

    def binds(self) -> bool:
        """Return whether an exact search may count on the futility stops being obeyed."""
        return True

    def keeps_level(self) -> bool:
        """Return whether the bounds are solved to have the level α, rather than taken as they are."""
        return True

    def open_parameters(self) -> Mapping[str, tuple[float, float]]:
        """Return the parameters that the objective is to choose, each with a range of positive numbers."""
        return {}

    def refusal(self, setting: Setting, looks: int) -> str | None:
        """Return why this rule cannot serve the study, as a clause, or None if it can."""
        return None

    def sizes(self, plan: Plan, *, n_open: bool, timing_open: bool) -> tuple[float, ...] | None:
        """Return the looks' sizes if the rule itself fixes them. An open n stands at the single-stage size."""
        return None

    @abstractmethod
    def boundaries(self, plan: Plan) -> Boundaries:
        """Return the bounds for the plan's sizes."""

    def explain(self, boundaries: Boundaries) -> Iterable[str]:
        """Yield sentences about the constants that the rule found."""
        if boundaries.constants:
            yield f"The rule has {', '.join(f'{name} = {value:.5g}' for name, value in boundaries.constants.items())}."

    def revise(self, interim: Interim) -> tuple[float, float]:
        """Return a real look's bounds, the lower first: futility, then efficacy.

        By default α is spent as allowed, and the futility bound is that of the planned look with this number.
        """
        look = len(interim.sizes) - 1
        low = interim.planned.futility[look] if look < len(interim.planned_sizes) - 1 else -math.inf
        return low, interim.null.spend_above(interim.alpha_allowance)[0]
