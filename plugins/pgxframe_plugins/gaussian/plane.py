"""The recursion in two dimensions.

A normal step in the plane is a step across times a step upward. With the mass on a grid, a look is
therefore two matrix products, and never a kernel between every pair of points.
"""

import math
from typing import ClassVar

import attrs
import numpy as np
from scipy.special import ndtr

from pgxframe import Array, StudyError
from pgxframe.toolkit import normal_kernel
from pgxframe_plugins.gaussian.quadrature import Panels, bridge, radius
from pgxframe_plugins.gaussian.regions import Region

_MOST_POINTS = 5_000_000
_STEP_DEPTH = 6.5


@attrs.define(eq=False)
class Plane:
    """A standard Brownian motion in the plane at time t, among the paths still running.

    Its density is a mixture: ``masses[i, j]`` at (``x[j]``, ``y[i]``), each spread by a normal step of
    deviation ``sd``. Masses are quadrature weights times densities, so some are negative.
    """

    resolution: ClassVar[float] = 1e-8
    """The smallest mass inside that can be told from none."""

    region: Region
    time: float
    sd: float
    x: Array = attrs.field(factory=lambda: np.zeros(1))
    y: Array = attrs.field(factory=lambda: np.zeros(1))
    masses: Array = attrs.field(factory=lambda: np.ones((1, 1)))
    _latest: tuple[float, float, float] = attrs.field(default=(math.nan, 0.0, 0.0), init=False)

    def _reach(self, bound: float) -> float:
        return radius(self.region.distance(bound, self.time)) * math.sqrt(self.time)

    def _split(self, bound: float) -> tuple[float, float, float]:
        """Return the bound, the mass inside it and the mass outside."""
        if self._latest[0] == bound:
            return self._latest
        total = float(self.masses.sum())
        if self.region.distance(bound, self.time) > 40:
            return bound, total, 0.0
        rows = self.region.rows(bound, self.time, self._reach(bound), self.sd) if bound > -math.inf else None
        if rows is None:
            return bound, 0.0, total
        spread = (normal_kernel(rows.y, self.y, self.sd) * rows.weights[:, None]) @ self.masses
        # Mass from farther inside than this cannot cross in one step. It lies farther in when the bound is remote.
        depth = _STEP_DEPTH + max(self.region.distance(bound, self.time), 0) * self.sd / math.sqrt(self.time)
        x, outside = self.x / self.sd, 0.0
        for edge, sign in ((rows.left, 1), (rows.right, -1)):
            if abs(edge[0]) < 1e99:
                beyond = np.subtract.outer(edge * (sign / self.sd), sign * x)
                near = beyond > -depth
                outside += float(spread[near] @ ndtr(beyond[near]))
        inside = float(spread.sum()) - outside
        caps = ndtr((rows.bottom - self.y) / self.sd) + ndtr((self.y - rows.top) / self.sd)
        outside += float(caps @ self.masses.sum(axis=1))
        self._latest = bound, max(inside, 0.0), max(outside, 0.0)
        return self._latest

    def inside(self, bound: float) -> float:
        return max(self._split(bound)[1], 0.0)

    def outside(self, bound: float) -> float:
        return max(self._split(bound)[2], 0.0)

    def advance(self, futility: float, efficacy: float, time: float) -> "Plane":
        step = math.sqrt(time - self.time)
        if futility == -math.inf and efficacy == math.inf:
            return Plane(self.region, time, math.hypot(self.sd, step), self.x, self.y, self.masses)
        sd, reach = bridge(self.sd, step), self._reach(efficacy)
        if self.region.distance(efficacy, self.time) > 40:
            # Any bound that encloses the reach will do in place of one that is out of sight.
            efficacy = 2.0
            while self.region.distance(efficacy, self.time) * math.sqrt(self.time) < reach:
                efficacy *= 1.2
        rows = self.region.rows(efficacy, self.time, reach, sd) if futility < efficacy else None
        low, high = (max(rows.left.min(), -reach), min(rows.right.max(), reach)) if rows else (0.0, 0.0)
        if rows is None or low >= high:
            return Plane(self.region, time, step, masses=np.zeros((1, 1)))
        y, weights, left, right = rows[:4]
        hole = self.region.rows(futility, self.time, reach, sd) if futility > -math.inf else None
        if hole is not None:
            y, left, right = np.append(y, hole.y), np.append(left, hole.left), np.append(right, hole.right)
            weights = np.append(weights, -hole.weights)
        panels = Panels(low, high, sd)
        if len(y) * len(panels.nodes) > _MOST_POINTS:
            raise StudyError(
                f"two looks are too close together to integrate at a bound of {efficacy:.3g}; "
                "move them apart, or drop one."
            )
        density = normal_kernel(y, self.y, self.sd) @ self.masses @ normal_kernel(self.x, panels.nodes, self.sd)
        density *= panels.weights(left, right)
        density *= weights[:, None]
        return Plane(self.region, time, step, panels.nodes, y, density)
