"""Markers from tables: a row of counts per marker, or a row per subject and a column per marker."""

import collections
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pgxframe.contracts.model import Selection
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.genotypes import COPIES, BadCellError, Coding, marker_columns
from pgxframe.io.identity import FAMILY_COLUMNS, ID_COLUMNS, Roster, names_people
from pgxframe.io.markers.block import Analysed, Block, Markers, Ready, Request
from pgxframe.io.markers.phenotypes import has_plink_coding, require_both
from pgxframe.io.outcomes import OutcomeCoding, outcome_column
from pgxframe.io.subjects import locating

_MOST_DISTINCT = 200
"""A column with more different cells than this is no marker, and is no longer tallied."""
_MOST_NAMED = 6

Group = tuple[str, str, bool]
"""A subject's outcome, their cell in any other column that subjects are tallied by, and whether they are wanted."""


def from_counts(first: Table, rest: Iterator[Table], request: Request) -> Markers:
    def pieces() -> Iterator[Ready]:
        for table in itertools.chain([first], rest):
            found = GenotypeCounts.read(table)
            rows = [row for row, name in enumerate(found.markers) if request.wants(name)]
            yield Ready(Block(names=[found.markers[row] for row in rows], counts=found.counts[rows]))

    notes = list(first.notes)
    if request.selection != Selection():
        notes.append(f"--outcome, --cases and --controls were not used for {first.origin}, which holds counts.")
    return Markers(first.origin, pieces(), None, notes)


def from_subjects(first: Table, rest: Iterator[Table], request: Request) -> Markers:
    subjects = SubjectRows.read(first, rest, request)
    candidates = {
        name: index
        for index, name in enumerate(first.header)
        if name and name != subjects.outcome and not names_people(name)
    }
    if request.pattern is not None:
        markers = list(filter(request.wants, candidates))
    elif not (markers := marker_columns({name: subjects.cells(index) for name, index in candidates.items()})):
        raise DataError(
            f"{first.origin} has no column that looks like genotypes; name the markers with --markers. "
            f"{first.listing()}"
        )
    # Asking the table for each column refuses a name that it has twice.
    block = subjects.block([candidates[first.column(name)] for name in markers])
    notes = [*subjects.notes, f"Taken as markers: {some_names(markers)}."]
    taken = set(markers)
    if others := [name for name in candidates if name not in taken]:
        notes.append(f"Not taken as markers: {some_names(others)}. --markers chooses them by name.")
    return Markers(first.origin, [Ready(block)], 1, notes, subjects.analysed)


def some_names(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(names):,} columns, {', '.join(names[: _MOST_NAMED - 1])}, ... {names[-1]}"


@attrs.define(eq=False)
class _Tally:
    """How often each cell of one column occurs in each group, and the row in which it first does."""

    by_group: dict[Group, collections.Counter[str]] = attrs.field(
        factory=lambda: collections.defaultdict(collections.Counter)
    )
    lines: dict[str, int] = attrs.field(factory=dict)

    def add(self, group: Group, cells: Sequence[str], lines: Sequence[int]) -> None:
        if len(self.lines) <= _MOST_DISTINCT:
            self.by_group[group].update(cells)
            for new in self.by_group[group].keys() - self.lines.keys():
                self.lines[new] = lines[cells.index(new)]


@attrs.frozen(eq=False, kw_only=True)
class SubjectRows:
    """A table of subjects, reduced to a tally of each column so that it is never in memory all at once."""

    origin: str
    header: Sequence[str]
    outcome: str
    coding: OutcomeCoding
    tallies: Sequence[_Tally]
    group_sizes: collections.Counter[Group]
    analysed: Analysed | None
    notes: Sequence[str]

    @classmethod
    def read(cls, first: Table, rest: Iterator[Table], request: Request, also_by: str | None = None) -> "SubjectRows":
        selection = request.selection
        outcome = outcome_column(first, selection)
        tallies, sizes, people = _tallied(first, rest, outcome, also_by, request.only)
        cells, roster = people.text(outcome), Roster.of(people)
        with locating([people], [outcome]):
            coding = OutcomeCoding.of(dict.fromkeys(cells), selection, has_plink_coding(first, cells))
        outcomes = np.array([coding.values[cell] for cell in cells])
        require_both(first.origin, int((outcomes == 1).sum()), int((outcomes == 0).sum()), coding.describe(outcome))
        kept = np.flatnonzero(~np.isnan(outcomes)).tolist()
        notes = [*first.notes, coding.describe(outcome)]
        if lost := len(cells) - len(kept):
            notes.append(f"{lost} of the {len(cells)} rows were left out: they have no outcome.")
        return cls(
            origin=first.origin,
            header=first.header,
            outcome=outcome,
            coding=coding,
            tallies=tallies,
            group_sizes=sizes,
            analysed=None if roster is None else Analysed(roster.only(kept), outcomes[kept], kept),
            notes=notes,
        )

    def cells(self, column: int) -> collections.Counter[str]:
        """Return how often each cell of a column occurs, among everyone."""
        return sum(self.tallies[column].by_group.values(), collections.Counter())

    def count(self, only: str) -> int:
        """Return the subjects who have an outcome, and this cell in the other column."""
        return sum(self.group_sizes[group] for group in self._analysed_groups(only))

    def block(self, columns: Sequence[int], only: str | None = None) -> Block:
        """Return these columns as markers, among the subjects with an outcome and, if given, with ``only``."""
        block = Block(names=[self.header[column] for column in columns], counts=np.zeros((len(columns), 6)))
        groups = self._analysed_groups(only)
        for row, column in enumerate(columns):
            self._count(block, row, self.tallies[column], groups)
        return block

    def _analysed_groups(self, only: str | None) -> list[Group]:
        return [
            (outcome, other, wanted)
            for outcome, other, wanted in self.group_sizes
            if wanted and not np.isnan(self.coding.values[outcome]) and only in (None, other)
        ]

    def _count(self, block: Block, row: int, tally: _Tally, groups: Sequence[Group]) -> None:
        single = {cell for cell in tally.lines if cell.upper() in ("A", "C", "G", "T")}
        cells = sum((tally.by_group[group] for group in groups), collections.Counter[str]())
        try:
            coding = Coding.of(
                {cell: times for cell, times in cells.items() if cell not in single},
                sorted(tally.lines.keys() - single, key=lambda cell: (tally.lines[cell], cell)),
            )
        except BadCellError as bad:
            raise DataError(f"{self.origin}, row {tally.lines[bad.cell]}, column {block.names[row]}: {bad}.") from None
        if single:
            block.set_aside(row, f"some calls have one allele (as in row {min(map(tally.lines.__getitem__, single))})")
            return
        if len(coding.alleles) > 2:
            block.set_aside(row, f"multi-allelic ({', '.join(coding.alleles)})")
            return
        allele = coding.effect_allele() or ""
        copies, missing = coding.copies(allele), 0
        for group in groups:
            first_cell = 0 if self.coding.values[group[0]] == 1 else 3
            for cell, times in tally.by_group[group].items():
                if copies[cell] >= 0:
                    block.counts[row, first_cell + int(copies[cell])] += times
                else:
                    missing += times
        block.missing[row] = missing / max(cells.total(), 1)
        if allele != COPIES:
            block.effect_alleles[row], block.other_alleles[row] = allele, "".join(coding.alleles[:1])


def _tallied(
    first: Table, rest: Iterator[Table], outcome: str, also_by: str | None, only: frozenset[int] | None
) -> tuple[list[_Tally], collections.Counter[Group], Table]:
    """Return each column's tally, the groups' sizes, and the columns that say who the subjects are."""
    tallies, sizes = [_Tally() for _ in first.header], collections.Counter[Group]()
    kept = list(dict.fromkeys(filter(None, (first.find(*ID_COLUMNS), first.find(*FAMILY_COLUMNS), outcome))))
    rows: list[tuple[str, ...]] = []
    lines: list[int] = []
    for table in itertools.chain([first], rest):
        wanted = [only is None or len(rows) + row in only for row in range(len(table.rows))]
        rows += zip(*map(table.text, kept), strict=True)
        lines += table.lines
        members = collections.defaultdict(list)
        others = table.text(also_by) if also_by else [""] * len(table.rows)
        for row, group in enumerate(zip(table.text(outcome), others, wanted, strict=True)):
            members[group].append(row)
        for group, chosen in members.items():
            sizes[group] += len(chosen)
            chosen_lines = [table.lines[row] for row in chosen]
            for tally, cells in zip(tallies, zip(*(table.rows[row] for row in chosen), strict=True), strict=True):
                tally.add(group, cells, chosen_lines)
    return tallies, sizes, attrs.evolve(first, header=kept, rows=rows, lines=lines)
