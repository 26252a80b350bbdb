"""A scan's p-values: exact, or by the quickest method that is within 10% of that wherever either is below 0.01."""

import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, Criterion, GenotypeCounts, GenotypeScores, GenotypeTables, PValues
from pgxframe.toolkit import large_sample_null
from pgxframe_plugins.conditional.fourier import FOURIER_DEPTH
from pgxframe_plugins.conditional.genetic import GeneticTest

_METHODS = np.array(["exact", "saddlepoint", "large-sample"], dtype=object)
_LARGE_SAMPLE = 2
_EXPECTED, _SAFE_P = [1, 5, 30], np.array([np.inf, 0.2, 0.06, 0.02])
"""By a table's smallest expected count: above which large-sample p the exact one cannot be below 0.01."""
_SAME_VARIANCE = 0.02


def test_markers(criterion: Criterion, tables: GenotypeTables, shortcuts: bool) -> PValues:
    """Return the test of each marker, which is one table."""
    counts, test = np.asfortranarray(tables.counts.reshape(-1, 6)), GeneticTest(criterion)
    values, p, methods = np.full(len(counts), np.nan), np.full(len(counts), np.nan), np.zeros(len(counts), np.intp)
    needed = np.arange(len(counts))
    if shortcuts and (approximate := _large_sample(criterion, counts)):
        (values, p, has_no_law), methods[:] = approximate, _LARGE_SAMPLE
        smallest = GenotypeCounts((), counts).smallest_expected()
        needed = np.flatnonzero(has_no_law | (p < _SAFE_P[np.searchsorted(_EXPECTED, smallest, side="right")]))
        needed = needed[test.feasible(tables.of_studies(needed))] if len(needed) else needed
    if len(needed):
        values[needed], p[needed], methods[needed] = test.p_values(tables.of_studies(needed), FOURIER_DEPTH, shortcuts)
    return PValues(values, np.where(np.isnan(values), np.nan, p), _METHODS[methods].tolist())


def _large_sample(criterion: Criterion, counts: Array) -> tuple[Array, Array, NDArray[np.bool]] | None:
    """Return the statistics, their large-sample p-values given the margins, and where those do not hold.

    A component's variance given the margins need not be 1: the allelic test's is so only in Hardy-Weinberg proportions.
    """
    statistic, scores = criterion.statistic, GenotypeScores.from_counts(counts)
    values = criterion.combine(scores.components(statistic))
    if (own := statistic.p_values(scores, values, criterion.sides)) is not None:
        return values, np.array(own, dtype=float), np.zeros(len(values), dtype=bool)
    if statistic.form == "value":
        return None
    loadings = scores.loadings(statistic)
    variances = np.asfortranarray(loadings[..., 0] ** 2 + loadings[..., 1] ** 2)
    least, most = np.fmin.reduce(variances, axis=1), np.fmax.reduce(variances, axis=1)
    sd = np.sqrt(np.where((most > 0) & (abs(most - 1) > _SAME_VARIANCE), most, 1))
    p = large_sample_null().p_values(criterion, values / sd, loadings)
    return None if p is None else (values, np.array(p, dtype=float), most - least > _SAME_VARIANCE * most)
