"""The scores of a block of markers in a linear or a logistic regression, from one matrix product.

With weights W, residuals r and covariates X, a term g has U = gᵀr and V = gᵀWg − gᵀWX (XᵀWX)⁻¹ XᵀWg. The subjects with
no call are taken out of XᵀWX and Xᵀr again. That is exact in a linear regression, and one step in a logistic one.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array
from pgxframe.toolkit.regression.terms import Terms, basis, symmetric

_MOST_MISSING = 0.1
_MOST_LEVERAGE = 0.5
"""If the subjects with no call hold more than this of the information about some covariate, H0 is fitted again."""


class Projected(NamedTuple):
    """The two terms' scores and covariance, with an entry for each marker."""

    u: Array
    v: Array
    unprojected: Array
    """The sum of the terms' variances before the projection."""
    needs_refit: NDArray[np.bool]
    residual_squares: Array
    """What a linear regression leaves unexplained under H0."""


@attrs.frozen(eq=False, slots=False)
class Projection:
    weighted: Array
    """The rows r, W and (WX)ᵀ, with X such that XᵀWX is the identity."""

    @classmethod
    def of(cls, covariates: Array, weights: Array, residuals: Array) -> "Projection":
        return cls(np.vstack([residuals, weights, weights * basis(covariates, weights).T]))

    @property
    def rank(self) -> int:
        return len(self.weighted) - 2

    @functools.cached_property
    def residual_squares(self) -> float:
        residuals, weights = self.weighted[:2]
        return float(residuals**2 @ (1 / np.where(weights > 0, weights, 1)))

    @functools.cached_property
    def _whitened(self) -> Array:
        """The columns r / √W and √W X, with a last row of zeros that stands for nobody."""
        weights = self.weighted[1]
        whitened = np.delete(self.weighted, 1, axis=0) / np.sqrt(np.where(weights > 0, weights, 1))
        return np.ascontiguousarray(np.pad(whitened.T, ((0, 1), (0, 0))))

    def project(self, terms: Terms) -> Projected:
        sums = np.stack([(self.weighted @ term.T).T for term in (terms.one, terms.two)], axis=1)
        u, crossed = sums[..., 0], sums[..., 2:]
        if terms.has_dosages:
            gram = symmetric(*(product @ self.weighted[1] for product in terms.products()))
        else:
            gram = symmetric(sums[:, 0, 1], np.zeros(len(u)), sums[:, 1, 1])
        lost, needs_refit = self._lost(terms.missing)
        nuisance_score, information = -lost[:, 1:, 0], np.eye(self.rank) - lost[:, 1:, 1:]
        solved = np.linalg.solve(information, np.dstack([crossed.mT, nuisance_score]))
        explained, step = crossed @ solved, solved[..., 2]
        squares = self.residual_squares - lost[:, 0, 0] - (nuisance_score * step).sum(axis=1)
        unprojected = gram[:, 0, 0] + gram[:, 1, 1]
        return Projected(u - explained[..., 2], gram - explained[..., :2], unprojected, needs_refit, squares)

    def _lost(self, missing: NDArray[np.bool]) -> tuple[Array, NDArray[np.bool]]:
        """Return the sums of squares and products of each marker's missing subjects, and where they are too many."""
        if not missing.any():
            return np.zeros((len(missing), self.rank + 1, self.rank + 1)), np.zeros(len(missing), dtype=bool)
        subjects = missing.shape[1]
        marker, subject = np.divmod(np.flatnonzero(missing), subjects)
        counts = np.bincount(marker, minlength=len(missing))
        too_many = counts > _MOST_MISSING * subjects
        subject, counts = subject[~too_many[marker]], np.where(too_many, 0, counts)
        padded = np.full((len(missing), counts.max(initial=0)), subjects)
        padded[np.arange(padded.shape[1]) < counts[:, None]] = subject
        rows = self._whitened.take(padded, axis=0)
        lost = rows.mT @ rows
        needs_refit = too_many | (np.linalg.norm(lost[:, 1:, 1:], axis=(1, 2)) > _MOST_LEVERAGE)
        lost[needs_refit] = 0
        return lost, needs_refit
