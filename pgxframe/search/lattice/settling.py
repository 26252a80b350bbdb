"""Finding every last size at which some prefixes make a design worth keeping."""

from collections.abc import Callable

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.search.lattice.frontier import Frontier
from pgxframe.search.lattice.laws import Flags, Integers, Laws
from pgxframe.search.lattice.prefixes import Prefixes

LastTests = Callable[[Laws, Prefixes, Integers, Integers], tuple[Integers, Array, Flags]]
"""For rows of prefixes and a last size each: the last bound, the power, and whether randomising would do."""

_AT_ONCE = 400
"""So few tests cost less than the steps that would prune them."""


@attrs.define(eq=False)
class Settler:
    laws: Laws
    frontier: Frontier
    last_tests: LastTests
    prefixes: Prefixes

    def settle(self, ceiling: int, beyond: bool = True) -> None:
        """Offer the frontier all that it could want up to ``ceiling`` and then, if asked, beyond it."""
        rows, low = np.arange(len(self.prefixes)), self.prefixes.floor
        while True:
            rows, low = self._useful(rows, low)
            if not len(rows):
                return
            self._between(rows[low <= ceiling], low[low <= ceiling], ceiling)
            if not beyond:
                return
            low, ceiling = np.maximum(low, ceiling + 1), 2 * ceiling

    def _useful(self, rows: Integers, n: Integers, *others: Integers) -> list[Integers]:
        kept = self.frontier.useful_at(self.prefixes, rows, n)
        return [array[kept] for array in (rows, n, *others)]

    def _test(self, rows: Integers, n: Integers) -> tuple[Flags, Flags]:
        """Return which have the power, and which would have it if randomised."""
        bound, power, relaxed = self.last_tests(self.laws, self.prefixes, rows, n)
        valid = power >= self.laws.power
        self.frontier.offer(self.prefixes, rows[valid], n[valid], bound[valid], power[valid])
        return valid, relaxed

    def _last_useful(self, rows: Integers, low: Integers, high: Integers) -> Integers:
        while self.frontier.best is not None and len(open_ := np.flatnonzero(low < high)):
            middle = (low[open_] + high[open_] + 1) // 2
            useful = self.frontier.useful_at(self.prefixes, rows[open_], middle)
            low, high = low.copy(), high.copy()
            low[open_[useful]], high[open_[~useful]] = middle[useful], middle[~useful] - 1
        return high

    def _between(self, rows: Integers, low: Integers, ceiling: int) -> None:
        high = np.full_like(low, min(ceiling, self.frontier.cap))
        if (high - low + 1).sum() > _AT_ONCE:
            high = self._last_useful(rows, low, high)
            possible = self._test(rows, high)[1]
            rows, low, high = rows[possible], low[possible], high[possible]
            enough, high = high, high - 1
            while (enough - low).sum() > max(_AT_ONCE, 2 * len(rows)):
                middle = (low + enough) // 2
                possible = self._test(rows, middle)[1]
                low, enough = np.where(possible, low, middle + 1), np.where(possible, middle, enough)
                rows, low, enough, high = self._useful(rows, low, enough, high)
        # Power is a sawtooth in n, so each remaining size is tried, the smallest first.
        while len(rows):
            steps = max(_AT_ONCE // len(rows), 1)
            which, step = np.nonzero(low[:, None] + np.arange(steps) <= high[:, None])
            tried, n, which = self._useful(rows[which], low[which] + step, which)
            going = np.zeros(len(rows), dtype=bool)
            going[which[n == low[which] + steps - 1]] = True
            if len(tried):
                going[which[self._test(tried, n)[0]]] = False
            rows, low, high = rows[going], low[going] + steps, high[going]
