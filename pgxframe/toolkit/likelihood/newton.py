"""Maximum likelihood, and Firth's penalised likelihood, in an exponential family.

The log likelihood is parameters · (the features seen) − a normaliser, whose derivatives are the features' mean and
covariance.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pgxframe import Array, ConvergenceError

RIDGE = 1e-13
"""A parameter on its way to infinity loses all its information; this much keeps the equations solvable."""
_MOST_STEPS, _MOST_HALVINGS = 200, 60
_LONGEST_STEP = 3.0
"""On the log scale. From far off, a full Newton step overshoots."""
_CONVERGED = 1e-11
"""The gain in log likelihood that is still in prospect."""
_NOISE = 1e-13
_FIRTH_DAMPING, _FIRTH_CONVERGED = 0.6, 1e-6


class Cumulants(NamedTuple):
    normaliser: float
    mean: Array
    covariance: Array


class Likelihood(Protocol):
    @property
    def seen(self) -> Array:
        """The sum of the features that were observed."""

    def cumulants(self, parameters: Array) -> Cumulants:
        """Return the normaliser, and the mean and covariance of the sum of the features."""

    def length(self, step: Array) -> float:
        """Return about how far a step moves a log ratio."""

    def penalty_slope(self, parameters: Array, covariance: Array) -> Array:
        """Return the gradient of half the log determinant of the covariance."""


def _solved(covariance: Array, score: Array) -> Array:
    """Return Newton's step. If rounding has taken the ridge as well, a direction with no information stays as it is."""
    try:
        return np.asarray(np.linalg.solve(covariance, score), dtype=float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(covariance, score)[0], dtype=float)


def maximise(likelihood: Likelihood, seen: Array, start: Array, first: int = 0) -> tuple[Array, Cumulants]:
    """Return the parameters that fit ``seen`` best, by Newton's method. Those before ``first`` stay as they start."""
    parameters, moved = start.copy(), slice(first, None)
    now = likelihood.cumulants(parameters)
    for _ in range(_MOST_STEPS):
        score, step = seen - now.mean, np.zeros(len(seen))
        step[moved] = _solved(now.covariance[moved, moved], score[moved])
        # Rounding may leave a vanishing information negative, and with it the gain.
        if abs(score @ step) < _CONVERGED * max(1, 1e-3 * abs(now.normaliser)):
            return parameters, now
        step *= np.sign(score @ step) * min(1, _LONGEST_STEP / likelihood.length(step))
        for _ in range(_MOST_HALVINGS):
            tried = likelihood.cumulants(parameters + step)
            if seen @ step - tried.normaliser + now.normaliser >= -_NOISE * (1 + abs(now.normaliser)):
                break
            step /= 2
        else:
            break
        parameters, now = parameters + step, tried
    raise ConvergenceError("the likelihood of the ratio has no maximum that could be found.")


def firth(likelihood: Likelihood) -> tuple[Array, Cumulants]:
    """Return the parameters that maximise the log likelihood plus half the log determinant of the information."""
    parameters = np.zeros(len(likelihood.seen))
    for _ in range(_MOST_STEPS):
        now = likelihood.cumulants(parameters)
        score = likelihood.seen - now.mean + likelihood.penalty_slope(parameters, now.covariance)
        step = _solved(now.covariance, score)
        if (length := likelihood.length(step)) < _FIRTH_CONVERGED:
            return parameters, now
        # The penalty can double the curvature, so that whole steps would swing to and fro.
        parameters += step * min(_FIRTH_DAMPING, 1 / length)
    raise ConvergenceError("Firth's estimate of the ratio could not be found.")


def information_about_first(covariance: Array) -> float:
    """Return the information about the first parameter, with the others estimated."""
    return float(covariance[0, 0] - covariance[0, 1:] @ _solved(covariance[1:, 1:], covariance[1:, 0]))
