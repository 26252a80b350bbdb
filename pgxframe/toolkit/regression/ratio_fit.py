"""What logistic and Cox regression share: a log ratio per genotype score, fitted on top of H0."""

import functools
import math
from collections.abc import Iterator
from typing import ClassVar, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import (
    Array,
    ConvergenceError,
    Criterion,
    Estimate,
    GenotypeScores,
    MarkerFit,
    MarkerScores,
    Slopes,
    Stopped,
)
from pgxframe.toolkit.likelihood.newton import Likelihood, firth, information_about_first, maximise
from pgxframe.toolkit.likelihood.profile import Profile
from pgxframe.toolkit.regression import counts
from pgxframe.toolkit.regression.projection import Projected
from pgxframe.toolkit.regression.regression import Regression, SlopeTest
from pgxframe.toolkit.regression.terms import NO_VARIANCE, Terms, coded, genotype_scores

_SEPARATED = 14.0
"""A log ratio between the extreme genotypes that is fitted beyond this is on its way to infinity."""
_FAR = 18.0
"""At this log ratio the total is at an end of its range."""
_WHOLE_STEP = 0.02


class RatioNull(Protocol):
    """H0, fitted to the covariates alone."""

    measure: ClassVar[str]

    @property
    def informative(self) -> NDArray[np.bool]:
        """The subjects whose outcome the covariates leave in doubt. The others add nothing to any test."""

    def among(self, subjects: NDArray[np.bool]) -> "RatioNull":
        """Return H0 fitted to some of the subjects."""

    def with_terms(self, terms: Array) -> "RatioNull":
        """Return H0 fitted with further covariates, to the subjects who have them."""

    def as_least_squares(self) -> tuple[Array, Array, Array]:
        """Return the residuals, weights and covariates of the least squares that is like the fit."""

    def project(self, terms: Terms) -> Projected:
        """Return the terms' scores, with one step's correction for the subjects who have no call."""

    def likelihood(self, features: Array) -> Likelihood:
        """Return the likelihood of some columns and then the covariates, in which zeros are the fit under H0."""

    def count_law(self, members: NDArray[np.bool], depth: float) -> counts.CountLaw:
        """Return the law of the cases, or events, among some subjects."""

    def overspending(self, rarest: int) -> float:
        """Return by what factor those laws may understate a maximum's p-value, given the rarest genotype's subjects."""

    def tail(self, weights: Array, z: float) -> float:
        """Return the chance that the score test of a column reaches z."""


@attrs.frozen(eq=False, slots=False)
class RatioFit(MarkerFit):
    null: RatioNull
    copies: Array

    @functools.cached_property
    def _scores(self) -> GenotypeScores:
        found = self.null.project(Terms.of(self.copies[None]))
        return genotype_scores(found.u, found.v, found.unprojected, self.null.measure)

    @property
    def _has_dosages(self) -> bool:
        return bool((self.copies != np.rint(self.copies)).any())

    def scores(self) -> GenotypeScores:
        return self._scores

    def possible_scores(self, depth: float) -> tuple[Array, Array] | None:
        if self._has_dosages:
            return None
        needed = counts.depth_needed(self._scores, depth)
        laws = [self.null.count_law(self.copies == copies, needed) for copies in range(3)]
        return counts.possible_scores(laws, self._scores, depth)

    def overspending(self) -> float:
        return self.null.overspending(int(np.bincount(self.copies.astype(int), minlength=3).min()))

    def tail(self, genotype_scores: Array, z: float) -> float:
        return self.null.tail(coded(self.copies, genotype_scores), z)

    def slope(self) -> Slopes | None:
        likelihood = self.null.likelihood(self.copies[:, None])
        try:
            parameters, at_best = maximise(likelihood, likelihood.seen, np.zeros(len(likelihood.seen)))
            if abs(parameters[0]) * np.ptp(self.copies[self.null.informative]) < _SEPARATED:
                return Slopes(parameters[:1], _error(at_best.covariance), "full")
        except ConvergenceError:
            pass
        try:
            parameters, at_best = firth(likelihood)
        except ConvergenceError:
            return None
        return Slopes(parameters[:1], _error(at_best.covariance), "firth")

    def profile(self, genotype_scores: Array, other: Array | None, /) -> Profile:
        """Return the likelihood of the log ratio per unit of scores. Those marked in ``other`` have their own."""
        v = self._scores.v[0]
        codings = np.array([genotype_scores] if other is None or other @ v @ other <= 0 else [genotype_scores, other])
        likelihood = self.null.likelihood(np.column_stack([coded(self.copies, coding) for coding in codings]))
        total = float(likelihood.seen[0])
        if np.linalg.eigvalsh(codings @ v @ codings.T)[0] <= NO_VARIANCE * np.trace(v):
            return Profile(likelihood, total, total, math.inf)
        present = np.unique(coded(self.copies, genotype_scores)[self.null.informative])
        step, far = float(np.diff(present).min()), _FAR / float(np.ptp(present))
        rooms = [abs(Profile(likelihood, -math.inf, math.inf, step).at(end).mean - total) / step for end in (-far, far)]
        below, above = (round(room) if abs(room - round(room)) < _WHOLE_STEP else room for room in rooms)
        return Profile(likelihood, total - below * step, total + above * step, step)

    def estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterator[Estimate]:
        from pgxframe.toolkit.likelihood.ratios import ratios

        looks = [data.fit for data in stopped.observed if isinstance(data.fit, RatioFit)]
        return ratios(criterion, looks, stopped, confidence, self.null.measure)


def _error(covariance: Array) -> Array:
    return np.array([1 / math.sqrt(max(information_about_first(covariance), NO_VARIANCE**2))])


@attrs.frozen(eq=False, kw_only=True)
class RatioOutcomes(Regression):
    null: RatioNull

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        terms = Terms.of(copies)
        u, v, unprojected, needs_refit, _ = self.null.project(terms)
        for row in np.flatnonzero(terms.missing.any(axis=1) if refit else needs_refit).tolist():
            called = ~terms.missing[row]
            own = self.null.among(called).project(Terms.of(copies[row, called][None]))
            u[row], v[row] = own.u[0], own.v[0]
        return MarkerScores(genotype_scores(u, v, unprojected, self.null.measure))

    def fit(self, copies: NDArray[np.floating]) -> RatioFit:
        called = ~np.isnan(copies)
        return RatioFit(self.null if called.all() else self.null.among(called), copies[called].astype(float))

    def with_terms(self, terms: Array) -> "RatioOutcomes":
        return attrs.evolve(self, values=self.values[~np.isnan(terms).any(axis=1)], null=self.null.with_terms(terms))

    def test_of(self, term: Array) -> SlopeTest | None:
        if not self.null.informative.any():
            return None
        profile = Profile(self.null.likelihood(term[:, None]), -math.inf, math.inf, 1.0)
        if (information := profile.information(0.0)) <= NO_VARIANCE * max(float(term @ term), 1):
            return None

        def deviate(log_ratio: float) -> float:
            fit = profile.at(log_ratio)
            return (profile.total - fit.mean) / math.sqrt(fit.information)

        return SlopeTest(deviate, information)

    def as_least_squares(self) -> tuple[Array, Array, Array]:
        return self.null.as_least_squares()
