"""Every table of all the groups together: any statistic, over any number of looks."""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, Criterion, DiscreteWalk, Multinomials, Walk, track
from pgxframe_plugins.enumeration.tables import NEGLIGIBLE, chances, grow, tables

_CHUNK = 2**15


@attrs.define(eq=False, slots=False)
class JointWalk(DiscreteWalk):
    criterion: Criterion
    draws: Multinomials
    n: float
    shape: tuple[int, ...]
    """The number of each group's tables."""
    places: NDArray[np.int32]
    """Which combinations of them are still running, as flat indices."""
    masses: Array

    @classmethod
    def first(cls, criterion: Criterion, draws: Multinomials, n: float) -> "JointWalk":
        groups = [
            chances(tables(size, p), p) for size, p in zip(draws.group_sizes(n), draws.probabilities, strict=True)
        ]
        return cls._of(criterion, draws, n, functools.reduce(np.multiply.outer, groups))

    @classmethod
    def _of(cls, criterion: Criterion, draws: Multinomials, n: float, masses: Array) -> "JointWalk":
        kept = masses > NEGLIGIBLE
        return cls(criterion, draws, n, masses.shape, np.flatnonzero(kept).astype(np.int32), masses[kept])

    @functools.cached_property
    def _values(self) -> Array:
        draws = self.draws
        groups = [tables(size, p) for size, p in zip(draws.group_sizes(self.n), draws.probabilities, strict=True)]
        values = np.empty(len(self.places))
        for first in track(range(0, len(values), _CHUNK), f"Listing tables of size {self.n:,.0f}"):
            indices = np.unravel_index(self.places[first : first + _CHUNK], self.shape)
            counts = np.vstack(
                [group.take(index, axis=1) for group, index in zip(groups, indices, strict=True)], dtype=float
            )
            values[first : first + _CHUNK] = self.criterion.values(draws.totals(counts.T))
        return values

    def atoms(self) -> tuple[Array, Array]:
        # Sorting is many times slower with NaN among the values.
        defined = np.flatnonzero(~np.isnan(self._values))
        order = defined[self._values[defined].argsort()]
        values = self._values[order]
        firsts = np.flatnonzero(np.diff(values, prepend=-np.inf))
        return values[firsts], np.add.reduceat(self.masses[order], firsts)

    # A single tail needs no sorting.
    def above(self, bound: float) -> float:
        return float(self.masses[self._values >= bound].sum())

    def below(self, bound: float) -> float:
        return float(self.masses[self._values <= bound].sum())

    def undefined(self) -> float:
        return float(self.masses[np.isnan(self._values)].sum())

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        running = ~((self._values <= futility) | (self._values >= efficacy))
        masses = np.zeros(self.shape)
        masses.ravel()[self.places[running]] = self.masses[running]
        steps = zip(self.draws.group_sizes(self.n), self.draws.group_sizes(n), self.draws.probabilities, strict=True)
        for start, stop, p in steps:
            grown = grow(masses.reshape(len(masses), -1), start, stop, p)
            masses = np.moveaxis(grown.reshape(len(grown), *masses.shape[1:]), 0, -1)
        return self._of(self.criterion, self.draws, n, masses)
