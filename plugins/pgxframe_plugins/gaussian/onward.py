"""The later looks of a study whose components are known at an interim look.

At size m they are (√n·z + drift·(m − n) + L·W(m − n)) / √m. Multiplied by √(m / (m − n)), that is the usual recursion
in the time since the look, with a drift of its own at each step.
"""

import math

import attrs

from pgxframe import Array, Law, Walk
from pgxframe_plugins.gaussian.line import Line
from pgxframe_plugins.gaussian.plane import Plane
from pgxframe_plugins.gaussian.regions import Ellipse, Polygon


@attrs.define(eq=False)
class OnwardLaw(Law):
    loadings: Array
    drift: Array
    length: bool
    n: float
    components: Array

    def aimed(self, density: Line | Plane | None, n: float) -> Walk:
        """Return the look at size ``n``, from the density of W there."""
        time = n - self.n
        drift = self.drift + math.sqrt(self.n) * self.components / time
        if self.loadings.shape[1] == 1:
            facets = tuple(zip(self.loadings[:, 0].tolist(), drift.tolist(), strict=True))
            density = (
                attrs.evolve(density, facets=facets) if isinstance(density, Line) else Line(facets, time, time**0.5)
            )
        else:
            region = (Ellipse if self.length else Polygon)(self.loadings, drift)
            density = (
                attrs.evolve(density, region=region) if isinstance(density, Plane) else Plane(region, time, time**0.5)
            )
        return _OnwardWalk(self, density, math.sqrt(n / time))

    def start(self, n: float, horizon: float) -> Walk:
        return self.aimed(None, n)


@attrs.define(eq=False)
class _OnwardWalk(Walk):
    law: OnwardLaw
    density: Line | Plane
    scale: float

    def above(self, bound: float) -> float:
        return self.density.outside(bound * self.scale)

    def below(self, bound: float) -> float:
        return self.density.inside(bound * self.scale)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        return self.law.aimed(self.density.advance(futility * self.scale, efficacy * self.scale, n - self.law.n), n)
