"""One group's tables: every way to put n subjects into its cells.

A table is known by the running sums of its cells but the last. Ordered by those sums, the last sum first, the tables
of n subjects keep their places among those of n + 1.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from pgxframe import Array

NEGLIGIBLE = 1e-22
Counts = NDArray[np.int16]


def table_count(n: int, cells: int) -> int:
    """Return the number of tables."""
    return math.comb(n + cells - 1, cells - 1)


def _running_sums(n: int, cells: int) -> Counts:
    """Return a row for each cell, and a column for each table."""
    sums = np.full((1, 1), n, dtype=np.int16)
    for _ in range(cells - 1):
        choices = sums[0].astype(np.int32) + 1
        lower = np.arange(choices.sum(), dtype=np.int32) - np.repeat(choices.cumsum(dtype=np.int32) - choices, choices)
        sums = np.vstack([lower.astype(np.int16), np.repeat(sums, choices, axis=1)])
    return sums


def tables(n: int, probabilities: Array) -> Counts:
    """Return the counts: a row for each cell, and a column for each table that can occur."""
    possible = probabilities > 0
    sums = _running_sums(n, int(possible.sum()))
    counts = np.zeros((len(probabilities), sums.shape[1]), dtype=np.int16)
    counts[possible] = np.diff(sums, axis=0, prepend=np.int16(0))
    return counts


def chances(counts: Counts, probabilities: Array) -> Array:
    """Return each table's multinomial probability."""
    k = np.arange(counts[:, 0].sum() + 1)
    logs = np.full(counts.shape[1], gammaln(len(k)))
    for cell in np.flatnonzero(probabilities > 0):
        logs += (k * math.log(probabilities[cell]) - gammaln(k + 1))[counts[cell]]
    return np.exp(logs)


def grow(masses: Array, start: int, stop: int, probabilities: Array) -> Array:
    """Add subjects one at a time to ``masses``, which has a row for each table of ``start`` subjects."""
    from scipy.sparse import csc_array

    p = probabilities[probabilities > 0]
    sums = _running_sums(stop, len(p))[:-1]
    # A table's place is Σ C(sum_k + k, k + 1), and a subject in cell c adds one to the sums from c on.
    gains = [
        np.array([math.comb(s + k, k) for s in range(stop + 1)], dtype=np.int32)[row] for k, row in enumerate(sums)
    ]
    moves = np.cumsum([np.arange(sums.shape[1], dtype=np.int32), *gains[::-1]], axis=0, dtype=np.int32)[::-1].T
    for n in range(start, stop):
        old, new = len(masses), table_count(n + 1, len(p))
        step = csc_array((np.tile(p, old), moves[:old].ravel(), np.arange(old + 1) * len(p)), shape=(new, old))
        masses = np.asarray(step @ masses)
    return masses
