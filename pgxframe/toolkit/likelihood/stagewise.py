"""The stagewise ordering for a total whose law need not be normal.

At any value of the effect, each look turns its total, and the totals at which it would have stopped, into standard
normal deviates. Over the looks those are taken to move as a Brownian motion does, in the time of their information. So
the law at each look is the model's own, and only the dependence between looks is the large-sample one.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from pgxframe import Array, Stopped, find_root, probit
from pgxframe.toolkit.quadrature import gauss_legendre, normal_kernel

_NODES_PER_SD = 1.6
_TOLERANCE = 1e-6
"""Of a limit, in standard errors."""
_REACH = 9.6
"""Standard deviations beyond which the density is dropped."""
_LEAST_GROWTH = 1.01
"""A look's information is estimated, and so may fall short of that of the look before."""


class Pivot(Protocol):
    """One look's data, as the stagewise ordering needs them."""

    @property
    def total(self) -> float:
        """What was seen of a sum that rises with the effect."""

    def deviate(self, effect: float, total: float, /) -> float:
        """Return the standard normal deviate of a total, were this the effect."""

    def information(self, effect: float, /) -> float:
        """Return the information about the effect, were it this."""


class Stop(NamedTuple):
    """A range of totals at which an earlier look would have stopped the study."""

    low: float
    high: float
    higher: bool
    """Whether those outcomes rank above the one seen."""


def stopping_totals(
    totals: Array, values: Array, stopped: Stopped, look: int, above: Callable[[float], bool]
) -> list[Stop]:
    """Return the ranges of a total at which an earlier look would have stopped the study.

    Parameters
    ----------
    totals, values
        A rising grid of the look's total, and the statistic at each.
    stopped, look
        The study, and the look counted from 0.
    above
        Whether a total points to a larger effect than the study's outcome. It ranks a range that lies between two where
        the study goes on, as two-sided futility does.

    Returns
    -------
    list of Stop
        Each is a range's two ends, and whether it ranks above the outcome.

    Examples
    --------
    >>> stopped = Stopped(sizes=(1, 2), boundaries=Boundaries([2.5, 2.0]), totals=np.zeros(1))
    >>> totals = np.arange(5.0)
    >>> stopping_totals(totals, totals, stopped, 0, lambda total: total > 1)
    [Stop(low=2.5, high=inf, higher=True)]
    """
    bounds = stopped.boundaries
    states = np.where(values >= bounds.efficacy[look], 1, np.where(values <= bounds.futility[look], -1, 0))
    changes = np.flatnonzero(np.diff(states)) + 1
    edges = [-math.inf, *((totals[changes - 1] + totals[changes]) / 2).tolist(), math.inf]
    found = []
    for low, high, state in zip(edges, edges[1:], states[[0, *changes]], strict=False):
        if state and len(changes):
            found.append(Stop(low, high, high == math.inf or (low > -math.inf and above((low + high) / 2))))
    return found


def stagewise_deviate(looks: Sequence[Pivot], earlier: Sequence[Sequence[Stop]], effect: float, total: float) -> float:
    """Return the normal deviate whose upper tail is the chance of an outcome above the last look's ``total``."""
    last = looks[-1].deviate(effect, total)
    if not any(earlier):
        return last
    times = [look.information(effect) for look in looks]
    for look in range(1, len(times)):
        times[look] = max(times[look], _LEAST_GROWTH * times[look - 1])
    # The density of the motion is a mixture: masses at nodes, each spread by a normal step.
    nodes, masses, sd = np.zeros(1), np.ones(1), math.sqrt(times[0])

    def between(low: float, high: float) -> float:
        if low > 0:
            return float(masses @ (ndtr((nodes - low) / sd) - ndtr((nodes - high) / sd)))
        return float(masses @ (ndtr((high - nodes) / sd) - ndtr((low - nodes) / sd)))

    higher = lower = 0.0
    for pivot, ranges, time, next_time in zip(looks, earlier, times, times[1:], strict=False):
        root, step = math.sqrt(time), math.sqrt(next_time - time)
        edges = [-math.inf]
        for stop in ranges:
            low, high = (end if math.isinf(end) else root * pivot.deviate(effect, end) for end in stop[:2])
            higher, lower = (
                (higher + between(low, high), lower) if stop.higher else (higher, lower + between(low, high))
            )
            edges += [low, high]
        going_on = np.clip([*edges, math.inf], -_REACH * root, _REACH * root).reshape(-1, 2)
        spacing = sd * step / math.hypot(sd, step) / _NODES_PER_SD
        rules = [gauss_legendre(low, high, (high - low) / spacing + 6) for low, high in going_on.tolist()]
        points, weights = map(np.concatenate, zip(*rules, strict=True))
        nodes, masses, sd = points, weights * (normal_kernel(points, nodes, sd) @ masses), step
    edge = last * math.sqrt(times[-1])
    higher, lower = higher + between(edge, math.inf), lower + between(-math.inf, edge)
    return -probit(higher) if higher < lower else probit(lower)


def combined_deviate(looks: Sequence[Pivot], stopped: Stopped, effect: float, total: float) -> float:
    """Return the deviates of the stages of a resized study, combined with the planned weights."""
    assert stopped.resized_at is not None
    first = stopped.resized_at - 1
    totals = [*(look.total for look in looks[:-1]), total]
    combined = score = information = size = 0.0
    for look, seen, planned in zip(looks[first:], totals[first:], stopped.sizes[first:], strict=True):
        now = max(look.information(effect), _LEAST_GROWTH * information)
        reached = look.deviate(effect, seen) * math.sqrt(now)
        combined += math.sqrt(planned - size) * (reached - score) / math.sqrt(now - information)
        score, information, size = reached, now, planned
    return combined / math.sqrt(size)


def stagewise_limits(
    looks: Sequence[Pivot],
    earlier: Sequence[Sequence[Stop]],
    stopped: Stopped,
    totals: Sequence[float],
    confidence: float,
    guess: float,
    limits: tuple[float, float],
) -> list[float]:
    """Return the lower limit, the median-unbiased estimate and the upper limit, each found from its own total.

    After a change of size, the interval is a repeated confidence interval.

    Parameters
    ----------
    looks
        Each look's data.
    earlier
        The ``stopping_totals`` of each look but the last.
    stopped
        The study.
    totals
        The last look's total, for the lower limit, the estimate and the upper limit. A continuity correction makes them
        differ.
    confidence
        Of the interval.
    guess, limits
        Where to start, and the range of the effect.

    Returns
    -------
    list of float
        The effects at which an outcome at least as high has the chances (1 − confidence) / 2, a half, and (1 +
        confidence) / 2.

    Examples
    --------
    >>> class Mean:
    ...     total = 0.3
    ...
    ...     def deviate(self, effect, total):
    ...         return 10 * (total - effect)
    ...
    ...     def information(self, effect):
    ...         return 100.0
    >>> stopped = Stopped(sizes=(100,), boundaries=Boundaries([1.96]), totals=np.zeros(1))
    >>> np.round(stagewise_limits([Mean()], [], stopped, [0.3] * 3, 0.95, guess=0.3, limits=(-9, 9)), 3)
    array([0.104, 0.3  , 0.496])
    """
    critical = -probit((1 - confidence) / 2) if stopped.resized_at is None else stopped.boundaries.efficacy[-1]
    error = 1 / math.sqrt(looks[-1].information(guess))

    def solve(total: float, target: float) -> float:
        def rising(errors: float) -> float:
            effect = guess + errors * error
            if stopped.resized_at is None:
                return target - stagewise_deviate(looks, earlier, effect, total)
            return target - combined_deviate(looks, stopped, effect, total)

        low, high = ((limit - guess) / error for limit in limits)
        return guess + error * find_root(rising, -target, low=low, high=high, tolerance=_TOLERANCE)

    return [solve(total, target) for total, target in zip(totals, (critical, 0.0, -critical), strict=True)]


def stagewise_method(stopped: Stopped, estimate: str, interval: str) -> str:
    """Return how an estimate and its interval were found, given how a single look finds them.

    Parameters
    ----------
    stopped
        The study.
    estimate, interval
        What they are called after a single look.

    Returns
    -------
    str
        The ``method`` of an ``Estimate``.

    Examples
    --------
    >>> stopped = Stopped(sizes=(1, 2), boundaries=Boundaries([2.5, 2.0]), totals=np.zeros(1))
    >>> stagewise_method(stopped, "mean", "score interval")
    'mean, made median-unbiased; score interval, stagewise ordering'
    """
    if stopped.resized_at is not None:
        return f"{estimate}; stages combined with the planned weights; repeated confidence interval"
    if len(stopped.sizes) > 1:
        return f"{estimate}, made median-unbiased; {interval}, stagewise ordering"
    return f"{estimate}; {interval}"
