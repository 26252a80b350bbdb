"""The hypergeometric law: the marked subjects among ``drawn`` of ``total``, of whom ``marked`` are marked.

Every argument is an array with an entry for each question, since a scan asks millions.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from pgxframe import Array
from pgxframe.toolkit import log_choose

_LAST_TERM = 1e-13
"""A tail's sum ends at a term this small beside the sum."""
_TERMS_AT_ONCE = 6
_SADDLEPOINT_CELL = {True: 5, False: 10_000}
"""With this many in each cell of the 2 x 2 table, the saddlepoint tail is within 2% of the exact one, or 1e-6."""
_CENTRE = 0.01
"""This near the mean, in standard deviations, the saddlepoint formula is 0 / 0."""


def log_chance(count: Array, marked: Array, total: Array, drawn: Array) -> Array:
    """Return the logarithm of P(X = count)."""
    return log_choose(marked, count) + log_choose(total - marked, drawn - count) - log_choose(total, drawn)


def likely_range(mean: Array, variance: Array, depth: Array | float, least: Array, most: Array) -> tuple[Array, Array]:
    """Return the whole counts, from ``least`` to ``most``, beyond each of which lies less than exp(−depth).

    This is Bernstein's inequality. It holds for a hypergeometric count, which is a sum of independent 0s and 1s.
    """
    distance = depth / 3 + np.sqrt(depth**2 / 9 + 2 * depth * variance)
    return np.maximum(np.ceil(mean - distance), least), np.minimum(np.floor(mean + distance), most)


def likely_counts(marked: Array, total: Array, drawn: Array, depth: Array | float) -> tuple[Array, Array]:
    """Return the ``likely_range`` of a hypergeometric count."""
    share = marked / np.maximum(total, 1)
    variance = drawn * share * (1 - share) * (total - drawn) / np.maximum(total - 1, 1)
    return likely_range(
        drawn * share, variance, depth, np.maximum(drawn + marked - total, 0), np.minimum(marked, drawn)
    )


def at_least(
    count: Array, marked: Array, total: Array, drawn: Array, saddlepoint: bool
) -> tuple[Array, NDArray[np.bool]]:
    """Return P(X ≥ count), and where the saddlepoint formula stood in: in huge tables, or wherever it may."""
    certain = count <= np.maximum(drawn + marked - total, 0)
    found = certain.astype(float)
    asked = ~certain & (count <= np.minimum(marked, drawn))
    smallest_cell = np.minimum(np.minimum(count, total - marked - drawn + count), np.minimum(marked, drawn) - count + 1)
    rows = np.flatnonzero(asked & (smallest_cell >= _SADDLEPOINT_CELL[saddlepoint]))
    found[rows] = _saddlepoint(count[rows], marked[rows], total[rows], drawn[rows])
    approximated = np.zeros_like(asked)
    approximated[rows] = ~np.isnan(found[rows])
    rows = np.flatnonzero(asked & ~approximated)
    found[rows] = _summed(count[rows], marked[rows], total[rows], drawn[rows])
    return found, approximated


def _summed(count: Array, marked: Array, total: Array, drawn: Array) -> Array:
    """Return P(X ≥ count) by summing whichever tail lies away from the mean, so that the terms fall."""
    upper = count * total > drawn * marked
    # X is below the count when the unmarked subjects drawn are above drawn − count.
    count, marked = np.where(upper, count, drawn - count + 1), np.where(upper, marked, total - marked)
    tail = np.exp(log_chance(count, marked, total, drawn)) * _series(count, marked, total, drawn)
    return np.where(upper, tail, 1 - tail)


def _series(count: Array, marked: Array, total: Array, drawn: Array) -> Array:
    """Return P(X ≥ count) / P(X = count). With cells a, b, c and d, each term is bc / ((a + 1)(d + 1)) of the last."""
    a, b, c, d = count.copy(), drawn - count, marked - count, total - marked - drawn + count
    sums, terms, rows = np.ones_like(a), np.ones_like(a), np.arange(len(a))
    while len(rows):
        added = np.zeros_like(terms)
        for _ in range(_TERMS_AT_ONCE):
            a += 1
            d += 1
            terms *= b * c / (a * d)
            b -= 1
            c -= 1
            added += terms
        sums[rows] += added
        going = np.flatnonzero(terms > _LAST_TERM)
        rows, (terms, a, b, c, d) = rows[going], (values[going] for values in (terms, a, b, c, d))
    return sums


def _saddlepoint(count: Array, marked: Array, total: Array, drawn: Array) -> Array:
    """Return Skovgaard's approximation to P(X ≥ count), with the count less a half; NaN at the mean.

    It is 1 − Φ(w) − φ(w)(1/w − 1/u), where w is the signed root of the 2 x 2 table's deviance, and u is 2 sinh(θ/2)
    times the root of the information, for the table's log odds ratio θ.
    """
    unmarked, left = total - marked, total - drawn
    a = count - 0.5
    b, c, d = drawn - a, marked - a, unmarked - drawn + a
    deviance = 2 * (
        a * np.log(a * total / (drawn * marked))
        + b * np.log(b * total / (drawn * unmarked))
        + c * np.log(c * total / (left * marked))
        + d * np.log(d * total / (left * unmarked))
    )
    u = (a * d - b * c) * np.sqrt(total / (marked * unmarked * drawn * left))
    u[np.abs(u) < _CENTRE] = np.nan
    w = np.copysign(np.sqrt(np.maximum(deviance, _CENTRE**4)), u)
    return np.asarray(ndtr(-w) - np.exp(-w * w / 2) / math.sqrt(2 * math.pi) * (1 / w - 1 / u))
