"""The later looks of a study whose components are known at an interim look.

At size m they are (√n·z + drift·(m − n) + L·W(m − n)) / √m. Multiplied by √(m / (m − n)), that is the usual recursion
in the time since the look, with a drift of its own at each step.
"""

import math

import attrs
import numpy as np

from pgxframe import Array, Criterion, Law, Setting, Walk
from pgxframe_plugins.gaussian.line import Line
from pgxframe_plugins.gaussian.plane import Plane
from pgxframe_plugins.gaussian.regions import Ellipse, Polygon
from pgxframe_plugins.gaussian.sobol import SobolLaw


def onward_law(setting: Setting, loadings: Array, drift: Array, n: float, components: Array) -> Law:
    """Return the law of the looks after one at size n that has these components."""
    rank = loadings.shape[1]
    if rank > 2:
        return SobolLaw(setting, loadings, drift, (n, components))
    length = setting.criterion.statistic.form == "length" and rank == 2
    if setting.criterion.sides == 2 and not length:
        loadings, drift, components = (np.concatenate([values, -values]) for values in (loadings, drift, components))
    return OnwardLaw(loadings, drift, length, n, components)


def typical_components(criterion: Criterion, drift: Array, value: float) -> Array:
    """Return components in proportion to their drifts, whose statistic has this value. Below zero they are equal."""
    per_root_n = float(criterion.combine(drift[None] / np.abs(drift).max())[0]) if drift.any() else 0.0
    if value <= 0 or per_root_n <= 0:
        return np.full_like(drift, value)
    return np.asarray(drift / np.abs(drift).max() * value / per_root_n)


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


@attrs.define(eq=False)
class PredictiveLaw(Law):
    """The later looks when the drift is unknown, with a flat prior in every dimension.

    Given components z at size n, those at size m are then (z + L·W(1 − n/m)) √(m/n). So they follow a motion with no
    drift that stands at z at time 1, seen at time 2 − n/m, with the bounds rescaled.
    """

    driftless: Law
    n: float

    def start(self, n: float, horizon: float) -> Walk:
        return _PredictiveWalk(self.driftless.start(2 - self.n / n, 2 - self.n / horizon), self.n, n)


@attrs.define(eq=False)
class _PredictiveWalk(Walk):
    driftless: Walk
    first_n: float
    n: float

    @property
    def _scale(self) -> float:
        fraction = self.first_n / self.n
        return math.sqrt(fraction / (2 - fraction))

    def above(self, bound: float) -> float:
        return self.driftless.above(bound * self._scale)

    def below(self, bound: float) -> float:
        return self.driftless.below(bound * self._scale)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        later = self.driftless.advance(futility * self._scale, efficacy * self._scale, 2 - self.first_n / n)
        return _PredictiveWalk(later, self.first_n, n)
