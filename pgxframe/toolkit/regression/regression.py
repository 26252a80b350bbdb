"""Outcomes that were fitted by a regression, to which a model may add terms of its own."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import ndtri, stdtr

from pgxframe import Array, MarkerFit, Outcomes
from pgxframe.limits import MIN_PROBABILITY

_FEW_DEGREES = 30
"""From here on, Hill's series gives the normal deviate of t to seven digits."""


class SlopeTest(NamedTuple):
    """The test of one coefficient, against any value."""

    deviate: Callable[[float], float]
    """The standard normal deviate of the data, were the coefficient this. It falls as the value rises."""
    information: float
    """About the coefficient, near zero."""


@attrs.frozen(eq=False, kw_only=True)
class Regression(Outcomes):
    """A logistic, linear or Cox regression under H0. Arrays have an entry, or a row, for each subject who is used.

    Examples
    --------
    >>> subjects = Subjects([Table("trial", ["y"], [["1"], ["2"], ["4"], ["5"]], range(4))], Selection())
    >>> (found,) = linear_outcomes(subjects, {"outcome": subjects.measurements("y")})
    >>> round(found.test_of(np.array([0.0, 0, 1, 1])).deviate(3.0), 6) + 0
    0.0
    """

    @abstractmethod
    def fit(self, copies: np.typing.NDArray[np.floating]) -> MarkerFit:
        """Return the fit of one marker."""

    @abstractmethod
    def with_terms(self, terms: Array) -> "Regression":
        """Return the regression with these columns as further covariates, and without anyone whose row has a NaN."""

    @abstractmethod
    def test_of(self, term: Array) -> SlopeTest | None:
        """Return the score test of a further column, or Student's t; or None if the covariates leave nothing of it."""

    @abstractmethod
    def as_least_squares(self) -> tuple[Array, Array, Array]:
        """Return the residuals, weights and covariates of the weighted least squares that is like it near H0."""

    def interaction_with(self, arm: Array, direction: int = 1) -> Outcomes:
        """Return the outcomes against which a marker's interaction with a treatment is tested, given main effects.

        ``arm`` is 1 for the treated and 0 for the rest. With ``direction`` −1, the scores rise as the effect falls.
        """
        from pgxframe.toolkit.regression.interactions import Interactions

        return Interactions(
            used=self.used,
            size=self.size,
            values=self.values,
            main=self.with_terms(arm[:, None]),
            arm=arm,
            direction=direction,
        )


def deviate_of_t(t: Array, degrees: Array) -> Array:
    """Return the standard normal deviates that have the tails of Student's t.

    Parameters
    ----------
    t, degrees
        Arrays of one shape. The degrees of freedom need not be whole.

    Returns
    -------
    Array
        It is NaN with no degrees of freedom. With many, it comes from Hill's series (Algorithm 395), which is quick
        and never underflows.

    Examples
    --------
    >>> deviate_of_t(np.array([2.228139, -1.983972]), np.array([10.0, 100])).round(5)
    array([ 1.95996, -1.95996])
    """
    # Simulated trials of fixed size all have the same degrees, which then need working on only once.
    many = np.maximum(degrees[:1] if (degrees == degrees[:1]).all() else degrees, _FEW_DEGREES)
    b, y = 48 * (many - 0.5) ** 2, (many - 0.5) * np.log1p(t * t / many)
    series = (((-0.4 * y - 3.3) * y - 24) * y - 85.5) / (0.8 * y * y + 100 + b)
    z = np.sqrt(y) * (1 + (series + y + 3) / b)
    if (few := degrees < _FEW_DEGREES).any():
        z[few] = -ndtri(np.maximum(stdtr(degrees[few], -np.abs(t[few])), MIN_PROBABILITY))
    return np.asarray(np.copysign(z, t))


def students_test(estimate: float, se: float, degrees: float) -> SlopeTest:
    def deviate(value: float) -> float:
        return float(deviate_of_t(np.array([(estimate - value) / se]), np.array([degrees]))[0])

    return SlopeTest(deviate, 1 / math.pow(se, 2))
