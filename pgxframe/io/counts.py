"""Tables of genotype counts in cases and controls."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.model import Selection
from pgxframe.contracts.source import Multinomials
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.alleles import coding_note
from pgxframe.io.count_columns import COLUMNS
from pgxframe.io.headers import MARKER_COLUMNS
from pgxframe.io.subjects import Subjects


@attrs.frozen(eq=False)
class GenotypeCounts:
    """A row of six counts for each marker: cases, then controls, by copies of the allele."""

    markers: Sequence[str]
    counts: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, table: Table) -> "GenotypeCounts":
        """Return every marker of a table. Without a column such as ``marker``, each is named by its row."""
        table.require(*COLUMNS)
        naming = table.find(*MARKER_COLUMNS)
        markers = table.text(naming) if naming else [f"row {line}" for line in table.lines]
        return cls(markers, np.array([table.counts(column) for column in COLUMNS]).T)

    @classmethod
    def follow(cls, tables: Sequence[Table], selection: Selection) -> "GenotypeCounts":
        """Return one marker's row from each look's table of counts or of subjects, refusing counts that shrink."""
        if not any(holds_counts(table) for table in tables):
            return cls._of_subjects(Subjects(tables, selection))
        picked = [_pick(cls.read(table), table, selection.marker) for table in tables]
        named = {name for (name, _, _), table in zip(picked, tables, strict=True) if table.find(*MARKER_COLUMNS)}
        if len(named) > 1:
            raise DataError(f"the looks are of different markers: {', '.join(sorted(named))}.")
        for look, ((_, _, before), (_, row, after)) in enumerate(itertools.pairwise(picked), start=1):
            for column, old, new in zip(COLUMNS, before, after, strict=True):
                if new < old:
                    problem = (
                        f"the count shrinks from {old:.0f} in {tables[look - 1].origin} to {new:.0f}; "
                        "give the looks in order, each with all the data so far"
                    )
                    raise tables[look].error(row, column, problem)
        counts = np.array([counts for _, _, counts in picked])
        notes = [f"The counts are of marker {name}." for name in named]
        if selection.outcome or selection.cases or selection.controls:
            notes.append("--outcome, --cases and --controls were not used, since the data are counts.")
        if selection.effect_allele:
            notes.append(f"The counts are taken to be of copies of the effect allele, {selection.effect_allele}.")
        copies, others = (float(counts[0] @ np.tile(weights, 2)) for weights in ([0, 1, 2], [2, 1, 0]))
        notes += coding_note(selection.planned_allele, copies, others)
        return cls([name for name, _, _ in picked], counts, tuple(notes))

    @classmethod
    def _of_subjects(cls, subjects: Subjects) -> "GenotypeCounts":
        values = {"outcome": subjects.outcomes(subjects.outcome_column()), "genotype": subjects.marker()}
        subjects.require_growth(values)
        counts = [
            np.bincount((3 * (1 - outcome) + copies)[kept].astype(int), minlength=6)
            for outcome, copies, kept in zip(*values.values(), subjects.complete(values), strict=True)
        ]
        return cls([""] * len(counts), np.array(counts, dtype=float), tuple(subjects.notes))

    def group_sizes(self) -> Array:
        """Return the numbers of cases and of controls in each row."""
        sizes: Array = self.counts.reshape(-1, 2, 3).sum(axis=2)
        return sizes

    def smallest_expected(self) -> Array:
        """Return each row's smallest expected count under H0, among the genotypes that it has."""
        pooled = self.counts[:, :3] + self.counts[:, 3:]
        rarest = np.where(pooled > 0, pooled, pooled.max(axis=1, keepdims=True)).min(axis=1)
        groups = self.group_sizes()
        expected: Array = rarest * groups.min(axis=1) / np.maximum(groups.sum(axis=1), 1)
        return expected

    def pooled(self, row: int) -> Multinomials:
        """Return H0 at one row's group sizes and pooled genotype frequencies."""
        groups = self.counts[row].reshape(2, 3)
        n = groups.sum()
        frequencies = np.tile(groups.sum(axis=0) / n, (2, 1))
        return Multinomials(frequencies, tuple(groups.sum(axis=1) / n), tables=GenotypeTables.from_counts)


def holds_counts(table: Table) -> bool:
    """Return whether a table is meant as genotype counts, and not as subjects."""
    return any(table.has(column) for column in COLUMNS)


def _pick(found: GenotypeCounts, table: Table, marker: str | None) -> tuple[str, int, Array]:
    rows = [row for row, name in enumerate(found.markers) if marker in (None, name)]
    if len(rows) == 1:
        return found.markers[rows[0]], rows[0], found.counts[rows[0]]
    some = ", ".join(found.markers[:5]) + (", ..." if len(found.markers) > 5 else "")
    if marker is None:
        raise DataError(f"{table.origin} has {len(rows)} markers ({some}); choose one with --marker.")
    advice = table._encoding_advice([marker])
    raise DataError(f"{table.origin} must have one row for marker {marker!r}, not {len(rows)}; it has {some}.{advice}")
