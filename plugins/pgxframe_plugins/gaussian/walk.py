"""The recursions as a law and its walks, which remember their work.

Time is the size over the last size. Without drift nothing else matters, so a search over n repeats
the same looks, and finds them done.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np

from pgxframe import Array, Law, Walk
from pgxframe_plugins.gaussian.line import Line
from pgxframe_plugins.gaussian.plane import Plane
from pgxframe_plugins.gaussian.regions import Ellipse, Polygon

T = TypeVar("T")
Memory = dict[str, tuple[object, Any]]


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

    def above(self, bound: float) -> float:
        return _recall(self.memory, "above", bound, lambda: self.density.outside(bound))

    def below(self, bound: float) -> float:
        return _recall(self.memory, "below", bound, lambda: self.density.inside(bound))

    def spend_above(self, allowance: float) -> tuple[float, float]:
        found = _recall(self.memory, "spend", allowance, lambda: Walk.spend_above(self, allowance))
        self.memory["above"] = found
        return found

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        key = (futility, efficacy, _time(n, self.horizon))
        state: tuple[Line | Plane, Memory] = _recall(self.memory, "next", key, lambda: (self.density.advance(*key), {}))
        return _QuadratureWalk(*state, self.horizon)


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

    @classmethod
    def of(cls, loadings: Array, drift: Array, *, length: bool) -> "QuadratureLaw":
        return cls(tuple(map(tuple, loadings.tolist())), tuple(drift.tolist()), length)

    def start(self, n: float, horizon: float) -> Walk:
        time, drift = _time(n, horizon), [value * math.sqrt(horizon) for value in self.drift]
        state: tuple[Line | Plane, Memory] = _recall(
            self._memory, "start", (time, drift), lambda: (self._first(time, drift), {})
        )
        return _QuadratureWalk(*state, horizon)

    def _first(self, time: float, drift: list[float]) -> Line | Plane:
        if len(self.loadings[0]) == 1:
            facets = tuple((slope, value) for (slope,), value in zip(self.loadings, drift, strict=True))
            return Line(facets, time, math.sqrt(time))
        region = (Ellipse if self.length else Polygon)(np.array(self.loadings), np.array(drift))
        return Plane(region, time, math.sqrt(time))
