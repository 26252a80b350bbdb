"""The contract of a null approximation."""

from abc import abstractmethod
from typing import ClassVar

import attrs

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.source import Source
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.stopping import Boundaries
from pgxframe.contracts.walk import Law
from pgxframe.limits import MAX_N


@attrs.frozen(eq=False, kw_only=True)
class Stopped:
    """A study that has ended, with the bounds that it really had."""

    sizes: tuple[float, ...]
    boundaries: Boundaries
    totals: Array
    """At the last look."""


@attrs.frozen(eq=False, kw_only=True)
class Origin:
    """Where a study stands at an interim look."""

    n: float
    components: Array
    totals: Array | None
    """None if the model's sources cannot extend them."""
    pace: float = 1.0
    """The real subjects for each planned one from here on, when stages keep their planned weights."""


@attrs.frozen
class Estimate:
    """An estimate and its interval. ``method`` says whether they allow for the design."""

    estimand: str
    method: str
    value: float
    interval: tuple[float, float]
    confidence: float
    large_sample: bool = attrs.field(default=False, kw_only=True)
    """Whether the interval needs large counts, so that a model's warning about sparse data applies."""


class Null(Component):
    """How a statistic is distributed, look after look."""

    __slots__ = ()

    kind: ClassVar[str] = "null"
    large_sample: ClassVar[bool] = False
    """Whether the law needs large counts, so that a model's warning about sparse data applies."""

    def refusal(self, setting: Setting) -> str | None:
        """Return why this null cannot serve the setting, as a clause, or None if it can."""
        return None

    def largest_n(self, setting: Setting) -> int:
        """Return the largest size that this null can serve in a setting that it does not refuse."""
        return MAX_N

    def smallest_level(self) -> float:
        """Return the smallest level that this null can resolve."""
        return 0.0

    @abstractmethod
    def law(self, setting: Setting, source: Source) -> Law:
        """Return the law of the test when data come from ``source``. It gives the characteristics."""

    def boundary_law(self, setting: Setting) -> Law:
        """Return the law that sets the efficacy bounds. A null that is only a bound overrides this."""
        return self.law(setting, setting.h0)

    def p_values(self, criterion: Criterion, values: Array, loadings: Array) -> Array | None:
        """Return one-look p-values for many markers at once, or None to have a law built for each.

        Under H0 a marker's components are ``loadings[marker] @ X`` for two independent standard normal X.
        A component with no variance has NaN loadings.
        """
        return None

    def onward(self, setting: Setting, source: Source, origin: Origin) -> Law | None:
        """Return the law of the later looks of a study that stands at ``origin``, for its conditional power."""
        return None

    def estimate(self, setting: Setting, stopped: Stopped) -> Estimate | None:
        """Return the estimate after stopping, or None if the statistic estimates no single effect."""
        return None
