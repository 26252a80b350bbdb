"""Which way a law is enumerated, and up to what size."""

import math

import numpy as np

from pgxframe import Law, Multinomials, Setting, Source, StudyError, Walk, ratio
from pgxframe_plugins.enumeration.joint import JointWalk
from pgxframe_plugins.enumeration.split import SplitWalk
from pgxframe_plugins.enumeration.tables import table_count

_MOST_JOINT = {False: 30_000_000, True: 12_000_000}
"""Tables of all the groups together, by whether they are carried from look to look."""
_MOST_SPLIT = 3_500_000
"""Tables in either half of the groups, for a statistic that has terms."""
_MOST_PAIRS = 1.1e11
"""Pairs of the two halves' tables, leaving out differences that the statistic ignores."""


class EnumeratedLaw(Law):
    def __init__(self, setting: Setting, source: Source) -> None:
        draws = source.multinomials()
        assert draws is not None
        self.criterion, self.draws, self.sequential = setting.criterion, draws, setting.looks > 1
        self.split = not self.sequential and _has_terms(setting, draws)
        self._cells = (draws.probabilities > 0).sum(axis=1).tolist()
        self._distinct = _distinct_cells(setting, draws) if self.split else self._cells
        self._latest: tuple[float, Walk] | None = None

    def fits(self, n: float) -> bool:
        sizes = self.draws.group_sizes(n)
        counts, distinct = (list(map(table_count, sizes, cells)) for cells in (self._cells, self._distinct))
        if self.split:
            halves = math.prod(counts[: len(counts) // 2]), math.prod(counts[len(counts) // 2 :])
            return max(halves) <= _MOST_SPLIT and math.prod(distinct) <= _MOST_PAIRS
        return math.prod(counts) <= _MOST_JOINT[self.sequential]

    def resolution(self) -> float:
        return 1e-15

    def start(self, n: float, horizon: float) -> Walk:
        if not (self.fits(n) and self.fits(horizon)):
            size = sum(self.draws.group_sizes(max(n, horizon)))
            raise StudyError(f"an enumeration of n = {size:,} is too large to finish; use a simulated null.")
        if self._latest is None or self._latest[0] != n:
            self._latest = None  # Two walks at once would double the memory.
            self._latest = n, (SplitWalk if self.split else JointWalk).first(self.criterion, self.draws, n)
        return self._latest[1]


def _has_terms(setting: Setting, draws: Multinomials) -> bool:
    """Return whether the statistic gives terms that match these groups, trying them on some tables."""
    criterion, groups = setting.criterion, len(draws.shares)
    counts = np.random.default_rng(0).integers(1, 9, (groups + 1, *draws.probabilities.shape)).astype(float)
    for group in range(groups):
        counts[group + 1, group] = counts[0, group]
    totals = draws.totals(counts.reshape(groups + 1, -1))
    terms = criterion.statistic.terms(criterion.summarise(totals))
    if terms is None or terms[0].shape[1] != groups or criterion.statistic.form != "max":
        return False
    apart = all(np.allclose(np.diag(term[1:]), term[0]) for term in terms)
    return apart and np.allclose(
        criterion.components(totals).T, ratio(terms[0].sum(axis=1), np.sqrt(terms[1].sum(axis=1)))
    )


def _distinct_cells(setting: Setting, draws: Multinomials) -> list[int]:
    """Return how many of each group's cells the statistic tells apart."""
    counts = np.random.default_rng(0).uniform(3, 9, draws.probabilities.size) + np.eye(draws.probabilities.size)
    values = setting.criterion.values(draws.totals(counts)).reshape(draws.probabilities.shape)
    return [len(set(row[p > 0].tolist())) for row, p in zip(values, draws.probabilities, strict=True)]
