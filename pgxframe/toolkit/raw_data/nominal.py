"""Simulated studies that are judged by their own p-values, against the nominal levels of a large-sample walk.

Each p-value is written as the statistic that would have it under that walk, so its bounds apply unchanged.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import ndtri

from pgxframe import Array, Criterion, Law, Setting, Source, tolerances
from pgxframe.toolkit.raw_data.plain import SimulatedLaw
from pgxframe.toolkit.raw_data.tilted import TiltedLaw

PLAIN_LEVEL = 0.01
"""Below this level, plain simulation wastes too many replicates, and the tail is sampled by importance."""
_KNOTS = np.concatenate([np.arange(-8, 0, 0.5), np.arange(0.001, 4, 0.125), np.arange(4, 8, 0.5), np.arange(8, 37, 2)])


@attrs.frozen(eq=False)
class NominalCriterion(Criterion):
    """A test whose value is the large-sample statistic that has the same p-value as the data."""

    p_values: Callable[[Array], Array]
    deviates: Array
    """Normal deviates of p-values, in increasing order. The statistic is nearly linear in them."""
    statistics: Array

    @classmethod
    def by(cls, p_values: Callable[[Array], Array], setting: Setting, large_sample: Law) -> "NominalCriterion":
        """Return the test that finds p-values from rows of totals, and puts them on a law's scale."""
        criterion, walk = setting.criterion, large_sample.start(1, 1)
        knots = np.sort(np.append(_KNOTS, walk.spend_above(setting.alpha)[0]))
        tails = np.array([walk.above(knot) for knot in knots])
        usable = (tails > 0) & (tails < 1 - tolerances.ROUNDING)
        deviates = -ndtri(tails[usable] / criterion.sides)
        return cls(criterion.summarise, criterion.statistic, criterion.sides, p_values, deviates, knots[usable])

    def values(self, totals: Array) -> Array:
        # Small studies repeat themselves. Distinct rows have distinct sums under weights that are unrelated.
        keys = totals @ np.random.default_rng(0).uniform(1, 2, totals.shape[1])
        _, distinct, index = np.unique(keys, return_index=True, return_inverse=True)
        deviates = -ndtri(np.minimum(self.p_values(totals[distinct]), 1) / self.sides)
        # A p-value that equals a nominal level rejects, though the bound was found only so precisely.
        return np.asarray(np.interp(deviates, self.deviates, self.statistics)[index] + tolerances.SOLVED_CHANCE)


def simulated_law(criterion: Criterion, source: Source, setting: Setting, replicates: int, under_h0: bool) -> Law:
    """Return the law of raw studies. Under H0 and at a small level, their tail is sampled by importance.

    Parameters
    ----------
    criterion, source
        The test, and how its data arise.
    setting
        It gives the seed and the level.
    replicates
        How many studies to draw.
    under_h0
        Whether the source is H0, whose tail is what matters.

    Returns
    -------
    Law
        A ``SimulatedLaw`` or a ``TiltedLaw``.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> round(simulated_law(study.criterion, setting.h0, setting, 100_000, True).start(9, 9).above(1.645), 2)
    0.05
    """
    plain = SimulatedLaw(criterion, source, setting.seed, replicates)
    if under_h0 and setting.alpha < PLAIN_LEVEL and source.multinomials():
        return TiltedLaw(plain, replicates, thorough=False)
    return plain
