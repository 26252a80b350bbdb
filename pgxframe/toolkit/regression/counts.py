"""The law under H0 of how many cases, or events, each genotype has, given what the data say about the covariates.

Each genotype's count is a sum of its subjects' own chances, and its law is found by convolution. Fixing the total
gives a joint law whose scores have covariance V₀. Fixing the covariates' sums as well narrows that to V, and is allowed
for by the normal factor exp(−uᵀ(V⁻¹ − V₀⁻¹)u / 2). So the law is hypergeometric with no covariates, normal in large
samples, and exact for a genotype that only a few subjects have.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from pgxframe import Array, GenotypeScores
from pgxframe.contracts.counting import log_choose

_SPARE_DEPTH = 10.0
"""How far past the chance of the data, on the log scale, counts are listed."""
_DEEPEST = 700.0
_BIN, _WIDE_BIN, _MANY = 0.2, 0.8, 200
"""Subjects whose log odds are this close are taken together, at their mean chance. Among many, the variance that a wide
bin adds is taken out again by the normal factor."""
_MOST_COUNTS = 1200
"""Of one genotype. A wider law is listed at equal steps."""
_RIDGE = 1e-7


class CountLaw(NamedTuple):
    """The chances of consecutive counts of one genotype, relative to the likeliest, as logarithms."""

    first: int
    logs: Array
    mean: float
    variance: float

    def at(self, counts: Array) -> Array:
        """Return the log chances of counts, which are −inf beyond those listed."""
        padded = np.concatenate([[-np.inf], self.logs, [-np.inf]])
        return np.asarray(padded[np.clip(counts - self.first + 1, 0, len(padded) - 1).astype(np.intp)])


def depth_needed(scores: GenotypeScores, depth: float) -> float:
    """Return how deep each count must be listed to reach the data: a deviance is at most twice Pearson's χ²."""
    u, v = scores.u[0, 1:], scores.v[0, 1:, 1:]
    return min(max(float(u @ np.linalg.solve(v + _RIDGE * np.eye(2), u)) + 2 * _SPARE_DEPTH, depth), _DEEPEST)


def _trimmed(first: int, masses: Array, depth: float) -> tuple[int, Array]:
    masses = masses / masses.max()
    kept = np.flatnonzero(masses > math.exp(-depth))
    return first + int(kept[0]), masses[kept[0] : kept[-1] + 1]


def of_cases(log_odds: Array, depth: float) -> CountLaw:
    """Return the law of the cases among independent subjects with these log odds."""
    if not len(log_odds):
        return CountLaw(0, np.zeros(1), 0.0, 0.0)
    bins = np.rint((log_odds - log_odds.min()) / (_BIN if len(log_odds) < _MANY else _WIDE_BIN)).astype(np.intp)
    sizes = np.bincount(bins)
    # Each bin has the mean chance of its rarer outcome, which keeps the digits of a chance near 1.
    cases, controls = (np.bincount(bins, expit(sign * log_odds))[sizes > 0] for sign in (1, -1))
    sizes = sizes[sizes > 0]
    ends = np.cumsum(sizes + 1)
    owner = np.repeat(np.arange(len(sizes)), sizes + 1)
    counts = np.arange(ends[-1]) - (ends - sizes - 1)[owner]
    logs = log_choose(sizes[owner].astype(float), counts.astype(float))
    logs += counts * np.log(cases / sizes)[owner] + (sizes[owner] - counts) * np.log(controls / sizes)[owner]
    first, masses = 0, np.ones(1)
    for binomial in np.split(np.exp(logs), ends[:-1]):
        first, masses = _trimmed(first, np.convolve(masses, binomial), depth)
    return CountLaw(first, np.log(masses), float(cases.sum()), float((cases * controls / sizes).sum()))


def of_events(expected: float, depth: float) -> CountLaw:
    """Return the Poisson law of a genotype's events, given its subjects' time at risk."""
    if expected <= 0:
        return CountLaw(0, np.zeros(1), 0.0, 0.0)
    counts = np.arange(math.ceil(expected + math.sqrt(2 * depth * expected) + depth))
    first, masses = _trimmed(0, np.exp(counts * math.log(expected) - expected - gammaln(counts + 1)), depth)
    return CountLaw(first, np.log(masses), expected, expected)


def possible_scores(laws: Sequence[CountLaw], scores: GenotypeScores, depth: float) -> tuple[Array, Array]:
    """Return the values that the scores could have taken, and their chances."""
    variances = np.array([law.variance for law in laws])
    rare, middle, common = np.argsort(variances, kind="stable").tolist()
    free, u = [rare, middle], scores.u[0]
    seen = np.rint(u + [law.mean for law in laws])
    given_total = np.diag(variances[free]) - np.outer(variances[free], variances[free]) / variances.sum()
    narrowing = np.linalg.inv(scores.v[0][np.ix_(free, free)] + _RIDGE * np.eye(2))
    narrowing -= np.linalg.inv(given_total + _RIDGE * np.eye(2))

    def log_masses(rare_moves: Array, middle_moves: Array) -> Array:
        """Return the log chances of moving so many cases from the commonest genotype to the others."""
        a, b = u[rare] + rare_moves, u[middle] + middle_moves
        logs = laws[rare].at(seen[rare] + rare_moves) + laws[middle].at(seen[middle] + middle_moves)
        logs += laws[common].at(seen[common] - rare_moves - middle_moves)
        return np.asarray(logs - (narrowing[0, 0] * a**2 + 2 * narrowing[0, 1] * a * b + narrowing[1, 1] * b**2) / 2)

    least = min(float(log_masses(np.zeros(1), np.zeros(1))[0]) - _SPARE_DEPTH, -depth)
    rare_moves, middle_moves = (_moves(laws[genotype], seen[genotype], least) for genotype in free)
    logs = log_masses(rare_moves[:, None], middle_moves[None, :])
    rows, columns = np.nonzero(logs > max(least + logs.max(), -_DEEPEST))
    points = np.tile(u, (len(rows), 1))
    points[:, rare] += rare_moves[rows]
    points[:, middle] += middle_moves[columns]
    points[:, common] -= rare_moves[rows] + middle_moves[columns]
    masses = np.exp(logs[rows, columns] - logs.max())
    return points, masses / masses.sum()


def _moves(law: CountLaw, seen: float, least: float) -> Array:
    """Return the likely counts, less the one seen."""
    moves = law.first + np.flatnonzero(law.logs >= least) - seen
    return np.asarray(moves[moves % math.ceil(len(moves) / _MOST_COUNTS) == 0])
