"""The recursions as a law and its walks, which remember their work.

Time is the size over the last size. Without drift nothing else matters, so a search over n repeats
the same looks, and finds them done.
"""

import collections
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import attrs
import numpy as np

from pgxframe import Array, Law, Walk, find_root, probit
from pgxframe_plugins.gaussian.line import Line
from pgxframe_plugins.gaussian.plane import Plane
from pgxframe_plugins.gaussian.regions import Ellipse, Polygon

T = TypeVar("T")
Hints = dict[tuple[int, int], tuple[float, float]]
"""Where the search for a bound should start and its slope there, by side and look."""

_NOTHING = 1e-300
_FARTHEST = 1e6
_BEND = 10.0
_PATHS, _MOST_SEARCHED_LOOKS = 4, 10
"""A search goes back and forth between a design and its neighbours, each with and without its futility stops. With more
looks than are ever searched, the grids are large, and only one path is kept."""


class Memory:
    """The latest answers to each kind of question."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._answers: dict[str, dict[Hashable, Any]] = collections.defaultdict(dict)

    def recall(self, question: str, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the answer, computing it unless it is remembered."""
        answers = self._answers[question]
        answer: T = answers.pop(key) if key in answers else compute()
        self.keep(question, key, answer)
        return answer

    def keep(self, question: str, key: Hashable, answer: object) -> None:
        answers = self._answers[question]
        answers[key] = answer
        if len(answers) > self.capacity:
            del answers[next(iter(answers))]

    def fresh(self) -> "Memory":
        return Memory(self.capacity)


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
        return self.memory.recall("above", bound, lambda: self.density.outside(bound))

    def below(self, bound: float) -> float:
        return self.memory.recall("below", bound, lambda: self.density.inside(bound))

    def spend_above(self, allowance: float) -> tuple[float, float]:
        found = self.memory.recall("spend above", allowance, lambda: self._spend(allowance, 1))
        self.memory.keep("above", *found)
        return found

    def spend_below(self, allowance: float) -> tuple[float, float]:
        if allowance < self.density.resolution:
            return -math.inf, 0.0
        found = self.memory.recall("spend below", allowance, lambda: self._spend(allowance, -1))
        self.memory.keep("below", *found)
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
        state: tuple[Line | Plane, Memory] = self.memory.recall(
            "next", key, lambda: (self.density.advance(*key), self.memory.fresh())
        )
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
    _memory: Memory = attrs.field(kw_only=True, eq=False)
    _hints: Hints = attrs.field(factory=dict, eq=False, init=False)

    @classmethod
    def of(cls, loadings: Array, drift: Array, looks: int, *, length: bool) -> "QuadratureLaw":
        memory = Memory(_PATHS if looks <= _MOST_SEARCHED_LOOKS else 1)
        return cls(tuple(map(tuple, loadings.tolist())), tuple(drift.tolist()), length, memory=memory)

    def start(self, n: float, horizon: float) -> Walk:
        time, drift = _time(n, horizon), [value * math.sqrt(horizon) for value in self.drift]
        state: tuple[Line | Plane, Memory] = self._memory.recall(
            "start", (time, *drift), lambda: (self._first(time, drift), self._memory.fresh())
        )
        return _QuadratureWalk(*state, horizon, 0, self._hints)

    def _first(self, time: float, drift: list[float]) -> Line | Plane:
        if len(self.loadings[0]) == 1:
            facets = tuple((slope, value) for (slope,), value in zip(self.loadings, drift, strict=True))
            return Line(facets, time, math.sqrt(time))
        region = (Ellipse if self.length else Polygon)(np.array(self.loadings), np.array(drift))
        return Plane(region, time, math.sqrt(time))
