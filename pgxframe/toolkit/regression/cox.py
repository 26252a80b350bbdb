"""A censored time, by Cox's regression with Efron's treatment of ties."""

import functools
import math
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, ConvergenceError, ratio
from pgxframe.toolkit.likelihood.newton import RIDGE, Cumulants, maximise
from pgxframe.toolkit.regression import counts
from pgxframe.toolkit.regression.projection import Projected
from pgxframe.toolkit.regression.risk_sets import Indices, RiskSets
from pgxframe.toolkit.regression.saddlepoint import poisson_tail
from pgxframe.toolkit.regression.terms import NO_VARIANCE, Terms, basis, extended, symmetric

_LEAST_RISK = 1e-250
_CERTAIN = 1e-8
"""A censored subject who was expected to have fewer events than this is predicted perfectly."""
_MANY, _NO_RESIDUAL = 5, 1e-4
_OVERSPENDING, _A_FEW = 1.2, 5
_MOST_MISSING = 0.02
_LEAST_LEFT = 0.2
"""If the covariates leave less than this share of a marker's variance, one step is too rough a correction."""


@attrs.frozen(eq=False)
class PartialLikelihood:
    """The likelihood of log hazard ratio = offset + features · parameters. ``features`` has a row for each."""

    sets: RiskSets
    features: Array
    offset: Array

    @property
    def seen(self) -> Array:
        return np.asarray(self.features[:, self.sets.cases].sum(axis=1))

    def _risks(self, parameters: Array) -> tuple[Array, float]:
        """Return the subjects' relative risks, over the largest, and the logarithm of that."""
        logs = self.offset + parameters @ self.features
        return np.exp(logs - logs.max()), float(logs.max())

    def cumulants(self, parameters: Array) -> Cumulants:
        risks, top = self._risks(parameters)
        at_risk = self.sets.sums(risks)
        if at_risk.min(initial=1) < _LEAST_RISK:
            return Cumulants(math.inf, self.seen, np.eye(len(parameters)))
        means, expected = self.sets.sums(risks * self.features) / at_risk, risks * self.sets.shared(1 / at_risk)
        covariance = (self.features * expected) @ self.features.T - means @ means.T
        normaliser = float(np.log(at_risk).sum()) + top * len(at_risk)
        return Cumulants(normaliser, self.features @ expected, covariance + RIDGE * np.eye(len(parameters)))

    def length(self, step: Array) -> float:
        return float(np.abs(step).max())

    def penalty_slope(self, parameters: Array, covariance: Array) -> Array:
        # Half the sum over the events of E[(x − m)ᵀ I⁻¹ (x − m) (x − m)], for x at risk with mean m.
        risks, x = self._risks(parameters)[0], self.features
        at_risk, inverse = self.sets.sums(risks), np.linalg.inv(covariance)
        means = self.sets.sums(risks * x) / at_risk
        leverages, mean_leverages = ((inverse @ each * each).sum(axis=0) for each in (x, means))
        crossed = (x * self.sets.shared(inverse @ means / at_risk)).sum(axis=0)
        by_subject = x @ (risks * (leverages * self.sets.shared(1 / at_risk) - 2 * crossed))
        by_event = means @ (2 * mean_leverages - self.sets.sums(risks * leverages) / at_risk)
        return np.asarray((by_subject + by_event) / 2)


@attrs.frozen(eq=False, slots=False)
class CoxNull:
    """Cox's regression on the covariates alone."""

    measure: ClassVar[str] = "log hazard ratio"

    time: Array
    event: Array
    strata: Indices
    """Numbered from 0. Each has a baseline hazard of its own."""
    covariates: Array
    sets: RiskSets
    log_risks: Array
    converged: bool

    @classmethod
    def of(cls, time: Array, event: Array, strata: Indices, covariates: Array, start: Array | None = None) -> "CoxNull":
        sets, offset = RiskSets.of(time, event, strata), np.zeros(len(time)) if start is None else start
        found = cls(time, event, strata, covariates, sets, offset, converged=bool(event.any()))
        if not found.converged:
            return found
        likelihood = found.likelihood(np.zeros((len(time), 0)))
        try:
            parameters, _ = maximise(likelihood, likelihood.seen, np.zeros(len(likelihood.features)))
        except ConvergenceError:
            return attrs.evolve(found, converged=False)
        return attrs.evolve(found, log_risks=offset + parameters @ likelihood.features)

    def among(self, subjects: NDArray[np.bool]) -> "CoxNull":
        return self._refitted(subjects, self.covariates[subjects])

    def with_terms(self, terms: Array) -> "CoxNull":
        kept, covariates = extended(self.covariates, terms)
        return self._refitted(kept, covariates[:, 1:])

    def _refitted(self, kept: NDArray[np.bool], covariates: Array) -> "CoxNull":
        return self.of(self.time[kept], self.event[kept], self.strata[kept], covariates, self.log_risks[kept])

    def as_least_squares(self) -> tuple[Array, Array, Array]:
        baselines = np.eye(self.strata.max(initial=0) + 1)[self.strata]
        return (self.event - self.expected) * self.converged, self.expected, np.hstack([baselines, self.covariates])

    @functools.cached_property
    def _risks(self) -> Array:
        return np.asarray(np.exp(self.log_risks - self.log_risks.max()))

    @functools.cached_property
    def expected(self) -> Array:
        """The events that H0 expects of each subject, in their time at risk."""
        if not self.converged:
            return np.zeros(len(self.time))
        return np.asarray(self._risks * self.sets.shared(1 / self.sets.sums(self._risks)))

    @property
    def informative(self) -> NDArray[np.bool]:
        return self.expected > _CERTAIN

    @property
    def is_perfect(self) -> bool:
        """Whether the covariates give the order of the events, or tell every one of many censored subjects apart."""
        if not self.converged:
            return True
        was_at_risk = (self.event == 0) & self.sets.ever_at_risk
        tells_the_censored = was_at_risk.sum() >= _MANY and not self.informative[was_at_risk].any()
        return bool(tells_the_censored or np.abs(self.event - self.expected).max() < _NO_RESIDUAL)

    @functools.cached_property
    def _nuisance(self) -> tuple[Array, Array]:
        """Return what gives a column's covariance with the covariates' scores, and each subject's share of those.

        The covariates are scaled so that their information is the identity.
        """
        risks, sets, x = self._risks, self.sets, self.covariates.T
        at_risk = sets.sums(risks)
        means = sets.sums(risks * x) / at_risk
        crossed = self.expected * x - risks * sets.shared(means / at_risk)
        shares = -crossed
        shares[:, sets.cases] += x[:, sets.cases] - means
        variances, directions = np.linalg.eigh(crossed @ x.T)
        kept = variances > NO_VARIANCE * len(at_risk) / len(risks)
        whitening = directions[:, kept] / np.sqrt(variances[kept])
        return crossed.T @ whitening, shares.T @ whitening

    def project(self, terms: Terms) -> Projected:
        markers, missing = len(terms.one), np.count_nonzero(terms.missing, axis=1)
        if not self.converged:
            nothing = np.zeros(markers)
            return Projected(np.zeros((markers, 2)), np.zeros((markers, 2, 2)), nothing, missing > 0, nothing)
        u, within, unprojected = self._within_risk_sets(terms)
        crossed, shares = self._nuisance
        absent = terms.missing.astype(float)
        # For the covariance alone, a subject with no call stands at the marker's mean.
        means = np.array([term.sum(axis=1) for term in terms[:2]]) / np.maximum(len(self.time) - missing, 1)
        covariances = np.stack([terms.one @ crossed, terms.two @ crossed], axis=1)
        covariances += means.T[:, :, None] * (absent @ crossed)[:, None, :]
        u += (covariances * (absent @ shares)[:, None, :]).sum(axis=2)
        v = within - covariances @ covariances.mT
        mostly_explained = np.linalg.eigvalsh(v - _LEAST_LEFT * within)[:, 0] < -NO_VARIANCE * unprojected
        needs_refit = (missing > _MOST_MISSING * len(self.time)) | ((missing > 0) & mostly_explained)
        return Projected(u, v, unprojected, needs_refit, np.zeros(markers))

    def _within_risk_sets(self, terms: Terms) -> tuple[Array, Array, Array]:
        """Return the terms' scores and covariance in the risk sets of the subjects who have a call."""
        sets, called = self.sets, ~terms.missing
        counted = called[:, sets.cases]
        per_risk = counted / np.maximum(sets.sums(self._risks * called), _LEAST_RISK)
        one, two = (sets.sums(self._risks * term) * per_risk for term in terms[:2])
        u = np.column_stack([term[:, sets.cases].sum(axis=1) for term in terms[:2]])
        expected = np.column_stack([one.sum(axis=1), two.sum(axis=1)])
        if terms.has_dosages:
            gram = symmetric(*((sets.sums(self._risks * each) * per_risk).sum(axis=1) for each in terms.products()))
        else:
            gram = symmetric(expected[:, 0], np.zeros(len(u)), expected[:, 1])
        of_means = symmetric(np.vecdot(one, one), np.vecdot(one, two), np.vecdot(two, two))
        return u - expected, gram - of_means, gram[:, 0, 0] + gram[:, 1, 1]

    def likelihood(self, features: Array) -> PartialLikelihood:
        # A constant cancels from every risk set, and someone who leaves before the first event is in none.
        weights = self.sets.ever_at_risk.astype(float)
        if self.log_risks.any():
            weights *= self.informative
        weights /= max(weights.sum(), 1)
        members = np.eye(self.strata.max(initial=0) + 1)[self.strata].T * weights
        means = np.nan_to_num(ratio(members @ self.covariates, members.sum(axis=1, keepdims=True)))
        centred = self.covariates - means[self.strata]
        varying = centred[:, weights @ centred**2 > NO_VARIANCE]
        x = np.column_stack([features, basis(varying, weights)])
        return PartialLikelihood(self.sets, np.ascontiguousarray(x.T), self.log_risks)

    def count_law(self, members: NDArray[np.bool], depth: float) -> counts.CountLaw:
        return counts.of_events(float(self.expected[members].sum()), depth)

    def overspending(self, rarest: int) -> float:
        # A few subjects who outlast the rest are not as likely to have early events as Poisson's law makes them, and
        # a few who do not are more so. That matters as far as events deplete them; the constants are from simulation.
        return 1 + _OVERSPENDING * float(self.event.mean()) if 0 < rarest <= _A_FEW else 1.0

    def tail(self, weights: Array, z: float) -> float:
        x = basis(self.as_least_squares()[2], self.expected)
        adjusted = weights - x @ ((self.expected * weights) @ x)
        return poisson_tail(adjusted[self.informative], self.expected[self.informative], z)
