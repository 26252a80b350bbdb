"""Statistics whose components are linear in the genotype scores, as every trend test is.

Given the margins, the cases' counts of two genotypes settle the table. Fix one of them, and the statistic is below a
bound on an interval of the other, so its tail needs no list of tables.
"""

import attrs
import numpy as np

from pgxframe import Array, Criterion, GenotypeScores, Statistic

TIE = 1e-9
"""Values of a statistic that are this close are equal, and differ by rounding alone."""
_FLAT = 1e-100
"""Stands for a slope of zero, so that a division gives a remote edge on the correct side."""
_PROBES = np.array(
    [
        [30, 15, 5, 20, 20, 10],
        [10, 25, 15, 30, 15, 5],
        [3, 40, 1, 50, 20, 30],
        [20, 2, 18, 10, 60, 3],
        [97, 2, 1, 4900, 100, 0],
        [50, 0, 0, 900, 90, 10],
        [80, 20, 0, 900, 100, 0],
    ],
    dtype=float,
)


def slopes(statistic: Statistic, scores: GenotypeScores, moves: Array) -> Array:
    """Return what each component gains when the scores move from zero: a row per study."""
    return attrs.evolve(scores, u=np.broadcast_to(moves, scores.u.shape)).components(statistic)


def is_linear(statistic: Statistic) -> bool:
    """Return whether a statistic is the largest or the length of linear components, trying it on varied tables."""
    if statistic.form == "value":
        return False
    scores = GenotypeScores.from_counts(_PROBES)
    one, two = (slopes(statistic, scores, np.eye(3)[copies] - np.eye(3)[0]) for copies in (1, 2))
    predicted = one * scores.u[:, 1:2] + two * scores.u[:, 2:]
    return np.allclose(scores.components(statistic), predicted, rtol=TIE, atol=TIE, equal_nan=True)


def accepted(criterion: Criterion, along: Array, offset: Array, bound: Array) -> tuple[Array, Array]:
    """Return the ends of the open interval of x in which the components ``along`` · x + ``offset`` stay below a bound.

    The components are on the first axis, and one with no variance is NaN. An empty interval has its ends reversed.
    """
    bound = bound - TIE
    if criterion.statistic.form == "length":
        along, offset = np.nan_to_num(along), np.nan_to_num(offset)
        squares = np.maximum((along**2).sum(axis=0), _FLAT)
        nearest = -(along * offset).sum(axis=0) / squares
        room = np.maximum(bound, 0) ** 2 - ((along * nearest + offset) ** 2).sum(axis=0)
        half_width = np.sign(room) * np.sqrt(np.abs(room) / squares)
        return nearest - half_width, nearest + half_width
    along = np.where(along == 0, _FLAT, along)
    if criterion.sides == 2:
        centre, half_width = -offset / along, bound / np.abs(along)
        return np.fmax.reduce(centre - half_width), np.fmin.reduce(centre + half_width)
    edges = (bound - offset) / along
    return np.where(along < 0, edges, -np.inf).max(axis=0), np.where(along > 0, edges, np.inf).min(axis=0)
