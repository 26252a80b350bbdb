"""Two stages, where a prefix is one size and its bounds, and its last test has a closed form."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.counting import log_choose, log_factorials
from pgxframe.search.lattice.laws import Flags, Integers, Laws
from pgxframe.search.lattice.prefixes import NO_BOUND, Prefixes

_CHUNK = 512
_MOST_CELLS = 300_000


def first_stages(laws: Laws, sizes: Integers, floor: int, futility: bool, efficacy: bool) -> Iterator[Prefixes]:
    """Yield, in batches, every first stage of these sizes that can stop and has not already broken an error rate."""
    step = max(_MOST_CELLS // (int(sizes.max()) + 2) // (8 if futility and efficacy else 1), 1)
    for start in range(0, len(sizes), step):
        m = sizes[start : start + step]
        counts = np.arange(int(m.max()) + 1)
        pmf = np.array([law.pmf(m[:, None], counts) for law in (laws.h0, laws.h1)])
        # Column 0 of each is "no bound".
        below, above = np.zeros((2, 2, len(m), len(counts) + 1))
        np.cumsum(pmf, axis=2, out=below[..., 1:])
        np.cumsum(pmf[..., ::-1], axis=2, out=above[..., 1:])
        lows = futility & (below[1] <= 1 - laws.power) & (below[0] > laws.negligible)
        highs = efficacy & (above[0] <= laws.alpha) & (above[1] > laws.negligible)
        lows[:, 0] = highs[:, 0] = True
        row, i = np.nonzero(lows)
        pair, j = np.nonzero(highs[row] if efficacy else np.ones((len(row), 1), dtype=bool))
        row, i = row[pair], i[pair]
        going_on = (1 - below[:, row, i] - above[:, row, j]).T
        looks = np.column_stack([m[row], i - 1, np.where(j > 0, len(counts) - j, NO_BOUND)])
        found = Prefixes(
            looks[:, None],
            going_on[:, None],
            above[:, row, j].T,
            np.maximum(m[row] + 1, floor),
            np.empty((len(row), 0)),
        )
        yield found[(i + j > 0) & (looks[:, 1] + 1 < looks[:, 2]) & (going_on.max(axis=1) > laws.negligible)]


def last_tests(laws: Laws, prefixes: Prefixes, rows: Integers, n: Integers) -> tuple[Integers, Array, Flags]:
    """Return the last bound, the power, and whether randomising would reach the target."""
    bound, power, relaxed = np.empty(len(n), dtype=np.intp), np.empty(len(n)), np.empty(len(n), dtype=bool)
    order = np.argsort(n, kind="stable")
    for start in range(0, len(n), _CHUNK):
        part = order[start : start + _CHUNK]
        bound[part], power[part], relaxed[part] = _chunk(laws, prefixes[rows[part]], n[part])
    return bound, power, relaxed


def _chunk(laws: Laws, prefixes: Prefixes, n: Integers) -> tuple[Integers, Array, Flags]:
    m, low, high = prefixes.looks[:, 0].T
    bounded = high < NO_BOUND
    counts = _counts_that_matter(laws, prefixes, n)
    # Given the final count, the chance of having passed the first look.
    survival = 1 - _at_most(m, low, n, counts)
    if bounded.any():
        survival += np.where(bounded[:, None], _at_most(m, np.where(bounded, high - 1, -1), n, counts) - 1, 0)
    sizes, which = np.unique(n, return_inverse=True)
    level, power = (
        np.cumsum(law.pmf(sizes[:, None], counts)[which] * survival, axis=1) + rejected[:, None]
        for law, rejected in zip((laws.h0, laws.h1), prefixes.rejected.T, strict=True)
    )
    column, exact, relaxed = laws.last_test(level, power)
    return np.clip(counts[column], low + 1, n + 1), exact, relaxed


def _counts_that_matter(laws: Laws, prefixes: Prefixes, n: Integers) -> Integers:
    """Return the final counts to sum over, falling. ``n`` is in order."""
    m, low, high = prefixes.looks[:, 0].T
    depth = 28 - math.log(laws.alpha)
    # Above these, Hoeffding's and Serfling's inequalities leave under 1e-12 of α.
    share = np.where(high < NO_BOUND, high, low) / m + np.sqrt(depth * (1 - (m - 1) / n) / (2 * m))
    likely = n[-1] * float(laws.pmf(1)[1, 1]) + math.sqrt(depth * n[-1] / 2)
    top = min(math.ceil(max((share * n).max(), likely)), int(n[-1])) + 1
    # Not stopping for futility and rejecting are positively associated, so lower bounds than this break the level.
    not_futile = (prefixes.going_on[:, 0, 0] + prefixes.rejected[:, 0]).min()
    tail = np.cumsum(laws.pmf(int(n[0]))[0, ::-1])
    return np.arange(top, max(int((not_futile * tail > laws.alpha).sum()) - 1, 0) - 1, -1)


def _at_most(m: Integers, bound: Integers, n: Integers, counts: Integers) -> Array:
    """Return P(the first m subjects have at most ``bound`` successes | all n have each count).

    Rank the subjects at random, and let the first y succeed. The event is that the (bound + 1)th of the m is ranked
    after y, and that rank j has the chance C(j − 1, bound) C(n − j, m − bound − 1) / C(n, m).
    """
    some, width, pad = bound >= 0, len(counts), 2 * int(n[-1]) + 4
    if not some.any():
        return np.zeros((len(n), width))
    a, table = np.maximum(bound, 0), log_factorials(pad)[:pad]
    divisor, factor = (np.concatenate([np.full(pad, filler), table]) for filler in (np.inf, 0.0))
    first = n - counts[0] - 1 + pad
    terms = sliding_window_view(factor, width)[first]
    terms -= sliding_window_view(divisor, width)[first - (m - a - 1)]
    terms -= sliding_window_view(divisor[::-1], width)[pad - 1 - (counts[0] - a)]
    terms += table[counts]
    terms -= np.where(some, table[a] + table[m - a - 1] + log_choose(n, m), np.inf)[:, None]
    return np.asarray(np.cumsum(np.exp(np.maximum(terms, -700, out=terms), out=terms), axis=1, out=terms))
