"""Counts of successes: the data, and the law on which the searcher can find provably best designs."""

import functools
from abc import abstractmethod
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.source import Moments, Multinomials, Source
from pgxframe.contracts.walk import Law

_MOST_TABULATED_BITS = 20


@attrs.frozen
class Successes(Source):
    """Subjects who each succeed or fail. The totals are the number of subjects and of successes."""

    rate: float
    population: int | None = None
    """If given, subjects are drawn without replacement, and the nearest whole number of them would succeed."""
    by_absence: bool = attrs.field(default=False, kw_only=True)
    """Whether to succeed is to be free of an event. Estimates are then of the event's rate."""

    @property
    def width(self) -> int:
        return 2

    def draw(self, totals: Array, start: float, stop: float, rng: np.random.Generator) -> Array:
        more = round(stop) - round(start)
        added = np.full_like(totals, more)
        if self.population is None:
            added[:, 1] = rng.binomial(more, self.rate, len(totals))
        else:
            left = round(self.rate * self.population) - totals[:, 1].astype(int)
            added[:, 1] = rng.hypergeometric(left, self.population - round(start) - left, more)
        return added

    def moments(self) -> Moments | None:
        if self.population is not None:
            return None
        return Moments(np.array([1.0, self.rate]), np.diag([0.0, self.rate * (1 - self.rate)]))

    def multinomials(self) -> Multinomials | None:
        if self.population is not None:
            return None
        return Multinomials(np.array([[self.rate, 1 - self.rate]]), contributions=np.array([[1.0, 1.0], [1.0, 0.0]]))

    def largest(self) -> int | None:
        return self.population


@functools.cache
def _log_factorials(bits: int) -> Array:
    """Return log k! from k = −1, where it is infinite, to 2 ** bits."""
    return gammaln(np.arange(2.0**bits + 2))


def log_factorials(largest: int) -> Array:
    """Return log k! for k from 0 to at least ``largest``."""
    return _log_factorials(int(largest).bit_length())[1:]


def log_choose(n: ArrayLike, k: ArrayLike) -> Array:
    """Return the logarithms of binomial coefficients of whole numbers: −inf where k is below 0 or above n.

    Parameters
    ----------
    n, k
        Arrays that broadcast.

    Returns
    -------
    Array
        log n! − log k! − log (n − k)!.

    Examples
    --------
    >>> np.exp(log_choose(5, [2, 6])).round()
    array([10.,  0.])
    """
    whole, part = np.asarray(n), np.asarray(k)
    bits = int(max(whole.max(initial=0), part.max(initial=0))).bit_length()
    if bits > _MOST_TABULATED_BITS:
        logs = [gammaln(np.maximum(each, -1) + 1) for each in (whole, part, whole - part)]
    else:
        logs = [_log_factorials(bits).take(_places(each), mode="clip") for each in (whole, part, whole - part)]
    return np.asarray(logs[0] - logs[1] - logs[2])


def _places(numbers: NDArray[Any]) -> NDArray[np.intp]:
    """Return where whole numbers, which may be held as floats, stand in a table that starts at −1."""
    return np.asarray(numbers + 1 if numbers.dtype == np.intp else numbers + 1.5, dtype=np.intp)


class CountLaw(Law):
    """The law of a statistic that rises with a count of successes whose order does not matter.

    The likelihood ratio of H1 to H0 must rise with the count, and a larger count at one look must make a larger one
    more likely at the next. The binomial and hypergeometric laws are such.
    """

    @abstractmethod
    def log_sequence(self, n: ArrayLike, count: ArrayLike) -> Array:
        """Return the log chance of one particular sequence of n subjects with so many successes. Both broadcast."""

    @abstractmethod
    def value(self, n: int, count: int) -> float:
        """Return the statistic."""

    def pmf(self, n: ArrayLike, count: ArrayLike) -> Array:
        """Return the chance of each count among n subjects; 0 for a count above n."""
        return np.exp(log_choose(n, count) + self.log_sequence(n, np.minimum(count, n)))
