"""The two hypotheses as tables of counts, and the one-look test."""

import bisect

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.counting import CountLaw
from pgxframe.limits import MIN_PROBABILITY
from pgxframe.search.problem import Point, Problem, Stream
from pgxframe.tolerances import EXACT_SUM

Integers = NDArray[np.intp]
Flags = NDArray[np.bool]

_NEGLIGIBLE, _NEGLIGIBLE_SHARE = 1e-9, 1e-6
_FIRST_SIZES = 48
"""Up to this size, all one-look tests at once cost less than a bisection."""


@attrs.define(eq=False)
class Laws:
    """H0 and H1, and the error rates to keep."""

    h0: CountLaw
    h1: CountLaw
    alpha: float
    power: float
    _pmfs: dict[int, Array] = attrs.field(factory=dict)

    @classmethod
    def of(cls, problem: Problem, point: Point) -> "Laws | None":
        """Return the laws of a one-sided study of a count, or None for any other study."""
        h0, h1 = problem.law(point, None, Stream.BOUNDS), problem.law(point, point.effect, Stream.SEARCH)
        if not (isinstance(h0, CountLaw) and isinstance(h1, CountLaw) and problem.study.sides == 1):
            return None
        return cls(h0, h1, point.alpha * (1 + EXACT_SUM), 1 - (point.beta or 0.0) - EXACT_SUM)

    @property
    def negligible(self) -> float:
        """A bound that is this unlikely to be crossed under both hypotheses is the same as none."""
        return min(_NEGLIGIBLE, self.alpha * _NEGLIGIBLE_SHARE)

    def pmf(self, n: int) -> Array:
        """Return the chances of 0 to n successes: a row for each hypothesis."""
        if n not in self._pmfs:
            if len(self._pmfs) > 500:
                self._pmfs.clear()
            self._pmfs[n] = np.array([law.pmf(n, np.arange(n + 1)) for law in (self.h0, self.h1)])
        return self._pmfs[n]

    def last_test(self, level: Array, power: Array) -> tuple[Integers, Array, Flags]:
        """Return each row's last column within the level, its power, and whether randomising reaches the target.

        Columns are ever lower bounds; the first must be within the level.
        """
        rows, column = np.arange(len(level)), np.maximum((level <= self.alpha).sum(axis=1) - 1, 0)
        beyond = np.minimum(column + 1, level.shape[1] - 1)
        spent, exact = level[rows, column], power[rows, column]
        share = np.minimum((self.alpha - spent) / np.maximum(level[rows, beyond] - spent, MIN_PROBABILITY), 1)
        return column, exact, exact + share * (power[rows, beyond] - exact) >= self.power - EXACT_SUM

    def one_look(self, n: int) -> tuple[float, bool]:
        """Return the one-look test's power, and whether randomising it reaches the target."""
        tails = np.zeros((2, n + 2))
        np.cumsum(self.pmf(n)[:, ::-1], axis=1, out=tails[:, 1:])
        _, power, relaxed = self.last_test(tails[:1], tails[1:])
        return float(power[0]), bool(relaxed[0])

    def floor(self, most: int) -> int:
        """Return a size below which no design has the power: more than ``most`` if none has it."""
        low, high = 1, min(_FIRST_SIZES, most)
        while high < most and not self.one_look(high)[1]:
            low, high = high, min(2 * high, most)
        if low > 1:
            return bisect.bisect_left(range(high + 1), True, low, key=lambda n: self.one_look(n)[1])
        sizes, counts = np.arange(1, high + 1)[:, None], np.arange(high + 1, -1, -1)
        possible = self.last_test(*(law.pmf(sizes, counts).cumsum(axis=1) for law in (self.h0, self.h1)))[2]
        return int(np.append(possible, True).argmax()) + 1
