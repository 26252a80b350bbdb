"""The law of a statistic among the studies that are still running."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.errors import LawError
from pgxframe.limits import MIN_PROBABILITY
from pgxframe.roots import find_root, probit
from pgxframe.tolerances import EXACT_SUM, FARTHEST_BOUND


class Walk(ABC):
    """One look. Every probability is joint: of reaching this look, and of the event asked about.

    A study whose statistic is undefined is neither above nor below any bound, so it continues.

    For a normal component, advancing is the recursion of Armitage, McPherson and Rowe: the density between the bounds,
    convolved with the next stage's.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> first = study.null.boundary_law(setting).start(50, 100)
    >>> bound, spent = first.spend_above(0.01)
    >>> round(bound, 3), round(first.advance(-np.inf, bound, 100).spend_above(0.04)[0], 3)
    (2.326, 1.684)
    """

    @abstractmethod
    def above(self, bound: float) -> float:
        """Return the chance of being at or above ``bound``, accurate even when it is tiny."""

    @abstractmethod
    def below(self, bound: float) -> float:
        """Return the chance of being at or below ``bound``."""

    @abstractmethod
    def advance(self, futility: float, efficacy: float, n: float) -> "Walk":
        """Continue the studies strictly between the bounds, which may be infinite, to size ``n``."""

    def short_of(self, bound: float) -> float:
        """Return the chance of being here and not at or above ``bound``."""
        return self.below(bound)

    def undefined(self) -> float:
        """Return the chance of being here with no value."""
        return 0.0

    def second_moment(self, bound: float) -> float:
        """Return the mean squared weight at or above ``bound``. Only a weighted simulation overrides it."""
        return self.above(bound)

    def spend_above(self, allowance: float) -> tuple[float, float]:
        """Return the lowest bound with at most ``allowance`` at or above it, and what it spends."""
        if allowance < MIN_PROBABILITY:
            return math.inf, 0.0
        if allowance >= 1:
            return -FARTHEST_BOUND, self.above(-FARTHEST_BOUND)
        target = probit(allowance)
        bound = find_root(lambda c: target - _probit(self.above(c)), -target, low=-FARTHEST_BOUND, high=FARTHEST_BOUND)
        return bound, (allowance if bound > -FARTHEST_BOUND else self.above(bound))

    def spend_below(self, allowance: float) -> tuple[float, float]:
        """Return the highest bound with at most ``allowance`` at or below it, and what it spends."""
        if allowance < MIN_PROBABILITY:
            return -math.inf, 0.0
        if allowance >= 1:
            return FARTHEST_BOUND, self.below(FARTHEST_BOUND)
        target = probit(allowance)
        bound = find_root(lambda c: _probit(self.below(c)) - target, 1.0, low=-FARTHEST_BOUND, high=FARTHEST_BOUND)
        return bound, (allowance if bound < FARTHEST_BOUND else self.below(bound))


def _probit(chance: float) -> float:
    if math.isnan(chance):
        raise LawError("its walk gave NaN for a probability.")
    return probit(chance)


class DiscreteWalk(Walk):
    """A walk that lists its attainable values, from which it answers every question."""

    @abstractmethod
    def atoms(self) -> tuple[Array, Array]:
        """Return the distinct values in increasing order, and their probabilities."""

    @functools.cached_property
    def _tails(self) -> tuple[Array, Array, Array]:
        """The values, and the chances of the i lowest and of the i highest."""
        values, probabilities = self.atoms()
        return values, np.append(0.0, probabilities.cumsum()), np.append(0.0, probabilities[::-1].cumsum())

    def above(self, bound: float) -> float:
        values, _, highest = self._tails
        return float(highest[len(values) - np.searchsorted(values, bound, side="left")])

    def below(self, bound: float) -> float:
        values, lowest, _ = self._tails
        return float(lowest[np.searchsorted(values, bound, side="right")])

    def short_of(self, bound: float) -> float:
        return self.below(math.nextafter(bound, -math.inf)) + self.undefined()

    def spend_above(self, allowance: float) -> tuple[float, float]:
        values, _, highest = self._tails
        count = _affordable(highest, allowance)
        return (float(values[-count]) if count else math.inf), float(highest[count])

    def spend_below(self, allowance: float) -> tuple[float, float]:
        values, lowest, _ = self._tails
        count = _affordable(lowest, allowance)
        return (float(values[count - 1]) if count else -math.inf), float(lowest[count])


def _affordable(cumulative: Array, allowance: float) -> int:
    return int(np.searchsorted(cumulative, allowance * (1 + EXACT_SUM), side="right")) - 1 if allowance > 0 else 0


class Law(ABC):
    """A statistic's law under one hypothesis. The searcher picks its strategy from these attributes."""

    smooth: bool = False
    """Whether sizes may be fractional, and probabilities change smoothly with sizes and bounds."""
    replicates: int | None = None
    """The number of replicates behind each probability, when they are simulated."""

    @abstractmethod
    def start(self, n: float, horizon: float) -> Walk:
        """Return the first look, at size ``n``. ``horizon`` is the last size expected, as a hint."""

    def resolution(self) -> float:
        """Return the smallest probability that can be told from zero."""
        return 1 / self.replicates if self.replicates else MIN_PROBABILITY

    def standard_error(self, chances: Sequence[float], second_moments: Sequence[float]) -> float | None:
        """Return that of the sum of the looks' chances of rejecting, which by default share their replicates."""
        return math.sqrt(max(sum(second_moments) - sum(chances) ** 2, 0) / self.replicates) if self.replicates else None

    def doubt(self, chance: float, standard_error: float | None) -> str | None:
        """Return a warning, if this chance of rejecting should not be trusted."""
        return None

    def follow(self, sizes: Sequence[float], futility: Sequence[float], efficacy: Sequence[float]) -> Iterator[Walk]:
        """Yield the walk at each look. A look's bounds are read only after it is yielded.

        So a caller may pass lists, and append each look's bounds as it finds them.
        """
        walk = self.start(sizes[0], sizes[-1])
        yield walk
        for look, n in enumerate(sizes[1:]):
            walk = walk.advance(futility[look], efficacy[look], n)
            yield walk
