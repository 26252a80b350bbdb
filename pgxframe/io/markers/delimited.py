"""Markers from tables: a row of counts per marker, or a row per subject and a column per marker."""

import collections
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.reader import GenotypeBlock
from pgxframe.contracts.table import MISSING, Table, column_key
from pgxframe.errors import DataError
from pgxframe.io.countings import Counting, Wanted, laboratory_countings, plain_countings
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.covariates import is_number
from pgxframe.io.diplotypes import halves
from pgxframe.io.genotypes import COPIES, BadCellError, Coding
from pgxframe.io.identity import Roster, names_people
from pgxframe.io.marker_columns import joined_halves, markers_among
from pgxframe.io.markers.block import Block, Cohort, Markers, Ready, Request
from pgxframe.io.markers.coded_table import coded_table
from pgxframe.io.markers.cohort import analysed, fitted_cohort
from pgxframe.io.markers.counting import Counter
from pgxframe.io.markers.phenotypes import females, matched_phenotypes
from pgxframe.io.outcomes import OUTCOME_COLUMNS

_MOST_NAMED = 6
_CALLS_IN_A_BLOCK = 2**20
_FEWEST_DOSAGES = 3
"""With fewer different fractions than this among 0, 1 and 2, they are mistakes and not dosages."""


def from_counts(first: Table, rest: Iterator[Table], request: Request) -> Markers:
    def pieces() -> Iterator[Ready]:
        for table in itertools.chain([first], rest):
            found = GenotypeCounts.read(table)
            rows = [row for row, name in enumerate(found.markers) if request.wants(name)]
            yield Ready(Block(names=[found.markers[row] for row in rows], counts=found.counts[rows]))

    selection, notes = request.selection, list(first.notes)
    if selection.covariates or selection.time:
        raise DataError(f"{first.origin} holds counts; covariates and times need a row for each subject.")
    if selection.arm or selection.control_arm or selection.strata:
        raise DataError(f"{first.origin} holds counts; arms and strata need a row for each subject.")
    if selection.outcome or selection.cases or selection.controls:
        notes.append(f"--outcome, --cases and --controls were not used for {first.origin}, which holds counts.")
    return Markers(first.origin, pieces(), None, notes)


def from_subjects(first: Table, rest: Iterator[Table], request: Request) -> Markers:
    table, codes = coded_table(first, rest)
    subjects = SubjectRows.of(table, request)
    places = {name: place for place, name in enumerate(table.header)}
    cells = {name: codes.tally(places[name]) for name in subjects.free_columns()}
    pairs = halves(list(cells), cells)
    halved = {half for pair in pairs.values() for half in pair}
    if request.pattern is not None:
        markers = list(filter(request.wants, [*(name for name in cells if name not in halved), *pairs]))
    elif not (markers := markers_among(cells, pairs)):
        raise DataError(
            f"{first.origin} has no column that looks like genotypes; name the markers with --markers. "
            f"{first.listing()}"
        )
    notes = [*subjects.notes, f"Taken as markers: {some_names(markers)}."]
    taken = {column for name in markers for column in pairs.get(name, [name])}
    if others := [name for name in cells if name not in taken]:
        notes.append(f"Not taken as markers: {some_names(others)}. --markers chooses them by name.")
    return subjects.markers((Ready(subjects.block(part, pairs)) for part in subjects.in_blocks(markers)), notes)


def some_names(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{len(names):,} columns, {', '.join(names[: _MOST_NAMED - 1])}, ... {names[-1]}"


@attrs.frozen(eq=False)
class Column:
    """A column of a table of subjects, counted in one way."""

    name: str
    counting: Counting
    copies: NDArray[np.float32]
    problem: str = ""


@attrs.frozen(eq=False, kw_only=True)
class SubjectRows:
    """A table of subjects whose outcomes have been fitted, and whose other columns may be markers."""

    table: Table
    cohort: Cohort
    roster: Roster | None
    counter: Counter
    wanted: Wanted
    takes_phenotypes: bool
    notes: Sequence[str]

    @classmethod
    def of(cls, table: Table, request: Request) -> "SubjectRows":
        selection, roster, known, notes = request.selection, Roster.of(table), table, table.notes
        has_outcomes = table.has(selection.outcome) if selection.outcome else table.find(*OUTCOME_COLUMNS)
        if takes_phenotypes := request.phenotypes is not None and not has_outcomes:
            if roster is None or request.phenotypes is None:
                raise DataError(f"{table.origin} needs a column such as id, to match its subjects with the phenotypes.")
            found = matched_phenotypes(table, roster, request.phenotypes, selection, with_own_columns=True)
            known, selection, notes = found.table, found.selection, (*notes, *found.notes)
        cohort, wanted = fitted_cohort(known, selection, request, roster), Wanted.of(selection)
        counter = Counter.of(cohort.outcomes, females(table), attrs.evolve(request, pattern=None), True, wanted.alleles)
        return cls(
            table=table,
            cohort=cohort,
            roster=roster,
            counter=counter,
            wanted=wanted,
            takes_phenotypes=takes_phenotypes,
            notes=[*notes, *cohort.notes],
        )

    def free_columns(self) -> list[str]:
        """Return the table's columns that the model has not read."""
        unused = set(map(column_key, self.cohort.unused))
        return [name for name in self.table.header if column_key(name) in unused and not names_people(name)]

    def in_blocks(self, markers: Sequence[str]) -> list[Sequence[str]]:
        step = max(_CALLS_IN_A_BLOCK // len(self.table.rows), 1)
        return [markers[start : start + step] for start in range(0, max(len(markers), 1), step)]

    def markers(self, pieces: Iterator[Ready], notes: Sequence[str]) -> Markers:
        subjects = analysed(self.roster, self.cohort.outcomes)
        return Markers(self.table.origin, pieces, None, notes, subjects, self.takes_phenotypes, self.cohort)

    def block(self, markers: Sequence[str], pairs: Mapping[str, tuple[str, str]]) -> Block:
        columns = [column for name in markers for column in self.columns(name, pairs.get(name))]
        block = self.counter.counted(self.genotypes(columns))
        for row, counting in enumerate(column.counting for column in columns):
            if counting.note and row not in block.notes:
                block.notes[row] = counting.note
            for rows, belongs in (
                (block.asked_for, counting.is_asked_for),
                (block.not_alleles, not counting.of_alleles),
                (block.against_the_rest, counting.against_the_rest),
            ):
                if belongs:
                    rows.add(row)
        return block

    def genotypes(self, columns: Sequence[Column]) -> GenotypeBlock:
        return GenotypeBlock(
            names=[column.name for column in columns],
            copies=np.array([column.copies for column in columns], np.float32).reshape(-1, len(self.table.rows)),
            effect_alleles=[column.counting.effect for column in columns],
            other_alleles=[column.counting.other for column in columns],
            untested={row: column.problem for row, column in enumerate(columns) if column.problem},
        )

    def columns(self, name: str, pair: tuple[str, str] | None = None, dosages: int = _FEWEST_DOSAGES) -> list[Column]:
        """Return a marker, or one for each of its alleles. So many different fractions make it a column of dosages."""
        cells = list(map(joined_halves, *map(self.table.text, pair))) if pair else self.table.text(name)
        tally = dict.fromkeys(cells, 0) | collections.Counter(itertools.compress(cells, self.cohort.outcomes.used))
        if single := [cell for cell in tally if cell.upper() in ("A", "C", "G", "T")]:
            problem = f"some calls have one allele (as in row {self.table.lines[cells.index(single[0])]})"
            tally = {cell: times for cell, times in tally.items() if cell not in single}
        try:
            countings = _of_dosages(tally, dosages) or self._countings(name, tally)
        except BadCellError as bad:
            raise self.table.error(cells.index(bad.cell), pair[0] if pair else name, str(bad)) from None
        if single:
            return [
                Column(name, Counting(copies={}, effect="", other=""), np.full(len(cells), np.nan, np.float32), problem)
            ]
        return [Column(name, each, np.array([each.copies[cell] for cell in cells], np.float32)) for each in countings]

    def _countings(self, name: str, tally: Mapping[str, int]) -> list[Counting]:
        if countings := laboratory_countings(name, tally, self.wanted):
            return countings
        coding = Coding.of(tally)
        if COPIES in coding.alleles:
            return [Counting(copies=coding.copies(COPIES), effect="", other="")]
        return plain_countings(coding, tally, self.wanted)


def _of_dosages(cells: Mapping[str, int], fewest: int) -> list[Counting]:
    """Return the counting of a column of dosages, or nothing if it is not one."""
    fractions = [cell for cell in cells if cell[:2] in ("0.", "1.", "0,", "1,") and cell[2:].strip("0")]
    if len(fractions) < fewest:
        return []
    copies = {}
    for cell in cells:
        plain = cell.replace(",", ".")
        if cell.casefold() in MISSING:
            copies[cell] = math.nan
        elif is_number(cell) and plain.count(".") < 2 and plain.isascii() and 0 <= float(plain) <= 2:
            copies[cell] = float(plain)
        else:
            raise BadCellError(cell, f"{cell!r} is not a genotype, or a dosage from 0 to 2")
    return [Counting(copies=copies, effect="", other="")]
