"""Any number of stages: adding a look to prefixes, and their last tests by matrix products."""

import functools

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.counting import log_choose
from pgxframe.search.lattice.frontier import Frontier
from pgxframe.search.lattice.laws import Flags, Integers, Laws
from pgxframe.search.lattice.prefixes import NO_BOUND, Prefixes

Options = tuple[int, Integers, Integers]
"""A look's size, and the futility and efficacy bounds to try there."""

_CHUNK = 4096


def root(floor: int) -> Prefixes:
    """Return the prefix with no looks."""
    return Prefixes(
        np.empty((1, 0, 3), dtype=np.intp), np.empty((1, 0, 2)), np.zeros((1, 2)), np.array([floor]), np.ones((1, 1))
    )


def _origin(m: int, n: int) -> Array:
    """Return P(the first m subjects have the row's count | all n have the column's)."""
    return _small_origin(m, n) if n <= 128 else _small_origin.__wrapped__(m, n)


@functools.lru_cache(maxsize=1024)
def _small_origin(m: int, n: int) -> Array:
    early, late = np.arange(m + 1)[:, None], np.arange(n + 1)
    return np.exp(log_choose(m, early) + log_choose(n - m, late - early) - log_choose(n, late))


def extend(
    laws: Laws, frontier: Frontier, prefixes: Prefixes, look: Options, following: int | None, exactly: bool = False
) -> Prefixes:
    """Return the prefixes with one more look, for each pair of its bounds that might still be of use.

    ``following`` is the least size of the next look, unless that will be the last. ``exactly`` keeps bounds that
    hardly ever stop a study.
    """
    size, lows, highs = look
    survival = prefixes.survival @ _origin(prefixes.survival.shape[1] - 1, size)
    mass = survival[:, None] * laws.pmf(size)
    below, above = np.zeros((2, len(prefixes), 2, size + 2))
    np.cumsum(mass, axis=2, out=below[..., 1:])
    np.cumsum(mass[..., ::-1], axis=2, out=above[..., -2::-1])
    running = below[..., -1]
    futile, rejecting = below[..., lows + 1], above[..., np.minimum(highs, size + 1)]
    # A bound that hardly ever stops a study is the same as none.
    power_left = prefixes.rejected[:, 1] + running[:, 1] - laws.power
    low_ok = futile[:, 1] <= power_left[:, None]
    low_ok &= (futile[:, 0] > laws.negligible) | (lows < 0) | exactly
    high_ok = rejecting[:, 0] <= laws.alpha - prefixes.rejected[:, :1]
    high_ok &= (rejecting[:, 1] > laws.negligible) | (highs == NO_BOUND) | exactly
    row, i, j = np.nonzero(low_ok[:, :, None] & high_ok[:, None] & (lows[:, None] + 1 < highs))
    rejected = rejecting[row, :, j]
    going_on = np.concatenate([prefixes.going_on[row], (running[row] - futile[row, :, i] - rejected)[:, None]], axis=1)
    rejected += prefixes.rejected[row]
    sizes = np.column_stack([prefixes.looks[row, :, 0], np.full(len(row), size)])
    floor = np.maximum(prefixes.floor[row], size + 1)
    kept = frontier.useful(sizes, going_on, rejected, floor, following)
    kept &= going_on[:, -1].max(axis=1) > laws.negligible
    row, added = row[kept], np.column_stack([sizes[kept, -1], lows[i[kept]], highs[j[kept]]])
    counts = np.arange(size + 1)
    inside = (counts > added[:, 1:2]) & (counts < added[:, 2:])
    looks = np.concatenate([prefixes.looks[row], added[:, None]], axis=1)
    return Prefixes(looks, going_on[kept], rejected[kept], floor[kept], survival[row] * inside)


def last_tests(laws: Laws, prefixes: Prefixes, rows: Integers, n: Integers) -> tuple[Integers, Array, Flags]:
    """Return the last bound, the power, and whether randomising would reach the target."""
    bound, power, relaxed = np.empty(len(n), dtype=np.intp), np.empty(len(n)), np.empty(len(n), dtype=bool)
    for size in np.unique(n).tolist():
        # Each column is a bound, from one that is never reached down to 0.
        tails = np.zeros((2, prefixes.survival.shape[1], size + 2))
        joint = _origin(prefixes.survival.shape[1] - 1, size) * laws.pmf(size)[:, None]
        np.cumsum(joint[..., ::-1], axis=2, out=tails[..., 1:])
        alike = np.flatnonzero(n == size)
        for part in np.split(alike, range(_CHUNK, len(alike), _CHUNK)):
            survival, rejected = prefixes.survival[rows[part]], prefixes.rejected[rows[part]]
            # Columns that every row can afford, or that none can, need not be tried.
            first = max(int((survival.max(axis=0) @ tails[0] + rejected[:, 0].max() <= laws.alpha).sum()) - 1, 0)
            level = survival @ tails[0, :, first:] + rejected[:, :1]
            width = int((level.min(axis=0) <= laws.alpha).sum()) + 1
            gained = survival @ tails[1, :, first : first + width] + rejected[:, 1:]
            column, power[part], relaxed[part] = laws.last_test(level[:, :width], gained)
            bound[part] = size + 1 - first - column
    return np.maximum(bound, prefixes.looks[rows, :, 1].max(axis=1) + 1), power, relaxed


def with_raised_floors(laws: Laws, prefixes: Prefixes, ceiling: int) -> Prefixes:
    """Return the prefixes with floors at which, randomised, they reach the power; or just above ``ceiling``."""
    low, high = prefixes.floor.copy(), np.maximum(prefixes.floor, ceiling + 1)
    while len(rows := np.flatnonzero(low < high)):
        middle = (low[rows] + high[rows]) // 2
        possible = last_tests(laws, prefixes, rows, middle)[2]
        high[rows[possible]], low[rows[~possible]] = middle[possible], middle[~possible] + 1
    return attrs.evolve(prefixes, floor=low)
