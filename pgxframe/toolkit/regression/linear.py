"""A measurement, by least squares."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import (
    Array,
    Criterion,
    Estimate,
    GenotypeScores,
    MarkerFit,
    MarkerScores,
    MeasuredScores,
    Slopes,
    Stopped,
    ratio,
)
from pgxframe.contracts.outcomes import one_step
from pgxframe.toolkit.regression.projection import Projection
from pgxframe.toolkit.regression.regression import Regression, SlopeTest, students_test
from pgxframe.toolkit.regression.terms import NO_VARIANCE, Terms, basis, coded, extended, genotype_scores, rows_of

MEASURE = "difference"
_NOTHING_LEFT = 1e-11
"""Residuals whose squares are this share of the outcome's are rounding errors."""
_CLEARLY_NOT_NORMAL = 13.8
"""The 0.1% point of Jarque and Bera's test."""
_PERHAPS_NOT_NORMAL, _A_HANDFUL = 6.0, 4
"""Its 5% point, which is evidence enough if a test rests on the outcomes of fewer than so many subjects."""
_FEW_SUBJECTS = 100
"""Student's t is relied on for a test that rests on so many subjects, or on more if the skew is extreme."""
_EXTREME_SKEWNESS = 3.0
_FEWEST_FITTED = 3
"""The effect of a genotype that fewer subjects have cannot be told from an outlier."""


@attrs.frozen(eq=False, slots=False)
class LinearNull:
    """The regression of a measurement on the covariates alone."""

    y: Array
    covariates: Array
    """With an intercept."""

    @functools.cached_property
    def residuals(self) -> Array:
        x = basis(self.covariates, np.ones(len(self.y)))
        centred = self.y - self.y.sum() / max(len(self.y), 1)
        return np.asarray(centred - x @ (x.T @ centred))

    @functools.cached_property
    def skewness(self) -> float:
        return (departure_from_normal(self.residuals) or (0.0, 0.0))[0]

    @functools.cached_property
    def projection(self) -> Projection:
        return Projection.of(self.covariates, np.ones(len(self.y)), self.residuals)

    @functools.cached_property
    def _least_squares(self) -> float:
        """The sum of squared residuals below which the outcome counts as predicted perfectly."""
        return _NOTHING_LEFT * len(self.y) * float(self.y.var()) if len(self.y) and np.ptp(self.y) else math.inf

    @property
    def is_perfect(self) -> bool:
        return self.projection.residual_squares <= self._least_squares

    def among(self, subjects: NDArray[np.bool]) -> "LinearNull":
        return self if subjects.all() else LinearNull(self.y[subjects], rows_of(self.covariates, subjects))

    def scores(self, copies: NDArray[np.floating]) -> MeasuredScores:
        terms = Terms.of(copies)
        u, v, unprojected, needs_refit, squares = self.projection.project(terms)
        degrees = (len(self.y) - self.projection.rank - np.count_nonzero(terms.missing, axis=1)).astype(float)
        for row in np.flatnonzero(needs_refit).tolist():
            called = ~terms.missing[row]
            projection = self.among(called).projection
            own = projection.project(Terms.of(copies[row, called][None]))
            u[row], v[row], squares[row] = own.u[0], own.v[0], own.residual_squares[0]
            degrees[row] = called.sum() - projection.rank
        is_testable = (squares > self._least_squares) & (degrees > 1)
        return measured(genotype_scores(u, v, unprojected, MEASURE), np.where(is_testable, squares, 0), degrees)


def measured(sums: GenotypeScores, squares: Array, degrees: Array) -> MeasuredScores:
    """Return sums of residuals and their covariance in units of the residual variance, or zeros if there is none."""
    precision = np.nan_to_num(ratio(degrees, squares))
    return MeasuredScores(sums.u * precision[:, None], sums.v * precision[:, None, None], MEASURE, degrees=degrees)


def least_squares(scores: MeasuredScores) -> Slopes:
    """Return the slopes per copy. Their errors use the residual variance that is left once the marker is fitted."""
    estimate, error_under_h0, _ = one_step(scores)
    left = np.maximum(scores.degrees - (estimate / error_under_h0) ** 2, 0)
    return Slopes(estimate, error_under_h0 * np.sqrt(ratio(left, scores.degrees - 1)), "full")


def departure_from_normal(residuals: Array, enough: float = _CLEARLY_NOT_NORMAL) -> tuple[float, float] | None:
    """Return the residuals' skewness and excess kurtosis, if they are clearly not those of normal errors."""
    if not (variance := float(np.mean(residuals**2))):
        return None
    squares = residuals**2 / variance
    skewness, kurtosis = float(np.mean(squares * residuals)) / math.sqrt(variance), float(np.mean(squares**2)) - 3
    # Tails that are lighter than normal only make Student's t cautious.
    evidence = len(residuals) * (skewness**2 / 6 + max(kurtosis, 0) ** 2 / 24)
    return (skewness, kurtosis) if evidence > enough else None


@attrs.frozen(eq=False, slots=False)
class LinearFit(MarkerFit):
    null: LinearNull
    copies: Array

    @functools.cached_property
    def _scores(self) -> MeasuredScores:
        return self.null.scores(self.copies[None])

    def scores(self) -> MeasuredScores:
        return self._scores

    def slope(self) -> Slopes:
        return least_squares(self._scores)

    @functools.cached_property
    def _errors(self) -> Array:
        """The residuals with the genotypes fitted, since a real effect makes those under H0 look far from normal."""
        terms = Terms.of(self.copies[None])
        sizes = np.bincount(np.rint(self.copies).astype(int), minlength=3)
        fitted = [self.null.covariates.T]
        if sizes.min() >= _FEWEST_FITTED:
            fitted += [terms.one, terms.two]
        elif sizes.sum() - sizes.max() >= _FEWEST_FITTED:
            fitted += [self.copies[None]]
        full = LinearNull(self.null.y, np.vstack(fitted).T)
        return np.zeros(len(self.copies)) if full.is_perfect else full.residuals

    def tail(self, genotype_scores: Array, z: float) -> float | None:
        from pgxframe.toolkit.regression.saddlepoint import resampled_tail

        weights = coded(self.copies, genotype_scores)
        weights -= weights.mean()
        squares = weights**2
        if not squares.any():
            return None
        rests_on = squares.sum() ** 2 / (squares @ squares)
        if rests_on >= _FEW_SUBJECTS * max(1, (self.null.skewness / _EXTREME_SKEWNESS) ** 2):
            return None
        evidence = _PERHAPS_NOT_NORMAL if rests_on < _A_HANDFUL else _CLEARLY_NOT_NORMAL
        if departure_from_normal(self._errors, evidence) is None:
            return None
        return resampled_tail(weights, self.null.residuals, z)

    def estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterator[Estimate]:
        from pgxframe.toolkit.regression.differences import differences

        looks = [data.fit.scores() for data in stopped.observed if isinstance(data.fit, LinearFit)]
        return differences(criterion, looks, stopped, confidence)


@attrs.frozen(eq=False, kw_only=True)
class LinearOutcomes(Regression):
    null: LinearNull

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        return MarkerScores(self.null.scores(copies))

    def fit(self, copies: NDArray[np.floating]) -> LinearFit:
        called = ~np.isnan(copies)
        return LinearFit(self.null.among(called), copies[called].astype(float))

    def slopes(self, scores: GenotypeScores) -> Slopes:
        assert isinstance(scores, MeasuredScores)
        return least_squares(scores)

    def with_terms(self, terms: Array) -> "LinearOutcomes":
        kept, covariates = extended(self.null.covariates, terms)
        return attrs.evolve(self, values=self.values[kept], null=LinearNull(self.null.y[kept], covariates))

    def test_of(self, term: Array) -> SlopeTest | None:
        left, residuals = LinearNull(term, self.null.covariates).residuals, self.null.residuals
        degrees = len(term) - self.null.projection.rank - 1
        if degrees < 1 or self.null.is_perfect or left @ left <= NO_VARIANCE * (term @ term):
            return None
        estimate = float(left @ residuals / (left @ left))
        errors = residuals - estimate * left
        if errors @ errors <= _NOTHING_LEFT * (residuals @ residuals):
            return None
        return students_test(estimate, math.sqrt(errors @ errors / degrees / (left @ left)), degrees)

    def as_least_squares(self) -> tuple[Array, Array, Array]:
        return self.null.residuals, np.ones(len(self.values)), self.null.covariates
