"""The scores of blocks of markers in matched sets and in trios."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, GenotypeScores, GenotypeTables, MarkerFit, MarkerScores, Outcomes

_PAIRS = ((0, 1), (0, 2), (1, 2))


@attrs.frozen(eq=False)
class _Tabled(MarkerFit):
    units: GenotypeTables

    def scores(self) -> GenotypeScores:
        return self.units.scores()

    def tables(self) -> GenotypeTables:
        return self.units


def _have_dosages(copies: NDArray[np.floating]) -> NDArray[np.bool]:
    return np.asarray((np.abs(copies - np.rint(copies)) > 0).any(axis=-1))


@attrs.frozen(eq=False, kw_only=True)
class SetOutcomes(Outcomes):
    """The score of the conditional logistic model. ``values`` are 1 for a case and 0 for a control."""

    sets: NDArray[np.int_]
    """The number of each subject's set."""

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        order = np.argsort(self.sets, kind="stable")
        starts, is_case = np.flatnonzero(np.diff(self.sets[order], prepend=-1)), self.values[order]

        def by_set(values: Array) -> Array:
            return np.asarray(np.add.reduceat(values, starts, axis=-1))

        # A dosage is shared between the two nearest genotypes, and someone with no call has none.
        ordered = copies[:, order].astype(float)
        shares = np.array([np.fmax(1 - np.abs(ordered - genotype), 0) for genotype in range(3)])
        called = 1.0 - np.isnan(ordered)
        members, cases, of_genotype = by_set(called), by_set(called * is_case), by_set(shares)
        sizes = np.maximum(members, 1)
        u = (by_set(shares * is_case) - of_genotype * cases / sizes).sum(axis=2)
        weights = cases * (members - cases) / (sizes * np.maximum(members - 1, 1))
        pairs = [
            (weights * (of_genotype[i] * of_genotype[j] / sizes - by_set(shares[i] * shares[j]))).sum(axis=1)
            for i, j in _PAIRS
        ]
        return MarkerScores(GenotypeScores.from_pairs(u.T, np.array(pairs).T), (members * (weights > 0)).sum(axis=1))

    def fit(self, copies: NDArray[np.floating]) -> MarkerFit | None:
        if _have_dosages(copies):
            return None
        called, counts = ~np.isnan(copies), np.zeros((self.sets.max() + 1, 2, 3))
        np.add.at(counts, (self.sets[called], 1 - self.values[called].astype(int), copies[called].astype(int)), 1)
        kinds, times = np.unique(counts[counts.sum(axis=2).all(axis=1)], axis=0, return_counts=True)
        return _Tabled(GenotypeTables(kinds[None], times[None].astype(float), matched=True)) if len(kinds) else None


@attrs.frozen(eq=False, kw_only=True)
class TrioOutcomes(Outcomes):
    """Each affected child against the four that its parents might have had."""

    trios: NDArray[np.intp]
    """The father, the mother and the child."""
    possible: NDArray[np.bool]
    """Which of their 27 combinations of genotypes fit Mendel's laws."""
    kinds: Array
    """The table of each that does."""

    def _counts(self, copies: NDArray[np.floating]) -> Array:
        """Return how many trios have each combination, for each marker that has no dosages."""
        combinations = copies[:, self.trios] @ np.array([9.0, 3, 1])
        combinations[_have_dosages(copies)] = np.nan
        marker, trio = np.nonzero(~np.isnan(combinations))
        cells = len(self.possible) * marker + combinations[marker, trio].astype(int)
        return np.bincount(cells, minlength=len(self.possible) * len(copies)).reshape(len(copies), -1).astype(float)

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        counts = self._counts(copies)
        fitting, impossible = counts[:, self.possible], counts[:, ~self.possible].sum(axis=1)
        scores = GenotypeTables(self.kinds[None], fitting, matched=True).scores()
        notes = {
            row: f"trios left out for Mendel's laws ({impossible[row]:.0f})"
            for row in np.flatnonzero(impossible).tolist()
        }
        notes |= dict.fromkeys(np.flatnonzero(_have_dosages(copies)).tolist(), "trios need calls, so give --hard-calls")
        return MarkerScores(attrs.evolve(scores, measure="log relative risk"), fitting.sum(axis=1), notes)

    def fit(self, copies: NDArray[np.floating]) -> MarkerFit:
        (times,) = self._counts(copies[None])[:, self.possible]
        return _Tabled(GenotypeTables(self.kinds[None, times > 0], times[None, times > 0], matched=True))
