"""The exact tail of a linear statistic in one 2 x 3 table, for many tables at once.

Given the margins, the cases' counts are multivariate hypergeometric. For each number of cases with the rarest
genotype, the statistic reaches its bound in the two tails of the next rarest, which is hypergeometric. The p-value is
the sum of those tails, each weighted by the chance of its number.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, Criterion, GenotypeScores, Walk
from pgxframe.toolkit import log_choose
from pgxframe_plugins.conditional.hypergeometric import at_least, likely_counts
from pgxframe_plugins.conditional.linear import accepted, slopes

_DEPTH = {False: 23.0, True: 5.0}
"""Numbers that are less likely than the table seen by this much, on the log scale, are left out. That is 1e-10 of
the p-value at most or, by whether the saddlepoint formula is allowed, under 1%."""
_DEEPEST = 700.0
_NUMBERS_AT_ONCE = 2**14
"""Few enough that the working arrays stay in the processor's cache."""


def tail(
    criterion: Criterion, counts: Array, bounds: Array, saddlepoint: bool = False, depth: float = 0.0
) -> tuple[Array, NDArray[np.bool]]:
    """Return each table's chance of a value at or above its bound, and where that is not exact but a saddlepoint.

    ``counts`` has a row of cases, then controls, by genotype. A bound above its own table's value needs a ``depth``:
    chances below exp(−depth) may then be left out.
    """
    members = counts[:, :3] + counts[:, 3:]
    order = np.argsort(members, axis=1, kind="stable")
    members, cases = (np.take_along_axis(values, order, axis=1) for values in (members, counts[:, :3]))
    total, drawn = members.sum(axis=1), cases.sum(axis=1)
    scores, units = GenotypeScores.from_counts(counts), np.eye(3)[order]
    rarest_slopes, middle_slopes = (slopes(criterion.statistic, scores, units[:, k] - units[:, 2]).T for k in (0, 1))
    expected = members * (drawn / total)[:, None]

    rarest_members, middle_members, commonest_members = np.ascontiguousarray(members.T)
    others, log_ways = total - rarest_members, log_choose(total, drawn)
    log_seen = log_choose(members, cases).sum(axis=1) - log_ways
    least_weight = (log_seen - _DEPTH[saddlepoint]).clip(-_DEEPEST, -depth)
    first, last = likely_counts(rarest_members, total, drawn, -least_weight)
    numbers = (last - first + 1).astype(np.intp)

    chances, approximated = np.zeros(len(counts)), np.zeros(len(counts), dtype=bool)
    batches = np.flatnonzero(np.diff(numbers.cumsum() // _NUMBERS_AT_ONCE)) + 1
    for batch in np.split(np.arange(len(counts)), batches):
        # From here on there is an entry for each table and each number of cases with its rarest genotype.
        table = np.repeat(batch, numbers[batch])
        rarest = (
            first[table] + np.arange(len(table)) - np.repeat(numbers[batch].cumsum() - numbers[batch], numbers[batch])
        )
        log_weights = log_choose(rarest_members[table], rarest) + log_choose(others[table], drawn[table] - rarest)
        log_weights -= log_ways[table]
        kept = np.flatnonzero(log_weights >= least_weight[table])
        table, rarest, weights = table[kept], rarest[kept], np.exp(log_weights[kept])

        offsets = rarest_slopes.take(table, axis=1) * (rarest - expected[table, 0])
        low, high = accepted(criterion, middle_slopes.take(table, axis=1), offsets, bounds[table])
        at_most, from_here = np.floor(low + expected[table, 1]), np.ceil(high + expected[table, 1])
        from_here = np.where(from_here <= at_most + 1, -np.inf, from_here)
        at_most = np.where(from_here == -np.inf, -np.inf, at_most)

        middle, commonest, rest = middle_members[table], commonest_members[table], drawn[table] - rarest
        upper, rough_upper = at_least(from_here, middle, middle + commonest, rest, saddlepoint)
        lower, rough_lower = at_least(rest - at_most, commonest, middle + commonest, rest, saddlepoint)
        chances[batch] = np.bincount(table - batch[:1], weights * (upper + lower), len(batch))
        approximated[table[rough_upper | rough_lower]] = True
    return np.minimum(chances, 1.0), approximated


@attrs.define(eq=False)
class TableWalk(Walk):
    """The law of one table that is too large to list. Its values are then so close that none need be named."""

    criterion: Criterion
    counts: Array

    def above(self, bound: float) -> float:
        return float(tail(self.criterion, self.counts, np.array([bound]), saddlepoint=True, depth=_DEEPEST)[0][0])

    def below(self, bound: float) -> float:
        return 1 - self.above(bound)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        raise TypeError("a law given the margins is that of one look")
