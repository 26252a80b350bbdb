"""How far and how finely a normal kernel must be sampled."""

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev

from pgxframe import Array
from pgxframe.toolkit import gauss_legendre

_PANEL_NODES = 12
_PANEL_WIDTH = 4.5
"""In standard deviations of the integrand."""
_DEPTH = 6.5
"""Standard deviations beyond which a density is dropped: about 1e-10 of what is being computed."""
_NO_BOUND = 7.0
"""With no efficacy bound, mass is kept as if it stood here, which serves a later level of 1e-12."""


def radius(distance: float) -> float:
    """Return how far out mass still matters, when the nearest rejection lies ``distance`` away.

    Both are in standard deviations from the mean, and a negative distance means that the mean rejects.
    """
    return math.hypot(_NO_BOUND if distance == math.inf else min(max(distance, -_NO_BOUND), 38.0), _DEPTH)


def bridge(before: float, after: float) -> float:
    """Return the standard deviation of the product of two normal kernels."""
    return before * after / math.hypot(before, after)


@functools.cache
def _antiderivatives() -> Array:
    """Return the Chebyshev coefficients of the integral from −1 of each node's Lagrange polynomial."""
    lagrange = np.linalg.inv(chebyshev.chebvander(gauss_legendre(-1, 1, _PANEL_NODES)[0], _PANEL_NODES - 1))
    return np.asarray(chebyshev.chebint(lagrange, lbnd=-1), dtype=float)


class Panels:
    """Fixed nodes that can integrate between any two points, so that many rows can share them."""

    def __init__(self, low: float, high: float, sd: float) -> None:
        self.count = math.ceil((high - low) / (_PANEL_WIDTH * sd))
        self.low, self.width = low, (high - low) / self.count
        points, self._whole = gauss_legendre(0, self.width, _PANEL_NODES)
        self.nodes = (low + self.width * np.arange(self.count)[:, None] + points).ravel()

    def weights(self, left: Array, right: Array) -> Array:
        """Return a row of weights for each interval. A panel that it cuts is interpolated."""
        rows = len(left)
        position = (np.concatenate([left, right]) - self.low) / self.width
        position = np.minimum(np.maximum(position, 0), self.count * (1 - 1e-15))
        panel = position.astype(np.intp)
        angle = np.arccos(2 * (position - panel) - 1)
        partial = np.cos(angle[:, None] * np.arange(_PANEL_NODES + 1)) @ _antiderivatives() * (self.width / 2)
        index = np.arange(self.count)
        covered = (index >= panel[:rows, None]) & (index < panel[rows:, None])
        found = covered[:, :, None] * self._whole
        found[np.arange(rows), panel[rows:]] += partial[rows:]
        found[np.arange(rows), panel[:rows]] -= partial[:rows]
        return found.reshape(rows, -1)
