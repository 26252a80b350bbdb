"""Where in the plane a statistic is below a bound: a polygon for a maximum, an ellipse for a length.

The components are L·W/√t + m·√t, for a standard Brownian motion W in the plane. A region is cut into
horizontal rows, on which the integral across is exact and the integral upward is Gauss-Legendre.
"""

import itertools
import math
from typing import NamedTuple, Protocol

import numpy as np

from pgxframe import Array
from pgxframe.toolkit import gauss_legendre

_ROWS_PER_SD = 1.15
_SPARE_ROWS = 3.5
_COINCIDENT = 1e-9
"""Angles this near, and heights within this share of the reach, are the same."""


class Rows(NamedTuple):
    """The region between heights ``bottom`` and ``top``."""

    y: Array
    weights: Array
    left: Array
    right: Array
    bottom: float
    top: float


class Region(Protocol):
    def distance(self, bound: float, time: float) -> float:
        """Return about how many standard deviations lie between the origin and the bound."""

    def rows(self, bound: float, time: float, reach: float, sd: float) -> Rows | None:
        """Return rows that resolve features of size ``sd`` up to height ``reach``, or None if it is empty."""


class Polygon:
    """All facets below the bound. It may be unbounded."""

    def __init__(self, loadings: Array, drift: Array) -> None:
        self._lengths: Array = np.hypot(*loadings.T)
        self._drift = drift
        # Turn the widest gap between the normals upward, so that no edge is near horizontal.
        angles = np.arctan2(loadings[:, 1], loadings[:, 0])
        ordered = np.sort(angles % np.pi)
        gaps = np.diff(ordered, append=ordered[0] + np.pi)
        angles += np.pi / 2 - (ordered + gaps / 2)[gaps.argmax()]
        self._cos, self._sin = np.cos(angles), np.sin(angles)
        self._rightward = self._cos > 0
        first, second = np.triu_indices(len(angles), 1)
        crossing = np.abs(np.sin(angles[second] - angles[first])) > _COINCIDENT
        self._first, self._second = first[crossing], second[crossing]
        self._sines = np.sin(angles[self._second] - angles[self._first])

    def _offsets(self, bound: float, time: float) -> Array:
        return (bound - self._drift * math.sqrt(time)) / self._lengths

    def distance(self, bound: float, time: float) -> float:
        return float(self._offsets(bound, time).min())

    def _ends(self, offsets: Array, y: Array) -> tuple[Array, Array]:
        edges = (offsets[:, None] - self._sin[:, None] * y) / self._cos[:, None]
        return edges[~self._rightward].max(axis=0, initial=-1e100), edges[self._rightward].min(axis=0, initial=1e100)

    def rows(self, bound: float, time: float, reach: float, sd: float) -> Rows | None:
        offsets = self._offsets(bound, time) * math.sqrt(time)
        i, j = self._first, self._second
        y = (offsets[j] * self._cos[i] - offsets[i] * self._cos[j]) / self._sines
        x = (offsets[i] * self._sin[j] - offsets[j] * self._sin[i]) / self._sines
        slack = offsets[:, None] - self._cos[:, None] * x - self._sin[:, None] * y
        corners = y[(slack.min(axis=0) > -_COINCIDENT * reach) & (np.abs(y) < reach)]
        # The integrand has a kink at each corner's height, so a rule ends there.
        heights = np.array([-reach, *sorted(corners.tolist()), reach])
        left, right = (ends.tolist() for ends in self._ends(offsets, heights))
        rules, spans = [], []
        for k, (low, high) in enumerate(itertools.pairwise(heights.tolist())):
            if high - low > _COINCIDENT * reach and right[k] + right[k + 1] > left[k] + left[k + 1]:
                across = min(max(abs(left[k + 1] - left[k]), abs(right[k + 1] - right[k])), 2 * reach)
                rules.append(
                    gauss_legendre(low, high, _ROWS_PER_SD * math.hypot(high - low, across) / sd + _SPARE_ROWS)
                )
                spans.append((low, high))
        if not rules:
            return None
        y, weights = map(np.concatenate, zip(*rules, strict=True))
        return Rows(y, weights, *self._ends(offsets, y), spans[0][0], spans[-1][1])


class Ellipse:
    """The components' length below the bound."""

    def __init__(self, loadings: Array, drift: Array) -> None:
        axes, self._scales, _ = np.linalg.svd(loadings)
        self._drift = axes.T @ drift

    def distance(self, bound: float, time: float) -> float:
        return float((bound - math.hypot(*self._drift) * math.sqrt(time)) / self._scales.min())

    def rows(self, bound: float, time: float, reach: float, sd: float) -> Rows | None:
        x, y = (-self._drift * time / self._scales).tolist()
        wide, tall = (bound * math.sqrt(time) / self._scales).tolist()
        bottom, top = max(y - tall, -reach), min(y + tall, reach)
        if bottom >= top:
            return None
        # Stepping by angle removes the square-root singularities at the top and bottom.
        low, high = (math.asin(min(max((height - y) / tall, -1), 1)) for height in (bottom, top))
        angles, weights = gauss_legendre(
            low, high, _ROWS_PER_SD * (high - low) * max(wide, tall) / sd + 3 * _SPARE_ROWS
        )
        cos = np.cos(angles)
        return Rows(y + tall * np.sin(angles), weights * tall * cos, x - wide * cos, x + wide * cos, bottom, top)
