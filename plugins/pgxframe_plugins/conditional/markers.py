"""A scan's p-values: exact, or by the quickest method that is within 10% of that wherever either is below 0.01."""

import numpy as np

from pgxframe import Array, Criterion, GenotypeCounts, GenotypeScores, GenotypeTables, PValues
from pgxframe.toolkit import large_sample_null
from pgxframe_plugins.conditional.fourier import FOURIER_DEPTH
from pgxframe_plugins.conditional.genetic import GeneticTest

_METHODS = np.array(["exact", "saddlepoint", "large-sample"], dtype=object)
_LARGE_SAMPLE = 2
_EXPECTED, _SAFE_P = [1, 5, 30], np.array([np.inf, 0.2, 0.06, 0.02])
"""By a table's smallest expected count: above which large-sample p the exact one cannot be below 0.01."""


def test_markers(criterion: Criterion, tables: GenotypeTables, shortcuts: bool) -> PValues:
    """Return the test of each marker, which is one table."""
    counts, test = np.asfortranarray(tables.counts.reshape(-1, 6)), GeneticTest(criterion)
    values, p, methods = np.full(len(counts), np.nan), np.full(len(counts), np.nan), np.zeros(len(counts), np.intp)
    needed = np.arange(len(counts))
    if shortcuts and (approximate := _large_sample(criterion, counts)):
        (values, p), methods[:] = approximate, _LARGE_SAMPLE
        smallest = GenotypeCounts((), counts).smallest_expected()
        needed = np.flatnonzero(p < _SAFE_P[np.searchsorted(_EXPECTED, smallest, side="right")])
        needed = needed[test.feasible(tables.of_studies(needed))] if len(needed) else needed
    if len(needed):
        values[needed], p[needed], methods[needed] = test.p_values(tables.of_studies(needed), FOURIER_DEPTH, shortcuts)
    return PValues(values, np.where(np.isnan(values), np.nan, p), _METHODS[methods].tolist())


def _large_sample(criterion: Criterion, counts: Array) -> tuple[Array, Array] | None:
    """Return the statistics and their large-sample p-values, if the statistic has those."""
    statistic, scores = criterion.statistic, GenotypeScores.from_counts(counts)
    values = criterion.combine(scores.components(statistic))
    p = statistic.p_values(scores, values, criterion.sides)
    if p is None and statistic.form != "value":
        p = large_sample_null().p_values(criterion, values, scores.loadings(statistic))
    return None if p is None else (values, np.array(p, dtype=float))
