"""The recursions as a law and its walks, which remember their work.

Time is the size over the last size. Without drift nothing else matters, so a search over n repeats
the same looks, and finds them done.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np

from pgxframe import Array, Law, Walk, find_root, probit
from pgxframe_plugins.gaussian.line import Line
from pgxframe_plugins.gaussian.plane import Plane
from pgxframe_plugins.gaussian.regions import Ellipse, Polygon

T = TypeVar("T")
Memory = dict[str, tuple[object, Any]]
Hints = dict[tuple[int, int], tuple[float, float]]
"""Where the search for a bound should start and its slope there, by side and look."""

_NOTHING = 1e-300
_FARTHEST = 1e6
_BEND = 10.0


def _recall(memory: Memory, question: str, key: object, compute: Callable[[], T]) -> T:
    """Return the answer, computing it unless the last such question had the same key."""
    if question not in memory or memory[question][0] != key:
        memory[question] = key, compute()
    answer: T = memory[question][1]
    return answer


def _time(n: float, horizon: float) -> float:
    return float(f"{n / horizon:.14g}")


@attrs.define(eq=False)
class _QuadratureWalk(Walk):
    density: Line | Plane
    memory: Memory
    horizon: float
    look: int
    hints: Hints

    def above(self, bound: float) -> float:
        return _recall(self.memory, "above", bound, lambda: self.density.outside(bound))

    def below(self, bound: float) -> float:
        return _recall(self.memory, "below", bound, lambda: self.density.inside(bound))

    def spend_above(self, allowance: float) -> tuple[float, float]:
        found = _recall(self.memory, "spend", allowance, lambda: self._spend(allowance, 1))
        self.memory["above"] = found
        return found

    def spend_below(self, allowance: float) -> tuple[float, float]:
        if allowance < self.density.resolution:
            return -math.inf, 0.0
        found = self._spend(allowance, -1)
        self.memory["below"] = found
        return found

    def _spend(self, allowance: float, side: int) -> tuple[float, float]:
        tail = self.density.outside if side > 0 else self.density.inside
        if allowance < _NOTHING:
            return side * math.inf, 0.0
        if allowance >= (running := float(self.density.masses.sum())):
            return -side * _FARTHEST, max(running, 0.0)
        target, seen = probit(allowance), []

        def rising(bound: float) -> float:
            seen.append((bound, side * (target - probit(tail(bound)))))
            return seen[-1][1]

        # How far the bound lay from the normal quantile, in the last pass or else at the look before.
        shift, slope = self.hints.get((side, self.look)) or self.hints.get((side, self.look - 1)) or (0.0, 1.0)
        bound = find_root(rising, shift - side * target, slope=slope, low=-_FARTHEST, high=_FARTHEST, bend=_BEND)
        if len(seen) > 1 and 0.1 < (secant := (seen[-1][1] - seen[-2][1]) / (seen[-1][0] - seen[-2][0])) < 1e3:
            slope = secant
        if abs(bound) == _FARTHEST:
            return bound, tail(bound)
        self.hints[side, self.look] = bound + side * target, slope
        return bound, allowance

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        key = (futility, efficacy, _time(n, self.horizon))
        state: tuple[Line | Plane, Memory] = _recall(self.memory, "next", key, lambda: (self.density.advance(*key), {}))
        return _QuadratureWalk(*state, self.horizon, self.look + 1, self.hints)


@attrs.define
class QuadratureLaw(Law):
    """Components ``loadings`` · W/√n + ``drift`` · √n, for a Brownian motion W in one or two dimensions.

    The statistic is their largest, or their length.
    """

    loadings: tuple[tuple[float, ...], ...]
    drift: tuple[float, ...]
    length: bool
    smooth: bool = True
    _memory: Memory = attrs.field(factory=dict, eq=False, init=False)
    _hints: Hints = attrs.field(factory=dict, eq=False, init=False)

    @classmethod
    def of(cls, loadings: Array, drift: Array, *, length: bool) -> "QuadratureLaw":
        return cls(tuple(map(tuple, loadings.tolist())), tuple(drift.tolist()), length)

    def start(self, n: float, horizon: float) -> Walk:
        time, drift = _time(n, horizon), [value * math.sqrt(horizon) for value in self.drift]
        state: tuple[Line | Plane, Memory] = _recall(
            self._memory, "start", (time, drift), lambda: (self._first(time, drift), {})
        )
        return _QuadratureWalk(*state, horizon, 0, self._hints)

    def _first(self, time: float, drift: list[float]) -> Line | Plane:
        if len(self.loadings[0]) == 1:
            facets = tuple((slope, value) for (slope,), value in zip(self.loadings, drift, strict=True))
            return Line(facets, time, math.sqrt(time))
        region = (Ellipse if self.length else Polygon)(np.array(self.loadings), np.array(drift))
        return Plane(region, time, math.sqrt(time))
