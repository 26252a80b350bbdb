"""The error rates that a design's plan allows a real look to spend."""

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe import tolerances
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.walk import Law
from pgxframe.search.problem import Problem
from pgxframe.search.stops import run
from pgxframe.study.result import Design

_STANDARD_ERRORS = 3
"""A simulated level this near α is taken to be α."""


@attrs.frozen(eq=False, slots=False)
class PlannedErrors:
    """A design's α and β, as functions of the information."""

    design: Design
    other_level: float | None = None
    """A level in place of the design's own, for a spending function to spend."""

    @functools.cached_property
    def _law(self) -> Law:
        return self.design.study.null.boundary_law(Problem(self.design.study).setting(self.design.level))

    @functools.cached_property
    def alpha_spent(self) -> list[float]:
        """The α that the planned bounds spend by each look. A discrete test attains less than nominal levels do."""
        design = self.design
        if not design.study.null.nominal_levels:
            return [look.alpha_spent for look in design.looks]
        return list(itertools.accumulate(run(self._law, design.sizes, design.boundaries.enforced()).efficacy))

    @functools.cached_property
    def level(self) -> float:
        """The level that real looks keep: α, unless the bounds were taken as they are and have another."""
        if self.other_level is not None:
            return self.other_level
        if self.design.study.stopping.keeps_level() or self._stands_for_alpha():
            return self.design.level
        return self.alpha_spent[-1]

    def _stands_for_alpha(self) -> bool:
        """Return whether the bounds' own level differs from α only by simulation error, or by being discrete."""
        design, attained = self.design, self.alpha_spent[-1]
        if self._law.replicates:
            return abs(attained - design.level) <= _STANDARD_ERRORS * (design.under_h0.reject_se or 0.0)
        if self._law.smooth or attained > design.level:
            return False
        bounds = design.boundaries.enforced()
        *_, last_look = self._law.follow(design.sizes, bounds.futility, bounds.efficacy)
        spent_earlier = attained - last_look.above(bounds.efficacy[-1])
        _, most_that_fits = last_look.spend_above(design.level - spent_earlier)
        return spent_earlier + most_that_fits <= attained * (1 + tolerances.ROUNDING)

    def alpha_allowed(self, size: float, final: bool) -> float:
        """Return the α that a study may have spent by a look: none more, if the look has no efficacy bound."""
        study = self.design.study
        if final:
            return self.level
        if not self.has_efficacy_bound(size):
            return 0.0
        return self._allowed(study.alpha_spending, size, self.level, self.alpha_spent, study.sides)

    def beta_allowed(self, size: float) -> float:
        """Return the same for β and the futility bound, at an interim look."""
        design, study = self.design, self.design.study
        if not self.has_futility_bound(size):
            return 0.0
        missed = list(itertools.accumulate(design.under_h1.stop_futility))
        return self._allowed(study.beta_spending, size, design.beta or study.beta or missed[-1], missed, sides=1)

    def has_efficacy_bound(self, size: float) -> bool:
        return self._has_bound(size, self.design.boundaries.efficacy, self.design.study.alpha_spending)

    def has_futility_bound(self, size: float) -> bool:
        return self._has_bound(size, self.design.boundaries.futility, self.design.study.beta_spending)

    def nearest_interim(self, size: float) -> int | None:
        """Return the planned interim look, counted from 0, that a real one stands for; None if the plan has none."""
        interims = self.design.sizes[:-1]
        return min(range(len(interims)), key=lambda look: abs(interims[look] - size), default=None)

    def _has_bound(self, size: float, planned: Sequence[float], spending: Spending | None) -> bool:
        """Return whether an interim look has the kind of bound whose planned values these are."""
        look = self.nearest_interim(size)
        if look is None:
            return spending is not None
        nearer_the_end = self.design.n - size < size - self.design.sizes[look]
        # Such a look is an extra one, and a spending function provides for it.
        return math.isfinite(planned[look]) or (nearer_the_end and spending is not None)

    def _allowed(
        self, spending: Spending | None, size: float, total: float, planned: Sequence[float], sides: int
    ) -> float:
        """Return the error allowed by now: by the spending function, or else at the pace of the planned looks."""
        fraction, fractions = size / self.design.n, [n / self.design.n for n in self.design.sizes]
        if spending is not None and not spending.is_searched():
            return spending.allowed(fraction, total, fractions, sides)
        return float(np.interp(fraction, [0, *fractions], [0, *planned[:-1], total]))
