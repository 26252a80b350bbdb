"""A binary outcome, by logistic regression."""

import functools
import math
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from pgxframe import Array, ConvergenceError
from pgxframe.toolkit.likelihood.newton import RIDGE, Cumulants, maximise
from pgxframe.toolkit.regression import counts
from pgxframe.toolkit.regression.projection import Projected, Projection
from pgxframe.toolkit.regression.saddlepoint import bernoulli_tail
from pgxframe.toolkit.regression.terms import Terms, basis, extended, rows_of

_CERTAIN = 19.0
"""Log odds beyond this, towards the outcome seen, mean that the covariates predict it perfectly."""


@attrs.frozen(eq=False)
class Logistic:
    """The likelihood of log odds = offset + features · parameters."""

    features: Array
    offset: Array
    seen: Array

    def cumulants(self, parameters: Array) -> Cumulants:
        log_odds = self.offset + self.features @ parameters
        rarer_odds = np.exp(-np.abs(log_odds))
        rarer = rarer_odds / (1 + rarer_odds)
        normaliser = np.maximum(log_odds, 0).sum() + np.log1p(rarer_odds).sum()
        whitened = self.features * np.sqrt(rarer * (1 - rarer))[:, None]
        mean = np.where(log_odds > 0, 1 - rarer, rarer) @ self.features
        return Cumulants(float(normaliser), mean, whitened.T @ whitened + RIDGE * np.eye(len(parameters)))

    def length(self, step: Array) -> float:
        return float(np.abs(step).max())

    def penalty_slope(self, parameters: Array, covariance: Array) -> Array:
        chances = expit(self.offset + self.features @ parameters)
        leverages = chances * (1 - chances) * (self.features @ np.linalg.inv(covariance) * self.features).sum(axis=1)
        return np.asarray((leverages * (0.5 - chances)) @ self.features)


@attrs.frozen(eq=False, slots=False)
class LogisticNull:
    """The logistic regression of cases on the covariates alone."""

    measure: ClassVar[str] = "log odds ratio"

    y: Array
    covariates: Array
    """With an intercept."""
    log_odds: Array
    informative: NDArray[np.bool]

    @classmethod
    def of(cls, y: Array, covariates: Array, start: Array | None = None) -> "LogisticNull":
        """Return the fit. A category with no cases, or no controls, is predicted perfectly, and the rest still fit."""
        nobody = cls(y, covariates, np.zeros(len(y)), np.zeros(len(y), dtype=bool))
        if not 0 < y.sum() < len(y):
            return nobody
        x = basis(covariates, np.full(len(y), 1 / len(y)))
        offset = np.full(len(y), math.log(y.sum() / (len(y) - y.sum()))) if start is None else start
        try:
            parameters, _ = maximise(Logistic(x, offset, y @ x), y @ x, np.zeros(x.shape[1]))
        except ConvergenceError:
            return nobody
        log_odds = offset + x @ parameters
        return cls(y, covariates, log_odds, (2 * y - 1) * log_odds < _CERTAIN)

    def among(self, subjects: NDArray[np.bool]) -> "LogisticNull":
        return self.of(self.y[subjects], rows_of(self.covariates, subjects), self.log_odds[subjects])

    def with_terms(self, terms: Array) -> "LogisticNull":
        kept, covariates = extended(self.covariates, terms)
        return self.of(self.y[kept], covariates, self.log_odds[kept])

    def as_least_squares(self) -> tuple[Array, Array, Array]:
        return (self.y - expit(self.log_odds)) * self.informative, self._weights, self.covariates

    @functools.cached_property
    def _weights(self) -> Array:
        return np.asarray(expit(self.log_odds) * expit(-self.log_odds) * self.informative)

    @functools.cached_property
    def _projection(self) -> Projection:
        residuals, weights, covariates = self.as_least_squares()
        return Projection.of(covariates, weights, residuals)

    def project(self, terms: Terms) -> Projected:
        return self._projection.project(terms)

    def likelihood(self, features: Array) -> Logistic:
        kept = self.informative
        nuisance = basis(rows_of(self.covariates, kept), np.full(kept.sum(), 1 / max(kept.sum(), 1)))
        x = np.vstack([features[kept].T, nuisance.T]).T
        return Logistic(x, self.log_odds[kept], self.y[kept] @ x)

    def count_law(self, members: NDArray[np.bool], depth: float) -> counts.CountLaw:
        return counts.of_cases(self.log_odds[members & self.informative], depth)

    def overspending(self, rarest: int) -> float:
        return 1.0

    def tail(self, weights: Array, z: float) -> float:
        x = basis(self.covariates, self._weights)
        adjusted = weights - x @ ((self._weights * weights) @ x)
        return bernoulli_tail(adjusted[self.informative], self.log_odds[self.informative], z)
