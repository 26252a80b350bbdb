"""A law given as a list of outcomes, and the batches in which many such lists are made."""

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, DiscreteWalk, Walk, track

SMALLEST_P = 1e-300
_POINTS_AT_ONCE = 2**17


@attrs.define(eq=False, slots=False)
class Listed(DiscreteWalk):
    """One look's outcomes. Those within ``tie`` of the value ``seen`` tie with it."""

    values: Array
    masses: Array
    seen: float
    tie: float
    floor: float
    """The smallest chance that the list resolves. It is added to every tail, so that none is too small."""

    def atoms(self) -> tuple[Array, Array]:
        possible = (self.masses > 0) & ~np.isnan(self.values)
        values = np.where(np.abs(self.values - self.seen) <= self.tie, self.seen, self.values)[possible]
        distinct, index = np.unique(np.append(values, self.seen), return_inverse=True)
        masses = np.bincount(index, np.append(self.masses[possible], 0.0)).astype(float)
        masses[-1] += self.floor
        return distinct, masses

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        raise TypeError("a law given the margins is that of one look")


def batches(lengths: Array) -> Iterator[NDArray[np.intp]]:
    """Yield the studies in batches whose lattices, of these heights and widths, are alike and fit the cache."""
    order = np.lexsort((lengths[:, 1], np.log2(lengths[:, 0]) * 2 // 1))
    found, start, height, width = [], 0, 0, 0
    for position, (own_height, own_width) in enumerate(lengths[order].tolist()):
        height, width = max(height, own_height), max(width, own_width)
        if position > start and (position - start + 1) * height * width > _POINTS_AT_ONCE:
            found.append(order[start:position])
            start, height, width = position, own_height, own_width
    return track([*found, order[start:]], "Finding exact p-values")
