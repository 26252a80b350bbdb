"""The conditional test of any other statistic of genotype tables, such as a contrast over doses.

Given the margins, the outcomes within each table are shuffled among its subjects. A single component that is linear in
the cases' counts is a sum of independent terms, one for each table, whose laws are convolved on a fine grid. Any other
statistic is found on random shuffles.
"""

import math

import attrs
import numpy as np

from pgxframe import Array, Criterion, GenotypeTables, Walk
from pgxframe_plugins.conditional import lattice
from pgxframe_plugins.conditional.fourier import FOURIER_DEPTH
from pgxframe_plugins.conditional.linear import TIE
from pgxframe_plugins.conditional.listed import SMALLEST_P, Listed, batches

SMALLEST_SHUFFLED_LEVEL = 0.002
"""Below this level, shuffling each simulated study of a design takes too long."""
_GRID, _FINE_GRID = 2**11, 2**17
"""Points of the grid for a simulated study, and for a real one."""
_FOURIER_FLOOR = 1e-13
_SHUFFLES = 200_000
"""For a real study."""
_ENOUGH_EXTREME = 15
"""A simulated study is shuffled until this many are as extreme, or until a p-value at the level would have had them."""
_SHUFFLES_AT_ONCE = 2**15


@attrs.frozen(eq=False)
class PermutationTest:
    criterion: Criterion
    level: float
    seed: tuple[int, ...]

    def values(self, tables: GenotypeTables) -> Array:
        """Return each study's statistic."""
        return self.criterion.values(tables.counts.reshape(len(tables.counts), -1))

    def p_values(self, tables: GenotypeTables, depth: float, saddlepoint: bool) -> tuple[Array, Array, Array]:
        """Return each simulated study's statistic and p-value, and zeros, since no saddlepoint serves here."""
        values = self.values(tables)
        p, defined = np.full(len(values), np.nan), np.flatnonzero(~np.isnan(values))
        counts = tables.counts[defined]
        if len(defined) and (slopes := self.slopes(counts)) is not None:
            for batch in batches(np.full((len(defined), 2), (2, _GRID))):
                listed, masses, step = self._convolved(counts[batch], slopes[batch], _GRID, depth)
                extreme = listed >= (values[defined[batch]] - step / 2)[:, None]
                p[defined[batch]] = (masses * extreme).sum(axis=1)
        elif len(defined):
            p[defined] = self._sequentially_shuffled(counts, values[defined])
        return values, np.clip(p, SMALLEST_P, 1), np.zeros(len(values))

    def law(self, tables: GenotypeTables) -> tuple[float, Walk]:
        """Return one study's statistic, and its law given the margins."""
        value = float(self.values(tables)[0])
        if (slopes := self.slopes(tables.counts)) is not None:
            listed, masses, step = self._convolved(tables.counts, slopes, _FINE_GRID, FOURIER_DEPTH)
            # Each table's term is rounded by up to half a step.
            tie = float(step[0]) * tables.counts.shape[1] / 2 + TIE
            return value, Listed(listed[0], masses[0], value, tie, _FOURIER_FLOOR)
        rng, repeated = np.random.default_rng(self.seed), np.repeat(tables.counts, _SHUFFLES // 10, axis=0)
        listed = np.concatenate([self._shuffled(repeated, rng) for _ in range(10)])
        share = 1 / (_SHUFFLES + 1)
        return value, Listed(listed, np.full(_SHUFFLES, share), value, TIE, share)

    def slopes(self, counts: Array) -> Array | None:
        """Return what the component gains with a case of each genotype in place of one with no copy, if it is linear.

        The shape is (studies, tables, 3), and the component is zero at the expected counts.
        """
        members, drawn = counts.sum(axis=2), counts[:, :, 0].sum(axis=2, keepdims=True)
        expected = members * drawn / np.maximum(members.sum(axis=2, keepdims=True), 1)

        def component(cases: Array) -> Array:
            # A probe may make a small cell negative, which only a statistic that is not linear will mind.
            with np.errstate(invalid="ignore"):
                return self.criterion.components(np.stack([cases, members - cases], axis=2).reshape(len(cases), -1))

        if self.criterion.statistic.form != "max" or component(expected).shape[1] > 1:
            return None
        found = np.zeros_like(expected)
        for table in range(counts.shape[1]):
            for copies in (1, 2):
                moved = expected.copy()
                moved[:, table] += np.eye(3)[copies] - np.eye(3)[0]
                found[:, table, copies] = component(moved)[:, 0]
        probes = counts[:, :, 0], expected + np.array([-0.7, 0.3, 0.4])
        predicted = [(found * (cases - expected)).sum(axis=(1, 2)) for cases in probes]
        return found if np.allclose(predicted, [component(cases)[:, 0] for cases in probes], atol=TIE) else None

    def _convolved(self, counts: Array, slopes: Array, points: int, depth: float) -> tuple[Array, Array, Array]:
        """Return the values on each study's grid, which passes through its own value; their chances; and its step."""
        from scipy import fft

        terms = []
        for table, slope in zip(np.moveaxis(counts, 1, 0), np.moveaxis(slopes, 1, 0), strict=True):
            law = lattice.of_one_table(table, 2, depth)
            rows, columns = (slope[:, k, None] * (law.axis(2 - k) - table[:, 0, k, None]) for k in (2, 1))
            likely = law.masses > math.exp(-depth)
            changes = np.where(likely, rows[:, :, None] + columns[:, None, :], 0.0)
            terms.append((changes.reshape(len(table), -1), (law.masses * likely).reshape(len(table), -1)))
        step = np.maximum(sum(np.ptp(changes, axis=1) for changes, _ in terms), TIE) / (points - 2 * len(terms))
        product, lowest = np.ones((len(counts), points // 2 + 1), dtype=complex), np.zeros(len(counts))
        for changes, masses in terms:
            places = np.rint(changes / step[:, None]).astype(np.intp)
            lowest += places.min(axis=1)
            places += (np.arange(len(counts)) * points - places.min(axis=1))[:, None]
            product *= fft.rfft(np.bincount(places.ravel(), masses.ravel(), len(counts) * points).reshape(-1, points))
        masses = fft.irfft(product, points)
        masses[masses < math.exp(-FOURIER_DEPTH)] = 0
        seen = self.criterion.components(counts.reshape(len(counts), -1))
        listed = seen + step[:, None] * (lowest[:, None] + np.arange(points))
        return np.abs(listed) if self.criterion.sides == 2 else listed, masses, step

    def _shuffled(self, counts: Array, rng: np.random.Generator) -> Array:
        """Return the statistic of each study after one shuffle."""
        members, drawn = counts.sum(axis=2).astype(np.int64), counts[:, :, 0].sum(axis=2).astype(np.int64)
        two = rng.hypergeometric(members[..., 2], members[..., 0] + members[..., 1], drawn)
        one = rng.hypergeometric(members[..., 1], members[..., 0], drawn - two)
        cases = np.stack([drawn - one - two, one, two], axis=2)
        totals = np.stack([cases, members - cases], axis=2).reshape(len(counts), -1)
        return self.criterion.values(np.asfortranarray(totals, dtype=float))

    def _sequentially_shuffled(self, counts: Array, values: Array) -> Array:
        """Return p-values that are rough one by one, but whose errors cancel in a design's level and power."""
        rng = np.random.default_rng(self.seed)
        extreme, shuffles, going = np.zeros(len(counts)), np.zeros(len(counts)), np.arange(len(counts))
        while len(going) and shuffles.max() < _ENOUGH_EXTREME / self.level:
            more = max(int(shuffles.max()) // 2, 2 * _ENOUGH_EXTREME)
            for some in np.array_split(going, math.ceil(len(going) * more / _SHUFFLES_AT_ONCE)):
                if len(some):
                    found = self._shuffled(np.repeat(counts[some], more, axis=0), rng).reshape(-1, more)
                    extreme[some] += (found >= values[some, None] - TIE).sum(axis=1)
            shuffles[going] += more
            going = going[extreme[going] < 2 * _ENOUGH_EXTREME]
        return (extreme + 0.5) / (shuffles + 0.5)
