"""The tail of a weighted sum of independent terms, by Barndorff-Nielsen's form of the saddlepoint approximation."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtr

from pgxframe import Array, find_root

Cumulants = Callable[[float], tuple[float, float, float]]
"""From t to the cumulant generating function K(t) of a sum with mean 0, and its first two derivatives."""
_NEAR_THE_MEAN = 0.5
"""In standard deviations. The formula is 0 / 0 at the mean, and the normal tail serves there."""
_STEEPEST = 40.0
"""A tilt of the largest term by this much on the log scale leaves nothing but its extreme."""
_LEVELS = 40
"""Dosages are grouped into so many weights."""
_TOLERANCE = 1e-4


def _tail(cumulants: Cumulants, bound: float, largest: float) -> float:
    """Return the chance that a sum with variance 1 reaches a bound. No term moves it by more than ``largest``."""
    if bound < _NEAR_THE_MEAN:
        return float(ndtr(-bound))
    most = _STEEPEST / largest
    t = find_root(
        lambda t: math.asinh(cumulants(t)[1]) - math.asinh(bound),
        min(bound, 1 / largest),
        low=0.0,
        high=most,
        tolerance=_TOLERANCE,
    )
    value, _, curvature = cumulants(t)
    chernoff = max(t * bound - value, _TOLERANCE)
    if t >= most or curvature <= 0:
        return math.exp(-chernoff)
    w = math.sqrt(2 * chernoff)
    return min(float(ndtr(-w - math.log(t * math.sqrt(curvature) / w) / w)), math.exp(-chernoff))


def resampled_tail(weights: Array, residuals: Array, z: float) -> float:
    """Return the chance that Σ weight × residual reaches z standard deviations, with the residuals drawn afresh."""
    levels, repeats = np.unique(weights, return_counts=True)
    if len(levels) > _LEVELS:
        groups = np.rint(_LEVELS * (weights - levels[0]) / np.ptp(levels)).astype(int)
        repeats = np.bincount(groups)
        levels, repeats = np.bincount(groups, weights)[repeats > 0] / repeats[repeats > 0], repeats[repeats > 0]
    terms = np.outer(levels / math.sqrt(repeats @ levels**2), residuals / residuals.std())
    tops = terms.max(axis=1, keepdims=True)

    def cumulants(t: float) -> tuple[float, float, float]:
        tilted = np.exp(t * (terms - tops))
        sums = tilted.sum(axis=1)
        means, squares = (tilted * terms).sum(axis=1) / sums, (tilted * terms**2).sum(axis=1) / sums
        return (
            repeats @ (t * tops[:, 0] + np.log(sums / len(residuals))),
            repeats @ means,
            repeats @ (squares - means**2),
        )

    # The draws of a single subject are discrete, and the formula is poor at the last of them. In the data, the
    # other residuals make up for that subject's, which adds about one part in n to its term.
    reach = z * (1 - 2 / len(residuals))
    single = max((float(np.mean(row >= reach)) for row in terms[repeats == 1]), default=0.0)
    return max(_tail(cumulants, z, float(tops.max())), single)


def _corrected(weights: Array, variances: Array, z: float) -> tuple[Array, float]:
    """Return weights that give variance 1, and the bound less half of a typical step of the sum.

    Dosages near whole numbers leave the sum nearly on a lattice. The correction is right there, and cautious elsewhere.
    """
    weights = weights / math.sqrt(variances @ weights**2)
    return weights, z - float(variances @ np.abs(weights) ** 3) / 2


def bernoulli_tail(weights: Array, log_odds: Array, z: float) -> float:
    """Return the chance that Σ weight × (case − its chance) reaches z standard deviations."""
    chances, base = expit(log_odds), np.logaddexp(0, log_odds).sum()
    weights, bound = _corrected(weights, chances * (1 - chances), z)
    mean = float(weights @ chances)

    def cumulants(t: float) -> tuple[float, float, float]:
        tilted = expit(log_odds + t * weights)
        value = np.logaddexp(0, log_odds + t * weights).sum() - base - t * mean
        return float(value), float(weights @ tilted) - mean, float(weights**2 @ (tilted * (1 - tilted)))

    return _tail(cumulants, bound, float(np.abs(weights).max()))


def poisson_tail(weights: Array, expected: Array, z: float) -> float:
    """Return the chance that Σ weight × (events − those expected) reaches z standard deviations."""
    weights, bound = _corrected(weights, expected, z)

    def cumulants(t: float) -> tuple[float, float, float]:
        gained = np.expm1(t * weights)
        value, mean, variance = np.array([gained - t * weights, weights * gained, weights**2 * (gained + 1)]) @ expected
        return value, mean, variance

    return _tail(cumulants, bound, float(np.abs(weights).max()))
