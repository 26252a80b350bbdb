"""The likeliest tables of a tail, found by starting all over it and wandering uphill without leaving it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlogy

from pgxframe import Array, Criterion, Multinomials

_SCOUTS, _STEPS = 600, 301
_SPAN = 8.0
"""How far below the likeliest, in log probability, a table may be and still matter."""


def likely_tables(
    criterion: Criterion,
    draws: Multinomials,
    sizes: Sequence[int],
    bound: float,
    known: Array,
    rng: np.random.Generator,
) -> Array:
    """Return likely tables at or above the bound, starting from those ``known`` and from wild ones."""
    null = draws.probabilities
    groups, cells = null.shape

    def height(tables: Array) -> Array:
        return np.nan_to_num(criterion.values(draws.totals(tables)), nan=-math.inf, neginf=-math.inf).clip(max=bound)

    def log_chance(tables: Array) -> Array:
        return np.asarray((xlogy(tables, null.ravel()) - gammaln(tables + 1)).sum(axis=1))

    # Each group of each start is thrown off by its own amount, from slightly to wildly.
    wild = null * np.exp(
        rng.standard_normal((_SCOUTS, groups, cells)) * np.exp(rng.uniform(-1, 2, (_SCOUTS, groups, 1)))
    )
    tables = rng.multinomial(sizes, wild / wild.sum(axis=2, keepdims=True)).reshape(_SCOUTS, -1).astype(float)
    known = rng.permutation(known)[: _SCOUTS // 10]
    tables[: len(known)] = known
    logs, heights, rows, seen = log_chance(tables), height(tables), np.arange(_SCOUTS), []
    for step in range(_STEPS):
        moved = tables.copy()
        # A second move lets a scout slide along the edge of the tail.
        for share in (1.0, 0.5):
            source, target = rng.integers(groups, size=_SCOUTS) * cells + rng.integers(cells, size=(2, _SCOUTS))
            count = np.minimum(np.floor((2 * moved[rows, source] + 2) ** rng.random(_SCOUTS)), moved[rows, source])
            count *= rng.random(_SCOUTS) < share
            moved[rows, source] -= count
            moved[rows, target] += count
        proposed, reached = log_chance(moved), height(moved)
        # Outside the tail a scout climbs the statistic; inside, it wanders towards likelier tables.
        better = (reached > heights) | ((reached == heights) & (proposed > logs - rng.standard_exponential(_SCOUTS)))
        tables[better], logs[better], heights[better] = moved[better], proposed[better], reached[better]
        if step % 20 == 0:
            seen.append(tables[heights >= bound])
    found = np.vstack(seen)
    logs = log_chance(found)
    return found.compress(logs > logs.max(initial=-math.inf) - _SPAN - math.sqrt(found.shape[1]), axis=0)
