"""Cases and controls by genotype, in tables whose margins say nothing about H0."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.summaries import GenotypeScores


@attrs.frozen(eq=False)
class GenotypeTables:
    """Independent 2 x 3 tables, in each of which any of the members might have been the cases, were H0 true.

    A case-control study is one table, and a dose trial has one for each dose. A matched set is a table, and so are the
    subjects at risk at an event, and a child with the other children that its parents might have had. Exact p-values
    and likelihoods are found from them.
    """

    counts: Array
    """With shape (studies, tables, 2, 3): cases, then controls, by copies. Studies may share one row."""
    repeats: Array = attrs.field()
    """How many times each table occurs, with shape (studies, tables). Studies may share one row."""
    matched: bool = attrs.field(default=False, kw_only=True)
    """Whether the tables are sets, whose score and likelihood are conditional on their margins. If not, they are
    groups of unrelated subjects, each with a logistic intercept of its own."""
    caveat: str | None = attrs.field(default=None, kw_only=True)
    """A sentence to go with an exact p-value, if the tables are only nearly independent."""

    @repeats.default
    def _once_each(self) -> Array:
        return np.ones((1, self.counts.shape[1]))

    @classmethod
    def from_counts(cls, counts: Array) -> "GenotypeTables":
        """Return the tables of rows (case_0, case_1, case_2, control_0, control_1, control_2), once for each group."""
        return cls(counts.reshape(len(counts), counts.shape[1] // 6, 2, 3))

    def of_studies(self, rows: NDArray[np.intp]) -> "GenotypeTables":
        """Return the tables of some of the studies."""
        counts, repeats = (values[rows] if len(values) > 1 else values for values in (self.counts, self.repeats))
        return attrs.evolve(self, counts=counts, repeats=repeats)

    def joined(self, other: "GenotypeTables") -> "GenotypeTables":
        """Return each study's tables followed by its others."""

        def side_by_side(parts: Sequence[Array]) -> Array:
            studies = max(len(part) for part in parts)
            return np.concatenate([np.broadcast_to(part, (studies, *part.shape[1:])) for part in parts], axis=1)

        counts, repeats = side_by_side([self.counts, other.counts]), side_by_side([self.repeats, other.repeats])
        return attrs.evolve(self, counts=counts, repeats=repeats)

    def summed(self, values: Array) -> Array:
        """Return each study's sum, with the repeats, of values that have shape (studies, tables, columns)."""
        if len(values) == 1:
            return np.asarray(self.repeats @ values[0])
        return np.asarray(np.einsum("st,stc->sc", np.broadcast_to(self.repeats, values.shape[:2]), values))

    def expected_cases(self) -> Array:
        """Return the cases that H0 expects with 0, 1 and 2 copies: a row per study."""
        return self.summed(self.counts[:, :, 0]) - self.scores().u

    def scores(self) -> GenotypeScores:
        """Return the sum of the tables' scores."""
        each = GenotypeScores.from_counts(self.counts.reshape(-1, 6))
        if self.counts.shape[1] == 1 and not self.matched and self.repeats.shape == (1, 1) and self.repeats == 1:
            return each
        pairs = -each.v[:, [0, 0, 1], [1, 2, 2]]
        if self.matched:
            members = self.counts.sum(axis=(2, 3)).reshape(-1, 1)
            pairs *= members / np.where(members > 1, members - 1, 1)
        u, pairs = (self.summed(values.reshape(*self.counts.shape[:2], 3)) for values in (each.u, pairs))
        return GenotypeScores.from_pairs(u, pairs)
