"""The conditional test of a statistic that reads genotype scores, in one table or in many."""

import math

import attrs
import numpy as np
from scipy.special import ndtri

from pgxframe import Array, Criterion, DataError, GenotypeTables, Walk
from pgxframe.toolkit import log_choose
from pgxframe_plugins.conditional import fourier, lattice, linear, one_table
from pgxframe_plugins.conditional.lattice import Lattices
from pgxframe_plugins.conditional.listed import SMALLEST_P, Listed, batches

_DEPTHS = (50.0, 200.0, 700.0)
"""How far into its tails, on the log scale, a real study's law is listed: at first, and if its data lie out there."""
_SPARE_DEPTH = 18.0
"""How far past the chance of the data that is, which makes the p-value right to 1e-7 of itself."""
_MOST_LISTED = 3_000_000
"""Tables whose statistic is computed for one study."""
_MOST_TERMS = 3e10
"""Additions in a convolution that is done term by term."""


@attrs.frozen(eq=False)
class GeneticTest:
    criterion: Criterion
    ample_variance: float = math.inf
    """With this variance in every genotype's score, the largest component may stand for the smallest p-value."""

    def values(self, tables: GenotypeTables) -> Array:
        """Return each study's statistic, from its standardised components."""
        return self.criterion.combine(tables.scores().components(self.criterion.statistic))

    def p_values(self, tables: GenotypeTables, depth: float, saddlepoint: bool) -> tuple[Array, Array, Array]:
        """Return each study's statistic and p-value, and 1 where the saddlepoint formula served.

        With several tables in a study, chances below exp(−depth) are not resolved.
        """
        values = self.values(tables)
        p, approximated = np.full(len(values), np.nan), np.zeros(len(values))
        summed = ~np.isnan(values) & linear.is_linear(self.criterion.statistic)
        if self.criterion.statistic.by_smallest_p:
            variances = np.diagonal(tables.scores().v, axis1=1, axis2=2)
            summed &= np.where(variances > 0, variances, np.inf).min(axis=1) >= self.ample_variance
        if len(rows := np.flatnonzero(summed)) and _is_one_table(tables):
            counts = tables.counts[rows].reshape(-1, 6)
            p[rows], approximated[rows] = one_table.tail(self.criterion, counts, values[rows], saddlepoint)
        elif len(rows):
            p[rows] = self._by_intervals(tables.of_studies(rows), values[rows], depth)
        if len(rows := np.flatnonzero(~np.isnan(values) & ~summed)):
            values[rows], p[rows] = self._by_listing(tables.of_studies(rows), depth)
        return values, np.clip(p, SMALLEST_P, 1), approximated

    def _by_intervals(self, tables: GenotypeTables, values: Array, depth: float) -> Array:
        """Return the p-values of a linear statistic in studies of several tables."""
        rare, p = lattice.rarer_homozygote(tables), np.empty(len(values))
        scores, expected = tables.scores(), tables.expected_cases()[:, [rare, 1]]
        lengths = lattice.windows(tables, rare, depth)[1]
        moves = np.eye(3)[[rare, 1]] - np.eye(3)[2 - rare]
        # The axes are the two counts, the components and the studies.
        slopes = np.array([linear.slopes(self.criterion.statistic, scores, move).T for move in moves])
        if (weights := _whole_weights(slopes)) is not None:
            per_unit = np.tensordot(weights / (weights @ weights), slopes, axes=1)[..., None]
            low, high = linear.accepted(self.criterion, per_unit, 0 * per_unit, values[:, None])
            mean = expected @ weights[:, None]
            for batch in batches(np.column_stack([np.full(len(values), 2), lengths @ weights])):
                law = fourier.of_a_total(tables.of_studies(batch), rare, depth, weights)
                p[batch] = law.outside((low + mean)[batch], (high + mean)[batch])
            return np.maximum(p, math.exp(-depth))
        frequencies = fourier.frequencies(tables, rare, lengths[:, 1], depth)
        for batch in batches(np.column_stack([lengths[:, 0], 2 * frequencies])):
            law = fourier.spectra(tables.of_studies(batch), rare, depth)
            row_slopes, column_slopes = slopes.take(batch, axis=2)[..., None]
            offsets = row_slopes * (law.row_counts() - expected[batch, :1])
            low, high = linear.accepted(self.criterion, column_slopes, offsets, values[batch, None])
            p[batch] = law.outside(low + expected[batch, 1:], high + expected[batch, 1:])
        return np.maximum(p, math.exp(-depth))

    def _by_listing(self, tables: GenotypeTables, depth: float) -> tuple[Array, Array]:
        """Return the values and p-values of any statistic, from its value at every likely point."""
        rare = lattice.rarer_homozygote(tables)
        depths = _depth_of_data(tables) if _is_one_table(tables) else np.array([depth])
        lengths = lattice.windows(tables, rare, depths)[1]
        _require_listable(self.criterion, lengths)
        values, p = np.empty((2, len(lengths)))
        for batch in batches(lengths):
            some = tables.of_studies(batch)
            if _is_one_table(tables):
                law = lattice.of_one_table(some.counts[:, 0], rare, depths[batch])
            else:
                law = fourier.spectra(some, rare, depth).lattices()
            listed, values[batch] = self._listed(some, law, rare)
            p[batch] = np.einsum("shw,shw->s", law.masses, listed >= values[batch, None, None] - linear.TIE)
        return values, p

    def feasible(self, tables: GenotypeTables) -> np.typing.NDArray[np.bool]:
        """Return which studies, each a single table, are small enough for this statistic's exact test."""
        if _sums_rows(self.criterion):
            return np.ones(len(tables.counts), dtype=bool)
        lengths = lattice.windows(tables, lattice.rarer_homozygote(tables), _depth_of_data(tables))[1]
        return np.asarray(lengths.prod(axis=1) <= _MOST_LISTED)

    def law(self, tables: GenotypeTables) -> tuple[float, Walk]:
        """Return one study's statistic, and its law given the margins."""
        rare, value = lattice.rarer_homozygote(tables), float(self.values(tables)[0])
        if _is_one_table(tables):
            depth = max(float(_depth_of_data(tables)[0]), _DEPTHS[0])
            lengths = lattice.windows(tables, rare, depth)[1]
            if lengths.prod() > _MOST_LISTED / 10 and _sums_rows(self.criterion):
                return value, one_table.TableWalk(self.criterion, tables.counts.reshape(1, 6))
            _require_listable(self.criterion, lengths)
            law, floor = lattice.of_one_table(tables.counts[:, 0], rare, depth), SMALLEST_P
        else:
            law, floor = self._convolved(tables, rare)
        listed, seen = self._listed(tables, law, rare)
        return float(seen[0]), Listed(listed.ravel(), law.masses.ravel(), float(seen[0]), linear.TIE, floor)

    def _convolved(self, tables: GenotypeTables, rare: int) -> tuple[Lattices, float]:
        """Return one study's law as deep into its tails as its data lie, and the smallest chance that it resolves."""
        cases, found = tables.summed(tables.counts[:, :, 0])[0], None
        for depth in _DEPTHS:
            size = int(lattice.windows(tables, rare, depth)[1].prod())
            terms = tables.repeats[0] @ np.minimum((tables.counts[0, :, 0].sum(axis=1) + 1) ** 2, size)
            if size > _MOST_LISTED or size * terms > _MOST_TERMS:
                break
            law = lattice.by_convolution(tables, rare, depth)
            found = law, max(math.exp(_SPARE_DEPTH / 2 - depth), SMALLEST_P)
            rows, columns = (law.axis(axis)[0] == round(cases[genotype]) for axis, genotype in enumerate((rare, 1)))
            if law.masses[0][np.ix_(rows, columns)].sum() > math.exp(_SPARE_DEPTH - depth):
                break
        if found is None:
            raise DataError(
                "the data are too many for their exact law to be found; counts this large suit null gaussian."
            )
        return found

    def _listed(self, tables: GenotypeTables, law: Lattices, rare: int) -> tuple[Array, Array]:
        """Return the statistic at every point of the lattices, and at the data."""
        scores, expected, (studies, height, width) = tables.scores(), tables.expected_cases(), law.masses.shape
        u = np.empty((3, studies, height, width))
        u[rare] = (law.axis(0) - expected[:, rare, None])[:, :, None]
        u[1] = (law.axis(1) - expected[:, 1, None])[:, None, :]
        u[2 - rare] = -u[rare] - u[1]
        # The data go last, as a point of no mass, since they may lie beyond the lattice.
        points = np.concatenate([u.reshape(3, studies, -1), scores.u.T[:, :, None]], axis=2).reshape(3, -1)
        components = scores.with_scores(points.T).components(self.criterion.statistic)
        if self.criterion.statistic.by_smallest_p:
            masses = np.pad(law.masses.reshape(studies, -1), ((0, 0), (0, 1)))
            values = smallest_p(components.T.reshape(-1, *masses.shape), masses, self.criterion.sides)
        else:
            values = self.criterion.combine(components).reshape(studies, -1)
        return values[:, :-1].reshape(law.masses.shape), values[:, -1]


def _whole_weights(slopes: Array) -> Array | None:
    """Return the weights of the two counts in a recessive, dominant or additive test, whose law has one dimension."""
    for weights in np.array([[1.0, 0.0], [1.0, 1.0], [2.0, 1.0]]) if slopes.shape[1] == 1 else ():
        if np.allclose(weights[1] * slopes[0], weights[0] * slopes[1], rtol=0, atol=linear.TIE):
            return np.asarray(weights)
    return None


def _sums_rows(criterion: Criterion) -> bool:
    return linear.is_linear(criterion.statistic) and not criterion.statistic.by_smallest_p


def _is_one_table(tables: GenotypeTables) -> bool:
    return tables.counts.shape[1] == 1 and not tables.matched


def _depth_of_data(tables: GenotypeTables) -> Array:
    """Return how deep a single table's law must be listed. A p-value is at least the chance of its own table."""
    members, cases = tables.counts[:, 0].sum(axis=1), tables.counts[:, 0, 0]
    log_seen = log_choose(members, cases).sum(axis=1) - log_choose(members.sum(axis=1), cases.sum(axis=1))
    return np.asarray(np.minimum(_SPARE_DEPTH - log_seen, _DEPTHS[-1]))


def _require_listable(criterion: Criterion, lengths: Array) -> None:
    if (most := lengths.prod(axis=1).max()) > _MOST_LISTED:
        raise DataError(
            f"the exact test of statistic {criterion.statistic.name!r} would list {most:,} tables, and the limit is "
            f"{_MOST_LISTED:,}; counts this large suit null gaussian."
        )


def smallest_p(components: Array, masses: Array, sides: int) -> Array:
    """Return, at each point, the smallest of the components' exact p-values, as the normal deviate that has it."""
    smallest = np.ones_like(masses)
    for component in np.abs(components) if sides == 2 else components:
        order = np.argsort(-component, axis=1)
        falling = np.take_along_axis(component, order, axis=1)
        tails = np.take_along_axis(masses, order, axis=1).cumsum(axis=1)
        # Tied points all have the tail of the last of them.
        tails[:, :-1][falling[:, :-1] - falling[:, 1:] < linear.TIE] = np.inf
        tails = np.minimum.accumulate(tails[:, ::-1], axis=1)[:, ::-1]
        own = np.empty_like(tails)
        np.put_along_axis(own, order, tails, axis=1)
        smallest = np.minimum(smallest, np.where(np.isnan(component), 1.0, own))
    # A p-value of 1 stays finite, and ties with itself whatever the rounding of its sum.
    return np.asarray(-ndtri(np.clip(smallest, SMALLEST_P, 1 - 1e-6) / sides))
