"""A marker's interaction with a treatment: the test of copies × arm, with both main effects as covariates.

Those main effects differ from marker to marker, so each needs its own fit. In a genome file they are first projected
out in one step, and only the markers for which that is rough, or whose p may be small, are fitted.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, GenotypeScores, MarkerFit, MarkerScores, MeasuredScores, Outcomes, Slopes
from pgxframe.toolkit.regression.linear import LinearOutcomes, measured
from pgxframe.toolkit.regression.ratio_fit import RatioOutcomes
from pgxframe.toolkit.regression.regression import Regression
from pgxframe.toolkit.regression.terms import Terms, basis, genotype_scores

_NOTABLE, _LARGE_MAIN_EFFECT = 6.0, 20.0
"""Values of χ² on two degrees of freedom: for the interaction, p = 0.05, and for the marker's main effect."""
_SINGULAR = 1e-9
_NUISANCE, _TESTED = slice(0, 4), slice(4, 6)


def measure_of_interaction(measure: str) -> str:
    return f"{measure} of the interaction" if measure.startswith("log") else "interaction"


@attrs.frozen(eq=False)
class _InteractionFit(MarkerFit):
    product: MarkerFit
    """That of the copies among the treated."""
    direction: int

    def scores(self) -> GenotypeScores:
        found = self.product.scores()
        return attrs.evolve(found, u=self.direction * found.u, measure=measure_of_interaction(found.measure))

    def tail(self, genotype_scores: Array, z: float) -> float | None:
        return self.product.tail(self.direction * genotype_scores, z)

    def slope(self) -> Slopes | None:
        return self.product.slope()


@attrs.frozen(eq=False, kw_only=True)
class Interactions(Outcomes):
    main: Regression
    """With the arm among its covariates."""
    arm: Array
    direction: int

    def fit(self, copies: NDArray[np.floating]) -> MarkerFit:
        terms, called = Terms.of(copies[None]), ~np.isnan(copies)
        main_effects = np.where(called[:, None], np.vstack([terms.one, terms.two]).T, np.nan)
        return _InteractionFit(self.main.with_terms(main_effects).fit((copies * self.arm)[called]), self.direction)

    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        scores, is_rough = self._by_one_step(copies)
        for row in np.flatnonzero(is_rough | refit).tolist():
            own = self.fit(copies[row]).scores()
            scores.u[row], scores.v[row] = own.u[0], own.v[0]
            if isinstance(scores, MeasuredScores) and isinstance(own, MeasuredScores):
                scores.degrees[row] = own.degrees[0]
        return MarkerScores(scores)

    def slopes(self, scores: GenotypeScores) -> Slopes:
        found = Outcomes.slopes(self, scores)
        return found._replace(estimate=self.direction * found.estimate)

    def _by_one_step(self, copies: NDArray[np.floating]) -> tuple[GenotypeScores, NDArray[np.bool]]:
        """Return the scores, and which markers need a fit. The subjects with no call get two terms of their own."""
        residuals, weights, covariates = self.main.as_least_squares()
        terms, x = Terms.of(copies), basis(covariates, weights)
        columns = np.column_stack([residuals, weights, weights[:, None] * x])
        both = np.hstack([columns, self.arm[:, None] * columns])
        # Each has the markers, then everyone and the treated, then the columns.
        one, two, absent = ((term @ both).reshape(len(copies), 2, -1) for term in (*terms[:2], terms.missing * 1.0))
        sums = np.stack([one[:, 0], two[:, 0], absent[:, 0], absent[:, 1], one[:, 1], two[:, 1]], axis=1)
        gram = self._gram(terms, weights, absent[..., 1])
        u, v = sums[..., :1], gram - sums[..., 2:] @ sums[..., 2:].mT
        inverse = np.linalg.pinv(v[:, _NUISANCE, _NUISANCE], _SINGULAR, hermitian=True)
        explained = (u[:, _NUISANCE].mT @ inverse @ u[:, _NUISANCE])[:, 0, 0]
        regression = v[:, _TESTED, _NUISANCE] @ inverse
        u, v = (
            u[:, _TESTED] - regression @ u[:, _NUISANCE],
            v[:, _TESTED, _TESTED] - regression @ v[:, _NUISANCE, _TESTED],
        )
        scores = genotype_scores(self.direction * u[..., 0], v, gram[:, 4, 4] + gram[:, 5, 5], self._measure())
        if isinstance(self.main, LinearOutcomes):
            degrees = np.full(len(copies), len(residuals) - x.shape[1] - 2.0)
            # Least squares needs no second step, however large the main effect.
            scores, explained = measured(scores, residuals @ residuals - explained, degrees), 0 * explained
            scores = attrs.evolve(scores, measure=self._measure())
        tested = scores.u[:, 1:, None]
        chi_squared = (tested.mT @ np.linalg.pinv(scores.v[:, 1:, 1:], _SINGULAR, hermitian=True) @ tested)[:, 0, 0]
        return scores, (chi_squared > _NOTABLE) | (explained > _LARGE_MAIN_EFFECT)

    def _gram(self, terms: Terms, weights: Array, absent: Array) -> Array:
        """Return the weighted sums of products of one, two, absent, absent × arm, one × arm and two × arm."""
        by_arm = np.column_stack([weights, weights * self.arm])
        ones, both, twos = (product @ by_arm for product in terms.products())
        everyone, treated = np.array([[ones, both], [both, twos]]).transpose(3, 2, 0, 1)
        gram = np.zeros((len(ones), 6, 6))
        gram[:, :2, :2] = everyone
        gram[:, 4:, 4:] = gram[:, :2, 4:] = gram[:, 4:, :2] = treated
        gram[:, 2:4, 2:4] = absent[:, 1, None, None]
        gram[:, 2, 2] = absent[:, 0]
        return gram

    def _measure(self) -> str:
        return measure_of_interaction(self.main.null.measure if isinstance(self.main, RatioOutcomes) else "difference")
