"""The binomial and hypergeometric laws, look after look.

Both give every order of the same successes one probability. So the walk is a convolution under a binomial law, and a
finite population only reweights each count at the end.
"""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, gammaln

from pgxframe import Array, CountLaw, Criterion, DiscreteWalk, Law, Successes

_LEAST_TILT = 1e-4
_UNDERFLOW = 1e-150
"""Two chances below this have no product."""


def _log_binomial(n: int, rate: float) -> tuple[Array, Array]:
    """Return, for each count, the log chance of one sequence and of the count."""
    count = np.arange(n + 1)
    sequence = count * np.log(rate) + count[::-1] * np.log1p(-rate)
    factorials = gammaln(count + 1.0)
    return sequence, sequence + factorials[-1] - factorials - factorials[::-1]


@attrs.define(eq=False)
class ExactLaw(CountLaw):
    criterion: Criterion
    source: Successes
    _tables: Array = attrs.field(factory=lambda: np.zeros((3, 0)), init=False)

    def _falling(self, largest: int) -> Array:
        """Return the logs of what k successes, k failures and k subjects contribute to a sequence's chance."""
        if self._tables.shape[1] <= largest:
            rate, population, steps = self.source.rate, self.source.population, np.arange(2 * largest + 64)
            if population is None:
                factors = np.array([[rate], [1 - rate], [1.0]]).repeat(len(steps), axis=1)
            else:
                responders = round(rate * population)
                factors = (np.array([[responders], [population - responders], [population]]) - steps) / population
            logs = np.log(factors, out=np.full(factors.shape, -np.inf), where=factors > 0)
            # Extended precision keeps the sum of thousands of terms to its last digits.
            self._tables = np.column_stack([np.zeros(3), logs.cumsum(axis=1, dtype=np.longdouble)]).astype(float)
        return self._tables

    def log_sequence(self, n: ArrayLike, count: ArrayLike) -> Array:
        size, successes = np.asarray(n), np.asarray(count)
        tables = self._falling(int(size.max()))
        return np.asarray(tables[0][successes] + tables[1][size - successes] - tables[2][size])

    def values(self, n: int) -> Array:
        """Return the statistic at each count."""
        return self.criterion.values(np.column_stack([np.full(n + 1, float(n)), np.arange(n + 1.0)]))

    def value(self, n: int, count: int) -> float:
        return float(self.criterion.values(np.array([[n, count]], dtype=float))[0])

    @property
    def tilt(self) -> float:
        """The rate of the binomial law under which walks are kept."""
        return min(max(self.source.rate, _LEAST_TILT), 1 - _LEAST_TILT)

    def start(self, n: float, horizon: float) -> "CountWalk":
        return CountWalk(self, np.exp(_log_binomial(round(n), self.tilt)[1]))


class UniformPriorLaw(ExactLaw):
    """The beta-binomial law of a rate that is uniform, or of a population whose number of responders is.

    The source's rate serves only to keep the walk's numbers in range.
    """

    def log_sequence(self, n: ArrayLike, count: ArrayLike) -> Array:
        size, successes = np.asarray(n), np.asarray(count)
        return np.asarray(betaln(successes + 1, size - successes + 1))


@attrs.define(eq=False, slots=False)
class CountWalk(DiscreteWalk):
    law: ExactLaw
    paths: Array
    """The chance of being here with each count, were the law binomial."""
    given: float = 0.0
    """The log of what reweights the count at which the walk began."""

    @property
    def n(self) -> int:
        return len(self.paths) - 1

    def masses(self) -> Array:
        ratio = self.law.log_sequence(self.n, np.arange(self.n + 1)) - _log_binomial(self.n, self.law.tilt)[0]
        return self.paths * np.exp(np.minimum(ratio - self.given, 700))

    def atoms(self) -> tuple[Array, Array]:
        values, masses = self.law.values(self.n), self.masses()
        # Counts that an earlier stop rules out are not bounds to choose from.
        kept = (self.paths > 0) & ~np.isnan(values)
        distinct, index = np.unique(values[kept], return_inverse=True)
        return distinct, np.bincount(index, masses[kept], len(distinct)).astype(float)

    def undefined(self) -> float:
        return float(self.masses()[np.isnan(self.law.values(self.n))].sum())

    def advance(self, futility: float, efficacy: float, n: float) -> "CountWalk":
        values = self.law.values(self.n)
        going = np.where((values <= futility) | (values >= efficacy), 0.0, self.paths)
        step = np.exp(_log_binomial(round(n) - self.n, self.law.tilt)[1])
        # Only the parts that have not underflowed are convolved.
        paths, (a, b) = np.zeros(round(n) + 1), (np.flatnonzero(part > _UNDERFLOW) for part in (going, step))
        if len(a):
            paths[a[0] + b[0] : a[-1] + b[-1] + 1] = np.convolve(going[a[0] : a[-1] + 1], step[b[0] : b[-1] + 1])
        return CountWalk(self.law, paths, self.given)


@attrs.define(eq=False)
class OnwardCounts(Law):
    """The later looks of a study that has ``count`` successes of ``n``."""

    law: ExactLaw
    n: int
    count: int

    def start(self, n: float, horizon: float) -> CountWalk:
        paths = np.zeros(self.n + 1)
        paths[self.count] = 1.0
        scale = self.law.log_sequence(self.n, self.count) - _log_binomial(self.n, self.law.tilt)[0][self.count]
        return CountWalk(self.law, paths, float(scale)).advance(-np.inf, np.inf, n)
