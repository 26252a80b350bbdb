"""The joint law, given the margins, of how many cases are heterozygous and how many are the rarer homozygote.

One table's law is multivariate hypergeometric. That of several is the convolution of theirs. For a real study it is
done term by term, which keeps the digits of a far tail.
"""

import math

import attrs
import numpy as np

from pgxframe import Array, GenotypeTables
from pgxframe.toolkit import log_choose
from pgxframe_plugins.conditional.hypergeometric import likely_counts, likely_range

_TRIM_EVERY = 8

_WHOLE = 1e-9
"""Expected counts may be fractions. One this near a whole number is that number."""


@attrs.frozen(eq=False)
class Lattices:
    """For each study, the chances of a block of counts: a row per homozygous count, a column per heterozygous one."""

    masses: Array
    first: Array
    """The counts of each study's first row and first column."""

    def axis(self, which: int) -> Array:
        """Return each study's counts along its rows (0) or its columns (1)."""
        return np.asarray(self.first[:, which, None] + np.arange(self.masses.shape[1 + which]))


def rarer_homozygote(tables: GenotypeTables) -> int:
    """Return 2, or 0 if the counted allele is the commoner one."""
    members = (tables.counts.sum(axis=2).mean(axis=0) * tables.repeats.mean(axis=0)[:, None]).sum(axis=0)
    return 2 if members[2] <= members[0] else 0


def windows(tables: GenotypeTables, rare: int, depth: Array | float) -> tuple[Array, Array]:
    """Return the first of each study's likely counts, and how many there are: homozygous, then heterozygous."""
    members, drawn = tables.counts.sum(axis=2), tables.counts[:, :, 0].sum(axis=2, keepdims=True).round()
    total, marked = members.sum(axis=2, keepdims=True), members[..., [rare, 1]]
    share = marked / np.maximum(total, 1)
    variance = drawn * share * (1 - share) * (total - drawn) / np.maximum(total - 1, 1)
    least, most = np.floor(np.maximum(drawn + marked - total, 0) + _WHOLE), np.ceil(np.minimum(marked, drawn))
    mean, variance, least, most = (tables.summed(each) for each in (drawn * share, variance, least, most))
    first, last = likely_range(mean, variance, np.reshape(depth, (-1, 1)), least, most)
    return first, (last - first + 1).astype(np.intp)


def of_one_table(counts: Array, rare: int, depth: Array | float) -> Lattices:
    """Return the law of each table in ``counts``, which has shape (studies, 2, 3)."""
    members, drawn = counts.sum(axis=1), counts[:, 0].sum(axis=1)
    total = members.sum(axis=1)
    (top, bottom), (left, right) = (likely_counts(members[:, genotype], total, drawn, depth) for genotype in (rare, 1))
    height, width = int((bottom - top).max()) + 1, int((right - left).max()) + 1
    row_ways = log_choose(members[:, rare, None], top[:, None] + np.arange(height))
    column_ways = log_choose(members[:, 1, None], left[:, None] + np.arange(width))
    # The other cases have the third genotype, so their ways depend on the row and the column only through their sum.
    other_ways = log_choose(members[:, 2 - rare, None], (drawn - top - left)[:, None] - np.arange(height + width - 1))
    other_ways -= log_choose(total, drawn)[:, None]
    logs = np.lib.stride_tricks.sliding_window_view(other_ways, width, axis=1) + row_ways[:, :, None]
    return Lattices(np.exp(logs + column_ways[:, None, :]), np.column_stack([top, left]))


def _of_one_case(counts: Array, rare: int) -> Lattices:
    """Return the law of tables with a single case, whose members need not be whole."""
    shares = counts.sum(axis=1) / counts.sum(axis=(1, 2))[:, None]
    masses = np.array([[shares[:, 2 - rare], shares[:, 1]], [shares[:, rare], np.zeros(len(shares))]])
    return Lattices(np.moveaxis(masses, -1, 0), np.zeros((len(shares), 2)))


def of_tables(counts: Array, rare: int, depth: float) -> Lattices:
    """Return the law of each table in ``counts``, which has shape (tables, 2, 3)."""
    one_case = np.abs(counts[:, 0].sum(axis=1) - 1).max() < _WHOLE
    return _of_one_case(counts, rare) if one_case else of_one_table(counts, rare, depth)


def by_convolution(tables: GenotypeTables, rare: int, depth: float) -> Lattices:
    """Return the law of one study, leaving out edges whose chances are below exp(−depth)."""
    masses, first, steps = np.ones((1, 1)), np.zeros(2), 0
    for counts, repeats in zip(tables.counts[0], tables.repeats[0], strict=True):
        table = of_tables(counts[None], rare, depth)
        terms = [(row, column, table.masses[0, row, column]) for row, column in np.argwhere(table.masses[0] > 0)]
        more_rows, more_columns = (max(term[axis] for term in terms) for axis in (0, 1))
        for _ in range(round(repeats)):
            height, width = masses.shape
            grown = np.zeros((height + more_rows, width + more_columns))
            for row, column, chance in terms:
                grown[row : row + height, column : column + width] += chance * masses
            masses, first, steps = grown, first + table.first[0], steps + 1
            if steps % _TRIM_EVERY == 0 or len(terms) > _TRIM_EVERY:
                rows, columns = (np.flatnonzero(masses.max(axis=axis) > math.exp(-depth)) for axis in (1, 0))
                masses, first = (
                    masses[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
                    np.add(first, (rows[0], columns[0])),
                )
    return Lattices(masses[None], first[None])
