"""The contract of a statistic, and the test that it makes with a model."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.errors import PluginError

Form = Literal["max", "length", "value"]

# Equal values reached by different arithmetic must tie, because a discrete bound is one of them.
_DECIMALS = 10


@attrs.frozen(eq=False)
class Estimand:
    """What a single component estimates: the estimate is z / √information."""

    name: str
    information: Array


class Statistic(Component):
    """One vectorised function from a model's summary to evidence against H0.

    A trend test with genotype scores x is x·U / √(xᵀVx), which is equation (1) of Yan, Liu, Li and Zheng (2010).

    Examples
    --------
    >>> @attrs.frozen
    ... class Carriers(Statistic):
    ...     name: ClassVar[str] = "carriers"
    ...     reads: ClassVar[type] = GenotypeScores
    ...
    ...     def components(self, data):
    ...         return data.standardised([[0, 1, 1]])
    >>> Carriers().components(GenotypeScores.from_counts(np.array([[30.0, 50, 20, 50, 40, 10]]))).round(3)
    array([[2.887]])
    """

    __slots__ = ()

    kind: ClassVar[str] = "statistic"
    reads: ClassVar[type]
    """The class of summary that ``components`` takes."""
    form: ClassVar[Form] = "max"
    """``max``: the largest standardised component, in absolute value when two-sided. ``length``: the length
    of components that are independent under H0. ``value``: one column on any scale, used as it is."""

    sides: ClassVar[tuple[int, ...]] = (1, 2)
    """The values of a study's ``sides`` that make sense for it."""
    by_smallest_p: ClassVar[bool] = False
    """Whether the components of a ``max`` are ranked by their own exact p-values, and not by their sizes. That needs a
    null with ``nominal_levels``."""

    @abstractmethod
    def components(self, data: Any) -> Array:
        """Return shape (replicates, components), with NaN for a component that has no variance."""

    def estimand(self, data: Any) -> Estimand | None:
        """Return what the statistic estimates, or None if it is not a single estimate over its error."""
        return None

    def component_names(self) -> tuple[str, ...]:
        """Return a word for each component, if they have names. A scan gives the largest one's as a marker's mode."""
        return ()

    def p_values(self, data: Any, values: Array, sides: int) -> Array | None:
        """Return the large-sample p-value of each replicate's value, if the statistic has a formula of its own.

        A scan then takes the formula wherever p is large, and finds the exact p-value only where it is small.
        """
        return None

    def terms(self, data: Any) -> tuple[Array, Array] | None:
        """Return a and b if the only component is Σa / √Σb, with a column for each independent group of subjects.

        A column must depend on its own group alone. Exact laws then reach much larger sizes.
        """
        return None

    def exact_p_doubts(self, tables: GenotypeTables, values: Array, p: Array) -> Mapping[int, str]:
        """Return a clause for each study, by its row, whose exact p-value may hide an effect from this statistic."""
        return {}


@attrs.frozen(eq=False)
class Criterion:
    """A statistic applied to a model's totals, on one or two sides."""

    summarise: Callable[[Array], object]
    statistic: Statistic
    sides: int

    def components(self, totals: Array) -> Array:
        """Return the statistic's components for each row of totals."""
        found = np.asarray(self.statistic.components(self.summarise(totals)), dtype=float)
        if found.ndim not in (1, 2) or len(found) != len(totals):
            raise PluginError(
                f"statistic {self.statistic.name!r} returned shape {found.shape} for {len(totals)} "
                "replicates; it must return (replicates, components)."
            )
        return found[:, None] if found.ndim == 1 else found

    def combine(self, components: Array) -> Array:
        """Return the value that is compared with the bounds: NaN where no component has variance."""
        if self.statistic.form == "length":
            length = np.sqrt(np.nansum(components**2, axis=1))
            value = np.where(np.isnan(components).all(axis=1), np.nan, length)
        elif self.statistic.form == "max" and self.sides == 2:
            value = np.fmax.reduce(np.abs(components), axis=1)
        else:
            value = np.fmax.reduce(components, axis=1)
        return np.asarray(value.round(_DECIMALS), dtype=float)

    def values(self, totals: Array) -> Array:
        """Return the value of the test for each row of totals."""
        return self.combine(self.components(totals))
