"""A block of genotypes as the two terms that they add to a regression, and the scores of those terms.

The terms mark one copy and two. A dosage d shares its subject between the two nearest genotypes, so that the additive,
dominant and recessive codings are d, min(d, 1) and max(d − 1, 0).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, GenotypeScores

NO_VARIANCE = 1e-8
"""What the covariates leave of a term's variance is rounding error below this share of it."""
_REDUNDANT = 1e-11


class Terms(NamedTuple):
    """Each has a row per marker and a column per subject. A subject with no call has zero for both terms."""

    one: Array
    two: Array
    missing: NDArray[np.bool]
    has_dosages: bool

    @classmethod
    def of(cls, copies: NDArray[np.floating]) -> "Terms":
        one, two, missing = copies == 1, copies == 2, np.isnan(copies)
        if (one | two | missing | (copies == 0)).all():
            return cls(one.astype(float), two.astype(float), missing, False)
        dosages = np.where(missing, 0.0, copies).astype(float)
        return cls(1 - np.abs(dosages - 1), np.maximum(dosages - 1, 0), missing, True)

    def products(self) -> tuple[Array, Array, Array]:
        """Return one², one × two and two²."""
        return self.one**2, self.one * self.two, self.two**2


def coded(copies: Array, genotype_scores: Array) -> Array:
    """Return each subject's score."""
    return np.asarray(np.interp(copies, [0, 1, 2], genotype_scores))


def symmetric(first: Array, both: Array, second: Array) -> Array:
    """Return a 2 x 2 matrix for each marker."""
    return np.moveaxis(np.array([[first, both], [both, second]]), -1, 0)


def basis(columns: Array, weights: Array) -> Array:
    """Return columns with the same span that are orthonormal under the weights, without any that are redundant."""
    variances, directions = np.linalg.eigh((columns.T * weights) @ columns)
    kept = variances > _REDUNDANT * variances.max(initial=0)
    # Each column is kept in one piece of memory, which makes sums over the subjects several times quicker.
    return np.asarray((directions[:, kept] / np.sqrt(variances[kept])).T @ columns.T).T


def rows_of(columns: Array, subjects: NDArray[np.bool]) -> Array:
    return columns.T.compress(subjects, axis=1).T


def with_intercept(covariates: Array) -> Array:
    """Return a constant and uncorrelated columns of mean 0 and mean square 1, which span the covariates."""
    n = len(covariates)
    varying = covariates[:, np.ptp(covariates, axis=0) > 0] if n else covariates[:, :0]
    if not varying.size:
        return np.ones((n, 1))
    centred = varying - varying.mean(axis=0)
    directions, lengths, _ = np.linalg.svd(centred / np.linalg.norm(centred, axis=0), full_matrices=False)
    return np.vstack([np.ones(n), np.sqrt(n) * directions[:, lengths > NO_VARIANCE].T]).T


def extended(covariates: Array, terms: Array) -> tuple[NDArray[np.bool], Array]:
    """Return who has all the terms, and for them a constant and columns that span the covariates and the terms."""
    kept = np.asarray(~np.isnan(terms).any(axis=1))
    return kept, with_intercept(np.hstack([covariates, terms])[kept])


def genotype_scores(u: Array, v: Array, unprojected: Array, measure: str) -> GenotypeScores:
    """Return the scores of all three genotypes, from those of the two terms.

    ``unprojected`` is each marker's variance before the covariates were projected out. A coding that they explain, or
    that nobody has, gets a variance of exactly zero, so that no statistic is made of rounding errors.
    """
    one, both, two = v[:, 0, 0], v[:, 0, 1], v[:, 1, 1]
    least, zero = NO_VARIANCE * unprojected, np.zeros(len(u))
    no_none, no_one, no_two = one + 2 * both + two <= least, one <= least, two <= least
    no_slope = one + 4 * both + 4 * two <= least
    # The columns are −v₀₁, −v₀₂ and −v₁₂.
    pairs = np.select(
        [no_one & no_two, no_two, no_one, no_none, no_slope],
        [[zero] * 3, [one, zero, zero], [zero, two, zero], [zero, zero, one], [one / 2, -one / 4, one / 2]],
        [one + both, two + both, -both],
    )
    u = np.where(np.column_stack([no_one, no_two]), 0.0, u)
    return GenotypeScores.from_pairs(np.column_stack([-u.sum(axis=1), u]), pairs.T, measure)
