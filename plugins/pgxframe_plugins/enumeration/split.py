"""One look of a statistic Σa / √Σb, without listing the pairs of tables.

Each half of the groups lists its own (a, b), and sorts them into a tree of boxes. A pair of boxes whose values lie
wholly on one side of a bound is settled at once; only the others are split. Pairs that together hold less than
``_TOLERANCE`` of the answer are dropped.
"""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, Criterion, Multinomials, Walk, track
from pgxframe_plugins.enumeration.joint import JointWalk
from pgxframe_plugins.enumeration.tables import NEGLIGIBLE, chances, tables

_TOLERANCE = 1e-7
_CHUNK = 2**15
_TIER = 1e-5
"""Tables this much rarer than others go into boxes of their own, which can then be dropped whole."""
_BINS = 4096
_FARTHEST = 1e6
_DECIMALS = 10
Indices = NDArray[np.int32]


def _merged(points: Array) -> Array:
    """Return rows a, b and probability, with equal (a, b) made one and undefined ones left out."""
    points = points[:, np.isfinite(points).all(axis=0) & (points[2] > NEGLIGIBLE)]
    a, b = (np.round(row / (np.abs(row).max(initial=0) or 1), 14) for row in points[:2])
    order = np.argsort(a + math.pi * b)
    firsts = np.flatnonzero((np.diff(a[order], prepend=np.inf) != 0) | (np.diff(b[order], prepend=np.inf) != 0))
    return np.vstack([points[:2, order[firsts]], np.add.reduceat(points[2, order], firsts)])


def _group(criterion: Criterion, draws: Multinomials, group: int, n: int) -> Array:
    p = draws.probabilities[group]
    counts = tables(n, p)
    masses = chances(counts, p)
    counts, masses = counts[:, masses > NEGLIGIBLE], masses[masses > NEGLIGIBLE]
    parts = []
    for first in range(0, len(masses), _CHUNK):
        cells = np.ones((*draws.probabilities.shape, len(masses[first : first + _CHUNK])))
        cells[group] = counts[:, first : first + _CHUNK]
        terms = criterion.statistic.terms(criterion.summarise(draws.totals(cells.reshape(-1, cells.shape[-1]).T)))
        assert terms is not None
        parts.append([term[:, group].copy() for term in terms])
    return _merged(np.vstack([np.hstack(parts), masses]))


def _half(groups: Sequence[Array]) -> Array:
    points = np.array([[0.0], [0.0], [1.0]])
    for a, b, masses in groups:
        pairs = np.add.outer(points[0], a), np.add.outer(points[1], b), np.outer(points[2], masses)
        points = _merged(np.array(pairs).reshape(3, -1))
    return points


def _tiers(points: Array) -> list[list[Array]]:
    rarity = np.floor(np.log(points[2]) / math.log(_TIER)).clip(0)
    return [_tree(points[:, rarity == tier]) for tier in np.unique(rarity)]


def _tree(points: Array) -> list[Array]:
    """Return each level's boxes, as rows: least and most a, least and most b, probability. Box i has 2i and 2i + 1."""
    depth = (points.shape[1] - 1).bit_length()
    points = np.pad(points, ((0, 0), (0, 2**depth - points.shape[1])), mode="edge") * np.vstack(
        [np.ones((2, 2**depth)), np.arange(2**depth) < points.shape[1]]
    )
    levels = []
    for level in range(depth + 1):
        a, b, masses = boxes = points.reshape(3, 2**level, -1)
        levels.append(np.array([a.min(axis=1), a.max(axis=1), b.min(axis=1), b.max(axis=1), masses.sum(axis=1)]))
        if level < depth:
            low_a, high_a, low_b, high_b, _ = levels[-1]
            keys = np.where((high_a - low_a > 2 * (np.sqrt(high_b) - np.sqrt(low_b)))[:, None], a, b)
            points = np.take_along_axis(boxes, keys.argpartition(keys.shape[1] // 2, axis=1)[None], axis=2)
    return levels


@attrs.frozen(eq=False)
class _Forest:
    """The boxes of several trees, numbered in one sequence."""

    boxes: Array
    children: Indices
    """The first child of each box, or −1 for a single point."""
    roots: Indices
    total: float
    flat: float
    """The part of the total probability that has b = 0."""

    @classmethod
    def of(cls, points: Array) -> "_Forest":
        boxes, children, roots, first = [np.zeros((5, 0))], [np.zeros(0, dtype=int)], [], 0
        for tree in _tiers(points):
            roots.append(first)
            for level in tree:
                first += level.shape[1]
                boxes.append(level)
                children.append(
                    np.where((level[0] < level[1]) | (level[2] < level[3]), first + 2 * np.arange(level.shape[1]), -1)
                )
        return cls(
            np.hstack(boxes),
            np.concatenate(children).astype(np.int32),
            np.array(roots, dtype=np.int32),
            float(points[2].sum()),
            float(points[2, points[1] <= 0].sum()),
        )

    def split(self, own: Indices, other: Indices) -> tuple[Indices, Indices]:
        """Return the pairs with each box of this forest replaced by its children."""
        first = self.children[own]
        parents = first >= 0
        return np.append(np.where(parents, first, own), first[parents] + 1), np.append(other, other[parents])


@attrs.define(eq=False, slots=False)
class SplitWalk(Walk):
    left: _Forest
    right: _Forest
    sides: int
    joint: Callable[[], Walk]
    """The same look as a walk that can go on."""
    _known: dict[float, float] = attrs.field(factory=dict)

    @classmethod
    def first(cls, criterion: Criterion, draws: Multinomials, n: float) -> "SplitWalk":
        groups = [_group(criterion, draws, group, size) for group, size in enumerate(draws.group_sizes(n))]
        middle = len(groups) // 2
        return cls(
            _Forest.of(_half(groups[:middle])),
            _Forest.of(_half(groups[middle:])),
            criterion.sides,
            functools.partial(JointWalk.first, criterion, draws, n),
        )

    def _ranges(self, i: Indices, j: Indices, sign: int) -> tuple[Array, Array, Array]:
        """Return the least and most of sign × value in each pair of boxes, and its probability."""
        left, right = self.left.boxes.take(i, axis=1), self.right.boxes.take(j, axis=1)
        low_a, high_a, low_b, high_b = left[:4] + right[:4]
        # A box that reaches b = 0 may hold undefined values, so it is never settled.
        open_ended = low_b <= 0
        low_sd, high_sd = np.sqrt(low_b + open_ended), np.sqrt(high_b + open_ended)
        low, high = low_a / np.where(low_a > 0, high_sd, low_sd), high_a / np.where(high_a > 0, low_sd, high_sd)
        if self.sides == 2:
            low, high = np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low)
        if sign < 0:
            low, high = -high, -low
        low[open_ended], high[open_ended] = -np.inf, np.inf
        return low.round(_DECIMALS), high.round(_DECIMALS), left[4] * right[4] * (high_b > 0)

    def _search(self, sign: int, floor: float, ceiling: float, allowance: float | None) -> tuple[float, Array, Array]:
        """Return the chance at or above ``ceiling``, and the values from ``floor`` to it with their chances.

        With an ``allowance``, the two close in on the value at which the chance passes it.
        """
        i, j = (index.ravel() for index in np.meshgrid(self.left.roots, self.right.roots))
        settled, lowest = 0.0, math.inf
        while True:
            low, high, masses = ranges = np.empty((3, len(i)))
            for k in track(range(0, len(i), _CHUNK), "Adding up tables"):
                ranges[:, k : k + _CHUNK] = self._ranges(i[k : k + _CHUNK], j[k : k + _CHUNK], sign)
            if allowance is not None:
                floor, ceiling = _narrowed(low, high, masses, floor, ceiling, allowance - settled)
            sure = low >= ceiling
            settled += float(masses[sure].sum())
            lowest = min(lowest, low[sure & (masses > 0)].min(initial=math.inf))
            masses[sure | (high < floor)] = 0
            kept = masses > _negligible(masses, _TOLERANCE / 50 * (allowance or settled))
            i, j = i[kept], j[kept]
            if (self.left.children[i] < 0).all() and (self.right.children[j] < 0).all():
                return settled, np.append(low[kept], lowest), np.append(masses[kept], 0)
            j, i = self.right.split(*self.left.split(i, j)[::-1])

    def above(self, bound: float) -> float:
        if bound not in self._known:
            self._known[bound] = self._search(1, bound, bound, None)[0]
        return self._known[bound]

    def below(self, bound: float) -> float:
        return self._search(-1, -bound, -bound, None)[0]

    def short_of(self, bound: float) -> float:
        return max(1 - self.above(bound), 0.0)

    def undefined(self) -> float:
        found = 1 - self.left.total * self.right.total + self.left.flat * self.right.flat
        return found if found > 1e-12 else 0.0

    def _spend(self, sign: int, allowance: float) -> tuple[float, float]:
        if allowance <= 0:
            return sign * math.inf, 0.0
        settled, values, masses = self._search(sign, -_FARTHEST, _FARTHEST, allowance)
        values, index = np.unique(-values, return_inverse=True)
        spent = settled + np.bincount(index, masses).cumsum()
        last = max(int(np.searchsorted(spent, allowance * (1 + 1e-11), side="right")) - 1, 0)
        return -sign * float(values[last]), float(spent[last])

    def spend_above(self, allowance: float) -> tuple[float, float]:
        bound, spent = self._spend(1, allowance)
        self._known[bound] = spent
        return bound, spent

    def spend_below(self, allowance: float) -> tuple[float, float]:
        return self._spend(-1, allowance)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        return self.joint().advance(futility, efficacy, n)


def _negligible(masses: Array, budget: float) -> float:
    """Return a probability such that those at or below it sum to at most ``budget``."""
    exponents = np.frexp(masses)[1].clip(-400, 1) + 400
    affordable = np.searchsorted(np.bincount(exponents, masses, 402).cumsum(), budget, side="right")
    return math.ldexp(0.999999, int(affordable) - 401)


def _narrowed(low: Array, high: Array, masses: Array, floor: float, ceiling: float, left: float) -> tuple[float, float]:
    """Return close edges, with surely more than ``left`` at or above the first and at most that for the second."""
    start, stop = math.asinh(floor), math.asinh(ceiling)
    if stop - start < 1e-9:
        return floor, ceiling

    def tails(values: Array) -> Array:
        bins = ((np.arcsinh(values) - start) * (_BINS / (stop - start))).clip(-1, _BINS) + 1
        return np.bincount(bins.astype(int), masses, _BINS + 2)[:0:-1].cumsum()[::-1]

    # A bin to spare on each side covers rounding.
    first, last = int((tails(low) > left * (1 + 1e-9)).sum()) - 2, int((tails(high) > left).sum()) + 1
    edges = [math.sinh(start + (stop - start) * k / _BINS) for k in (first, last)]
    return max(edges[0], floor), min(edges[1], ceiling)
