"""The recursion in one dimension, after Armitage, McPherson and Rowe."""

import math

import attrs
import numpy as np
from scipy.special import ndtr

from pgxframe import Array
from pgxframe.toolkit import gauss_legendre, normal_kernel
from pgxframe_plugins.gaussian.quadrature import bridge, radius

_NODES_PER_SD = 1.6


@attrs.define(eq=False)
class Line:
    """A standard Brownian motion W at time t, among the paths still running.

    Each facet (s, m) is a component s·W/√t + m·√t, and the statistic is the largest. The density of W
    is a mixture: ``masses`` at ``nodes``, each spread by a normal step of deviation ``sd``.
    """

    facets: tuple[tuple[float, float], ...]
    time: float
    sd: float
    nodes: Array = attrs.field(factory=lambda: np.zeros(1))
    masses: Array = attrs.field(factory=lambda: np.ones(1))

    @property
    def resolution(self) -> float:
        """The smallest mass inside that can be told from none. Between two edges it is a difference."""
        return 1e-9 if len({slope > 0 for slope, _ in self.facets}) > 1 else 0.0

    def interval(self, bound: float) -> tuple[float, float]:
        """Return the values of W at which the statistic is below the bound."""
        low, high, root = -math.inf, math.inf, math.sqrt(self.time)
        for slope, drift in self.facets:
            edge = (bound - drift * root) * root / slope
            low, high = (low, min(high, edge)) if slope > 0 else (max(low, edge), high)
        return (low, high) if low < high else (math.inf, math.inf)

    def beyond(self, edge: float, sign: int) -> float:
        """Return the mass above an edge, or below it for a negative sign."""
        if math.isinf(edge):
            return 0.0 if edge * sign > 0 else float(self.masses.sum())
        return float(self.masses @ ndtr((self.nodes - edge) * (sign / self.sd)))

    def outside(self, bound: float) -> float:
        low, high = self.interval(bound)
        return self.beyond(low, -1) + self.beyond(high, 1)

    def inside(self, bound: float) -> float:
        low, high = self.interval(bound)
        if low > 0:
            return max(self.beyond(low, 1) - self.beyond(high, 1), 0.0)
        return max(self.beyond(high, -1) - self.beyond(low, -1), 0.0)

    def advance(self, futility: float, efficacy: float, time: float, wide: bool = False) -> "Line":
        """Return the next look. ``wide`` keeps enough of both tails to find a tiny chance in either."""
        step, root = math.sqrt(time - self.time), math.sqrt(self.time)
        if futility == -math.inf and efficacy == math.inf:
            return Line(self.facets, time, math.hypot(self.sd, step), self.nodes, self.masses)
        (low, high), (gap_low, gap_high) = self.interval(efficacy), self.interval(futility)
        distance = min((efficacy - drift * root) / abs(slope) for slope, drift in self.facets)
        reach = max(radius(distance), radius(math.inf) if wide else 0.0) * root
        if -math.inf < gap_high < 0:
            # A remote futility bound is found from the mass just above the one before.
            reach = max(reach, radius(-gap_high / root) * root)
        low, high = max(low, -reach), min(high, reach)
        spacing = bridge(self.sd, step) / _NODES_PER_SD
        pieces = [(low, min(high, gap_low)), (max(low, gap_high), high)]
        rules = [gauss_legendre(a, b, (b - a) / spacing + 6) for a, b in pieces if a < b] or [
            (np.zeros(0), np.zeros(0))
        ]
        nodes, weights = rules[0] if len(rules) == 1 else map(np.concatenate, zip(*rules, strict=True))
        return Line(self.facets, time, step, nodes, weights * (normal_kernel(nodes, self.nodes, self.sd) @ self.masses))
