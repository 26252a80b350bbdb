"""The exact test of Hardy-Weinberg proportions, for many markers at once.

Given the allele counts, a table with h heterozygotes and a and b homozygotes has probability proportional to
2ʰ / (h! a! b!). The p-value adds up the tables no likelier than the one seen. Usually the likelier
ones are few, and are subtracted from 1; a small p-value is summed outward from the edge of each tail.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from pgxframe.contracts.arrays import Array
from pgxframe.limits import MIN_PROBABILITY

_TIE = 1e-9
_NEGLIGIBLE = 1e-9
_SMALL = 1e-4
_STEPS_AT_ONCE = 8


def _log_weight(h: Array, rare: Array, common: Array) -> Array:
    return h * math.log(2) - gammaln(h + 1) - gammaln((rare - h) / 2 + 1) - gammaln((common - h) / 2 + 1)


def _log_total(rare: Array, common: Array) -> Array:
    return gammaln(rare + common + 1) - gammaln((rare + common) / 2 + 1) - gammaln(rare + 1) - gammaln(common + 1)


def _steps(h: Array, rare: Array, common: Array, upward: bool | NDArray[np.bool]) -> Array:
    """Return the a, b, c and d by which step k from h multiplies the weight by (a − k)(b − k) / ((c + k)(d + k))."""
    homozygotes, heterozygotes = np.array([rare - h, common - h]) / 2, np.array([h, h - 1]) / 2
    return np.vstack([np.where(upward, homozygotes, heterozygotes), np.where(upward, heterozygotes, homozygotes) + 1])


def equilibrium_p(genotypes: Array) -> Array:
    """Return the p-value of each row of counts with 0, 1 and 2 copies; NaN where there are none."""
    a, h, b = np.ascontiguousarray(genotypes.T)
    rare, common = 2 * np.minimum(a, b) + h, 2 * np.maximum(a, b) + h
    # The weights rise from h to h + 2 until h passes this point.
    turn = (rare * common - 2) / (rare + common + 3)
    mode = np.minimum(rare % 2 + 2 * np.ceil((turn - rare % 2) / 2).clip(0), rare)
    own = np.exp(_log_weight(h, rare, common) - _log_total(rare, common))
    p, near = np.zeros_like(own), own > _SMALL / 100
    p[near] = 1 - own[near] * _series(_steps(h, rare, common, h < mode)[:, near], 1 + _TIE)
    if (far := p < _SMALL * np.maximum(common / 1e4, 1)).any():
        p[far] = _by_tails(h[far], rare[far], common[far], mode[far])
    return np.where(common > 0, p.clip(MIN_PROBABILITY, 1), np.nan)


def _by_tails(h: Array, rare: Array, common: Array, mode: Array) -> Array:
    seen, upward = _log_weight(h, rare, common), h < mode
    # Bisect for the steps from the mode, away from the table seen, to the first that is no likelier.
    away, room = np.where(upward, 2, -2), np.where(upward, rare - mode, mode - rare % 2) / 2 + 1
    near, far = np.zeros_like(h), room
    for _ in range(int(room.max()).bit_length()):
        middle = np.floor((near + far) / 2)
        likelier = (_log_weight(mode + away * middle, rare, common) > seen + _TIE) | (middle == 0)
        near, far = np.where(likelier, middle, near), np.where(likelier, far, middle)
    edges = (h, ~upward, True), (np.where(far < room, mode + away * far, h), upward == (far < room), far < room)
    total = _log_total(rare, common)
    return np.asarray(
        sum(
            np.exp(_log_weight(edge, rare, common) - total)
            * (1 + _series(_steps(edge, rare, common, up), _NEGLIGIBLE))
            * exists
            for edge, up, exists in edges
        )
    )


def _series(steps: Array, least: float) -> Array:
    """Return the sum of the weights after each step, relative to the first, that are above ``least``."""
    a, b, c, d = steps
    top, fall, bottom, rise = a * b, a + b - 1, c * d, c + d + 1
    found, total, term, rows = np.zeros_like(a), np.zeros_like(a), np.ones_like(a), np.flatnonzero(a > -1)
    while len(rows):
        for _ in range(_STEPS_AT_ONCE):
            term *= top
            term /= bottom
            term *= term > least
            total += term
            top -= fall
            bottom += rise
            fall -= 2
            rise += 2
        if (going := term > 0).mean() < 0.6:
            found[rows], rows = total, rows[going]
            term, total, top, fall, bottom, rise = (each[going] for each in (term, total, top, fall, bottom, rise))
    return np.asarray(found)
