"""A scan's p-values: exact, or by the quickest method that is within 10% of that wherever either is below 0.01."""

import numpy as np

from pgxframe import Array, Criterion, GenotypeScores, GenotypeTables, PValues
from pgxframe_plugins.conditional.fourier import FOURIER_DEPTH
from pgxframe_plugins.conditional.genetic import GeneticTest
from pgxframe_plugins.gaussian.one_look import one_look_p

_METHODS = np.array(["exact", "saddlepoint", "large-sample"], dtype=object)
_LARGE_SAMPLE = 2
_EXPECTED, _SAFE_P = [1, 5, 30], np.array([np.inf, 0.2, 0.06, 0.02])
"""By a table's smallest expected count: above which large-sample p the exact one cannot be below 0.01."""


def test_markers(criterion: Criterion, tables: GenotypeTables, shortcuts: bool) -> PValues:
    """Return the test of each marker, which is one table."""
    counts, test = np.asfortranarray(tables.counts.reshape(-1, 6)), GeneticTest(criterion)
    values, p, methods = np.full(len(counts), np.nan), np.full(len(counts), np.nan), np.zeros(len(counts), np.intp)
    needed = np.arange(len(counts))
    if shortcuts and criterion.statistic.form != "value":
        scores = GenotypeScores.from_counts(counts)
        values = criterion.combine(scores.components(criterion.statistic))
        p, methods[:] = one_look_p(criterion, values, scores.loadings(criterion.statistic)), _LARGE_SAMPLE
        needed = np.flatnonzero(p < _SAFE_P[np.searchsorted(_EXPECTED, _smallest_expected(counts), side="right")])
        needed = needed[test.feasible(tables.of_studies(needed))] if len(needed) else needed
    if len(needed):
        values[needed], p[needed], methods[needed] = test.p_values(tables.of_studies(needed), FOURIER_DEPTH, shortcuts)
    return PValues(values, np.where(np.isnan(values), np.nan, p), _METHODS[methods].tolist())


def _smallest_expected(counts: Array) -> Array:
    """Return each table's smallest expected count under H0, among the genotypes that it has."""
    cases, controls = counts.T[:3], counts.T[3:]
    members = cases + controls
    smaller_group = np.minimum(cases.sum(axis=0), controls.sum(axis=0)) / np.maximum(members.sum(axis=0), 1)
    return np.asarray(np.where(members > 0, members, members.max(axis=0)).min(axis=0) * smaller_group)
