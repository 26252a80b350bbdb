"""Markers from tables: a row of counts per marker, or a row per subject and a column per marker."""

import collections
import fnmatch
import itertools
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.genotypes import COPIES, BadCellError, Coding, marker_columns
from pgxframe.io.markers.block import Block, Markers, Ready, analysed
from pgxframe.io.markers.phenotypes import require_both
from pgxframe.io.outcomes import OutcomeCoding, outcome_column
from pgxframe.io.subjects import ID_COLUMNS, identifiers

_MOST_DISTINCT = 200
"""A column with more different cells than this is no marker, and is no longer tallied."""
_MOST_NAMED = 6


def from_counts(first: Table, rest: Iterator[Table], pattern: str | None) -> Markers:
    def pieces() -> Iterator[Ready]:
        for table in itertools.chain([first], rest):
            found = GenotypeCounts.read(table)
            rows = [
                row for row, name in enumerate(found.markers) if pattern is None or fnmatch.fnmatchcase(name, pattern)
            ]
            yield Ready(Block(names=[found.markers[row] for row in rows], counts=found.counts[rows]))

    return Markers(first.origin, pieces(), None, first.notes)


@attrs.define(eq=False)
class _Tally:
    """How often each cell of one column occurs with each outcome, and the row in which it first does."""

    by_outcome: dict[str, collections.Counter[str]] = attrs.field(
        factory=lambda: collections.defaultdict(collections.Counter)
    )
    lines: dict[str, int] = attrs.field(factory=dict)

    def cells(self, outcomes: Mapping[str, float] | None = None) -> collections.Counter[str]:
        """Return the cells of everyone, or of those with an outcome."""
        kept = (cells for outcome, cells in self.by_outcome.items() if outcomes is None or outcomes[outcome] >= 0)
        return sum(kept, collections.Counter())


def _tallied(first: Table, rest: Iterator[Table], outcome: str) -> tuple[list[_Tally], Table]:
    """Return each column's tally, and the columns that say who the subjects are."""
    tallies = [_Tally() for _ in first.header]
    kept = [
        name for name in first.header if name in {first.find(*ID_COLUMNS), first.find("fid", "family", "set"), outcome}
    ]
    rows: list[tuple[str, ...]] = []
    lines: list[int] = []
    for table in itertools.chain([first], rest):
        rows += zip(*map(table.text, kept), strict=True)
        lines += table.lines
        groups = collections.defaultdict(list)
        for row, cell in enumerate(table.text(outcome)):
            groups[cell].append(row)
        for cell, members in groups.items():
            for tally, column in zip(tallies, zip(*(table.rows[row] for row in members), strict=True), strict=True):
                if len(tally.lines) <= _MOST_DISTINCT:
                    tally.by_outcome[cell].update(column)
                    for new in tally.by_outcome[cell].keys() - tally.lines.keys():
                        tally.lines[new] = table.lines[members[column.index(new)]]
    return tallies, Table(first.origin, kept, rows, lines)


def from_subjects(first: Table, rest: Iterator[Table], selection: Selection, pattern: str | None) -> Markers:
    origin, outcome = first.origin, outcome_column(first, selection)
    tallies, subjects = _tallied(first, rest, outcome)
    cells, names = subjects.text(outcome), identifiers(subjects)
    try:
        coding = OutcomeCoding.of(dict.fromkeys(cells), selection)
    except BadCellError as bad:
        raise subjects.error(cells.index(bad.cell), outcome, str(bad)) from None
    outcomes = [coding.values[cell] for cell in cells]
    require_both(origin, outcomes.count(1), outcomes.count(0), coding.describe(outcome))
    columns = {
        name: tally for name, tally in zip(first.header, tallies, strict=True) if name and name not in subjects.header
    }
    if pattern is None:
        markers = marker_columns({name: tally.cells() for name, tally in columns.items()})
    else:
        markers = [name for name in columns if fnmatch.fnmatchcase(name, pattern)]
    if not markers and pattern is None:
        raise DataError(
            f"{origin} has no column that looks like genotypes; name the markers with --markers. {first.listing()}"
        )
    block = Block(names=[first.column(name) for name in markers], counts=np.zeros((len(markers), 6)))
    for row, name in enumerate(markers):
        _count(block, row, columns[name], coding.values, origin)
    taken = set(markers)
    others = [name for name in dict.fromkeys(columns) if name not in taken]
    notes = [*first.notes, coding.describe(outcome), f"Taken as markers: {_some(markers)}."]
    notes += [f"Not taken as markers: {_some(others)}. --markers chooses them by name."] * bool(others)
    if lost := len(outcomes) - outcomes.count(1) - outcomes.count(0):
        notes.append(f"{lost} of the {len(outcomes)} rows were left out: they have no outcome.")
    return Markers(origin, [Ready(block)], 1, notes, analysed(names, outcomes) if names else None)


def _some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(names):,} columns, {', '.join(names[: _MOST_NAMED - 1])}, ... {names[-1]}"


def _count(block: Block, row: int, tally: _Tally, outcomes: Mapping[str, float], origin: str) -> None:
    single = {cell for cell in tally.lines if cell.upper() in ("A", "C", "G", "T")}
    try:
        coding = Coding.of(
            {cell: times for cell, times in tally.cells(outcomes).items() if cell not in single},
            [cell for cell in tally.lines if cell not in single],
        )
    except BadCellError as bad:
        raise DataError(f"{origin}, row {tally.lines[bad.cell]}, column {block.names[row]}: {bad}.") from None
    if single:
        return block.set_aside(
            row, f"some calls have one allele, as in row {min(tally.lines[cell] for cell in single)}"
        )
    if len(coding.alleles) > 2:
        return block.set_aside(row, f"multi-allelic ({', '.join(coding.alleles)})")
    allele = coding.effect_allele() or ""
    copies, missing = coding.copies(allele), 0
    for outcome, cells in tally.by_outcome.items():
        for cell, times in cells.items() if outcomes[outcome] >= 0 else ():
            if copies[cell] >= 0:
                block.counts[row, int(3 * (1 - outcomes[outcome]) + copies[cell])] += times
            else:
                missing += times
    block.missing[row] = missing / (missing + block.counts[row].sum())
    if allele != COPIES:
        block.effect_alleles[row], block.other_alleles[row] = allele, "".join(coding.alleles[:1])
    return None
