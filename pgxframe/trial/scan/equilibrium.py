"""The exact test of Hardy-Weinberg proportions, for many markers at once.

Given the allele counts, a table with h heterozygotes and a and b homozygotes has probability proportional to
2ʰ / (h! a! b!). The p-value adds up the tables no likelier than the one seen, outward from each tail's edge.
"""

import math

import numpy as np
from scipy.special import gammaln

from pgxframe.contracts.arrays import Array

_TIE = 1e-9
_NEGLIGIBLE = 1e-7
_STEPS_AT_ONCE = 8


def equilibrium_p(genotypes: Array) -> Array:
    """Return the p-value of each row of counts with 0, 1 and 2 copies; NaN where there are none."""
    a, h, b = np.ascontiguousarray(genotypes.T)
    n, rare = a + h + b, 2 * np.minimum(a, b) + h
    common = 2 * n - rare
    table = gammaln(np.arange(1.0, 2 * n.max(initial=0) + 2)) if n.max(initial=0) < 1e5 else None

    def log_factorial(k: Array) -> Array:
        return gammaln(k + 1) if table is None else table[k.astype(np.intp)]

    def log_weight(het: Array) -> Array:
        return (
            het * math.log(2) - log_factorial(het) - log_factorial((rare - het) / 2) - log_factorial((common - het) / 2)
        )

    # The weights rise from h to h + 2 until h passes this point.
    turn = (rare * common - 2) / (2 * n + 3)
    mode = np.minimum(rare % 2 + 2 * np.ceil((turn - rare % 2) / 2).clip(0), rare)
    seen, away = log_weight(h), np.where(h < mode, 2.0, -2.0)
    # Bisect for the number of steps from the mode, away from the table seen, to the first that is no likelier.
    near, far = np.zeros_like(h), np.where(h < mode, rare - mode, mode - rare % 2) / 2 + 1
    room = far.copy()
    for _ in range(int(far.max(initial=0)).bit_length()):
        middle = np.floor((near + far) / 2)
        likelier = log_weight(mode + away * middle) > seen + _TIE
        near, far = np.where(likelier, middle, near), np.where(likelier | (middle == 0), far, middle)
    exists = far < room
    other = np.where(exists, mode + away * far, mode)
    total = log_factorial(2 * n) - log_factorial(n) - log_factorial(rare) - log_factorial(common)
    own, opposite = np.exp(seen - total), np.exp(log_weight(other) - total) * exists

    low, high = np.where(h < mode, h, other), np.where(h < mode, other, h)
    below = _tail(low / 2, (low - 1) / 2, (rare - low) / 2 + 1, (common - low) / 2 + 1)
    above = _tail((rare - high) / 2, (common - high) / 2, (high + 1) / 2, high / 2 + 1)
    p = np.where(h < mode, own * below + opposite * above, own * above + opposite * below)
    return np.where(n > 0, np.where(seen + _TIE >= log_weight(mode), 1.0, p.clip(1e-300, 1)), np.nan)


def _tail(*starts: Array) -> Array:
    """Return 1 + r₀ + r₀r₁ + …, where rₖ = (a − k)(b − k) / ((c + k)(d + k))."""
    a, b, c, d = starts
    top, fall, bottom, rise = a * b, a + b - 1, c * d, c + d + 1
    found, term, total = np.ones((3, len(a)))
    rows = np.flatnonzero(found)
    while len(rows):
        for _ in range(_STEPS_AT_ONCE):
            term *= top
            term /= bottom
            total += term
            top -= fall
            bottom += rise
            fall -= 2
            rise += 2
        found[rows] = total
        if (going := term > _NEGLIGIBLE * total).mean() < 0.7:
            rows = rows[going]
            term, total, top, fall, bottom, rise = (each[going] for each in (term, total, top, fall, bottom, rise))
    return found
