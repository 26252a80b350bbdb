"""The contract of a stopping rule."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.conditional_chances import Assumption, ConditionalChances, highest_value
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.walk import Law, Walk
from pgxframe.tolerances import SOLVED_CHANCE

if TYPE_CHECKING:
    from pgxframe.contracts.null import Null

_ON_PLAN_SUBJECTS = 0.5
_ON_PLAN_SHARE = 0.005
"""A look is on plan if it is within both of these of a planned size."""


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
    information: float | None = None
    """Whitehead's V for each subject under H1, where the statistic has one and the rule ``counts_observed_v``."""
    memo: dict[str, Any]
    """Kept from call to call within one design, for a rule to leave itself a good guess."""
    without_efficacy: frozenset[int] = frozenset()
    """The looks, counted from 0, that the study's ``efficacy_looks`` leaves with no such bound."""
    without_futility: frozenset[int] = frozenset()
    """The same for ``futility_looks``."""
    _chances: ConditionalChances | None = None

    def conditional_power(
        self, look: int, value: float, efficacy: Sequence[float], under: Assumption = "planned"
    ) -> float:
        """Return ``Interim.conditional_power`` at a look counted from 0, were these the efficacy bounds."""
        assert self._chances is not None
        return self._chances.power(self.sizes[look], value, self.sizes[look + 1 :], efficacy[look + 1 :], under)

    def trimmed(self, bounds: Boundaries) -> Boundaries:
        """Return the bounds without those that the study leaves out. Trim them before solving for the level."""
        return attrs.evolve(
            bounds,
            efficacy=[math.inf if look in self.without_efficacy else high for look, high in enumerate(bounds.efficacy)],
            futility=[-math.inf if look in self.without_futility else low for look, low in enumerate(bounds.futility)],
        )


@attrs.frozen(eq=False, kw_only=True)
class Interim:
    """What a stopping rule is given at a real look, on plan or not, and a futility rule at design too."""

    sizes: tuple[float, ...]
    """The real looks so far, this one last."""
    final: bool
    planned_sizes: tuple[float, ...]
    planned: Boundaries
    setting: Setting
    null: Walk
    """This look under H0, among the studies that passed the earlier bounds."""
    h1: Walk | None
    """The same under H1, at an interim look of a futility rule, or of one that spends β or has ``paces_futility``."""
    alpha_allowance: float
    """What this look may spend: nothing, if the nearest planned look has no efficacy bound."""
    alpha_left: float
    """What the earlier looks have not spent."""
    beta_allowance: float
    """As ``alpha_allowance``, for β and the futility bound."""
    _law: Law | None = None
    _chances: ConditionalChances | None = None

    @property
    def n(self) -> float:
        """The information at this look, as a size."""
        return self.sizes[-1]

    @property
    def law(self) -> Law:
        """The law that sets the efficacy bounds, for asking about this look alone or about other sizes."""
        assert self._law is not None
        return self._law

    def conditional_power(self, value: float, under: Assumption = "planned") -> float:
        """Return the chance of reaching a later efficacy bound of the plan, if the statistic has this value now.

        ``under`` is "planned", "observed", "predictive", or a value of the model's effect. With one normal component
        and one later look, it is Φ((z√t + θ(1 − t) − c) / √(1 − t)), where t is the information fraction, c the last
        bound and θ the last look's mean under the effect.
        """
        assert self._chances is not None
        later = looks_after(self.n, self.planned_sizes)
        sizes, efficacy = (values[later:] for values in (self.planned_sizes, self.planned.efficacy))
        return self._chances.power(self.n, value, sizes, efficacy, under)

    def highest_value(self, chance: Callable[[float], float], below: float) -> float:
        """Return the highest value of the statistic at which a chance that rises with it is below a threshold."""
        return highest_value(chance, below, self.law, self.n, two_sided=self.setting.criterion.sides == 2)

    @property
    def planned_look(self) -> int | None:
        """The planned look, counted from 0, whose information this one has; None if it is off the plan."""
        last = len(self.planned_sizes) - 1
        candidates = [last] if self.final else range(last)
        on_plan = (look for look in candidates if _on_plan(self.n, self.planned_sizes[look]))
        return min(on_plan, key=lambda look: abs(self.planned_sizes[look] - self.n), default=None)

    @property
    def as_planned(self) -> bool:
        """Whether this look and every earlier one came as planned, with none added or left out."""
        earlier_on_plan = all(map(_on_plan, self.sizes[:-1], self.planned_sizes))
        return earlier_on_plan and self.planned_look == len(self.sizes) - 1

    def paced_futility(self) -> float:
        """Return the planned futility bound at a look on plan, and at any other the one that spends the β allowed."""
        if self.planned_look is not None:
            return self.planned.futility[self.planned_look]
        return -math.inf if self.h1 is None else self.h1.spend_below(self.beta_allowance)[0]

    def within_level(self, bound: float) -> float:
        """Return an efficacy bound, raised if it would spend more α than is left."""
        if bound == math.inf or self.null.above(bound) <= self.alpha_left * (1 + 10 * SOLVED_CHANCE):
            return bound
        return self.null.spend_above(self.alpha_left)[0]


def looks_after(n: float, planned: Sequence[float]) -> int:
    """Return the first planned look, counted from 0, that is still to come after an interim look at size n.

    That look stands for the planned one nearest to it, or for none if it is nearer the start.
    """
    halfway = [(before + size) / 2 for before, size in zip((0, *planned), planned[:-1], strict=False)]
    return sum(n >= size for size in halfway)


def _on_plan(size: float, planned: float) -> bool:
    return abs(size - planned) <= min(_ON_PLAN_SUBJECTS, _ON_PLAN_SHARE * planned)


class Stopping(Component):
    """Where the boundaries are.

    A rule with efficacy bounds alone combines with any ``Futility`` rule. The example is Pocock's.

    Examples
    --------
    >>> @attrs.frozen
    ... class Level(Stopping):
    ...     name: ClassVar[str] = "level"
    ...     spends_alpha: ClassVar[bool] = False
    ...
    ...     def boundaries(self, plan):
    ...         def bounds(height):
    ...             return plan.trimmed(Boundaries([height] * len(plan.sizes)))
    ...
    ...         return bounds(calibrated(plan, lambda c: sum(alpha_spent(plan, bounds(c))), plan.alpha, guess=2))
    >>> study = {"model": {"name": "normal", "effect": 0.2}, "alpha": 0.025, "looks": [100, 200], "stopping": Level()}
    >>> [round(look.efficacy, 3) for look in pgxframe.design(study).looks]
    [2.178, 2.178]
    """

    __slots__ = ()

    kind: ClassVar[str] = "stopping"
    spends_alpha: ClassVar[bool] = True
    """Whether the efficacy bounds follow the study's spending rule. If not, real looks spend α at the
    pace of the planned bounds."""
    uses_beta: ClassVar[bool] = False
    """Whether the bounds depend on β. With n given, the searcher then finds the β that the bounds attain."""
    paces_futility: ClassVar[bool] = True
    """Whether a real look's futility bound spends β at the pace of the planned bounds. A rule whose ``revise`` places
    it in another way may set this to False, and is spared the walk under H1."""
    only_spends: ClassVar[bool] = False
    """Whether the rule does nothing but spend what is allowed, so that any bounds are its own under some spending. Only
    then may an exact search choose whole-number bounds in its place."""
    counts_observed_v: ClassVar[bool] = False
    """Whether a real look's size is its own Whitehead's V, over that which the plan expects of a subject under H1. If
    not, or if the model's V is no such measure, it is what the model makes of the numbers in each group."""

    def is_continuous(self) -> bool:
        """Return whether the study is looked at after every observation.

        The planned looks are then only a grid for integration, and the rule draws their bounds in for the crossings
        between them. So does ``revise``, by the step from the size before.
        """
        return False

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

    def null_refusal(self, null: "Null", setting: Setting) -> str | None:
        """Return why the rule's bounds would be wrong under a null, and what to do, as a clause; or None.

        A study whose usual null is wrong for it is refused if this leaves none to take its place.
        """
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

        By default α is spent as allowed, and the futility bound follows the information at the plan's pace.
        """
        high = interim.null.spend_above(interim.alpha_allowance)[0]
        if high == math.inf and interim.as_planned:
            # A planned bound that H0 cannot reach needs no allowance.
            planned = interim.planned.efficacy[len(interim.sizes) - 1]
            if planned < math.inf and interim.null.above(planned) <= SOLVED_CHANCE * interim.setting.alpha:
                high = planned
        return interim.paced_futility(), high
