"""What every reader of markers gives."""

import fnmatch
import functools
import re
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Model, Selection
from pgxframe.contracts.outcomes import Outcomes
from pgxframe.contracts.reader import GenotypeBlock
from pgxframe.contracts.table import Table
from pgxframe.io.identity import Roster
from pgxframe.io.tables import Hints

MARKERS_AT_ONCE = 2**14
NOT_TESTED = "not tested: "
# RefSeq numbers the human mitochondrion NC_012920, and GenBank has names of its own.
_KINDS = {
    **dict.fromkeys(("X", "23", "CM000685"), "X"),
    **dict.fromkeys(("Y", "24", "CM000686", "M", "MT", "26", "12920", "J01415"), "haploid"),
}


@functools.lru_cache(maxsize=256)
def plain_chromosome(name: str) -> str:
    """Return a chromosome's number or letters alone, from such names as chr07, 0X, chrX_random and NC_000023.11."""
    return re.sub(r"^(CHR|NC_)?0*(?=.)|[._].*$", "", name.upper())


def chromosome_kind(name: str) -> str | None:
    """Return X, haploid, or None for a chromosome of which everyone has two copies. PLINK's numbers are human."""
    return _KINDS.get(plain_chromosome(name))


def name_by_position(chromosome: str, position: object) -> str:
    """Return the name of a marker that its file gives none."""
    return f"{chromosome}:{position}"


@attrs.frozen(eq=False, kw_only=True)
class Request:
    """What the user asks of a file of markers."""

    selection: Selection
    hints: Hints
    phenotypes: Table | None
    pattern: str | None
    model: Callable[[bool], Model]
    """From whether the outcome is a measurement to the model that reads it."""
    covariates: Table | None = None
    only: frozenset[int] | None = None
    """The subjects to count, by their place in the file, if not all of them."""

    def wants(self, marker: str) -> bool:
        return self.pattern is None or fnmatch.fnmatchcase(marker, self.pattern)


@attrs.frozen(eq=False)
class Calls:
    """Where the copies of a block's markers are, for the subjects who are analysed."""

    source: GenotypeBlock
    rows: NDArray[np.intp]
    """Each marker's row in the source."""
    used: NDArray[np.bool]
    """Which of the source's samples are analysed."""
    female: NDArray[np.bool]
    """Among those."""
    females_only: NDArray[np.bool]
    """For each marker, as is the next."""
    flipped: NDArray[np.bool]

    def read(self, markers: NDArray[np.intp]) -> NDArray[np.floating]:
        """Return the copies of the effect allele, with NaN for a subject who is left out."""
        copies = self.source.read(self.rows[markers])
        copies = np.array(copies) if self.used.all() else copies.compress(self.used, axis=1)
        copies = copies if np.issubdtype(copies.dtype, np.floating) else copies.astype(np.float32)
        flipped = self.flipped[markers]
        copies[flipped] = 2 - copies[flipped]
        copies[np.ix_(self.females_only[markers], ~self.female)] = np.nan
        return copies


@attrs.define(eq=False, kw_only=True)
class Block:
    """Some markers. A marker that cannot be tested has no counts, and a note that says why."""

    names: Sequence[str]
    counts: Array
    """A row of cases, then controls, by copies of the effect allele. With any other outcome, founders and the rest."""
    effect_alleles: list[str] = attrs.field()
    other_alleles: list[str] = attrs.field()
    chromosomes: Sequence[str] = attrs.field()
    positions: Sequence[str] = attrs.field()
    missing: Array = attrs.field()
    """The share of the subjects with an outcome who have no call."""
    notes: dict[int, str] = attrs.field(factory=dict)
    keys: dict[int, str] = attrs.field(factory=dict)
    """What other files call a marker, where that is not its name here."""
    calls: Calls | None = None
    """None for a table of counts."""
    dosages: set[int] = attrs.field(factory=set)
    """The markers that have dosages, whose counts are not whole."""
    not_alleles: set[int] = attrs.field(factory=set)
    """The markers that are groups of subjects, such as carriers, and so have no allele frequency."""
    asked_for: set[int] = attrs.field(factory=set)
    """The markers whose alleles to count the user has named."""
    against_the_rest: set[int] = attrs.field(factory=set)

    @effect_alleles.default
    @other_alleles.default
    @chromosomes.default
    @positions.default
    def _blank(self) -> list[str]:
        return [""] * len(self.names)

    @missing.default
    def _unknown(self) -> Array:
        return np.full(len(self.names), np.nan)

    def key(self, row: int) -> str:
        """Return what a marker is known by in any file: its name or, if it has none, its place."""
        name, chromosome, position = self.keys.get(row, self.names[row]), self.chromosomes[row], self.positions[row]
        if name == name_by_position(chromosome, position):
            plain = plain_chromosome(chromosome)
            return name_by_position("X" if chromosome_kind(plain) == "X" else plain, position)
        return name

    def only(self, rows: Sequence[int]) -> "Block":
        """Return some of the markers, with their counts but not their calls."""
        places = {row: place for place, row in enumerate(rows)}

        def kept(column: Sequence[str]) -> list[str]:
            return [column[row] for row in rows]

        def renumbered(marked: set[int]) -> set[int]:
            return {places[row] for row in marked if row in places}

        return Block(
            names=kept(self.names),
            counts=self.counts[list(rows)],
            effect_alleles=kept(self.effect_alleles),
            other_alleles=kept(self.other_alleles),
            chromosomes=kept(self.chromosomes),
            positions=kept(self.positions),
            missing=self.missing[list(rows)],
            notes={places[row]: note for row, note in self.notes.items() if row in places},
            keys={places[row]: key for row, key in self.keys.items() if row in places},
            dosages=renumbered(self.dosages),
            not_alleles=renumbered(self.not_alleles),
            asked_for=renumbered(self.asked_for),
            against_the_rest=renumbered(self.against_the_rest),
        )

    def set_aside(self, row: int, why: str) -> None:
        self.counts[row], self.missing[row], self.notes[row] = 0, np.nan, NOT_TESTED + why

    def note_chromosome(self, row: int, kind: str, females: int) -> None:
        """Say what was done about a marker of which some subjects have one copy."""
        if kind == "X" and females:
            self.notes[row] = "X chromosome: females only"
        else:
            self.set_aside(
                row, "X chromosome, and no subject is known to be female" if kind == "X" else "haploid chromosome"
            )

    def choose_effect_alleles(self, named: Sequence[str] = ()) -> "Block":
        """Count whichever allele is named, or else the rarer. A tie goes to the later one in the alphabet."""
        surplus = self.counts @ np.array([-1.0, 0, 1, -1, 0, 1])
        effect, other = self.effect_alleles, self.other_alleles
        flipped = surplus > 0
        flipped[[row for row in np.flatnonzero(surplus == 0).tolist() if effect[row] < other[row]]] = True
        flipped[list(self.against_the_rest)] = False
        names = {name.upper() for name in named}
        for row in range(len(effect)) if names else ():
            has_effect, has_other = (names.issuperset(each[row].upper().split(",")) for each in (effect, other))
            if has_effect != has_other:
                flipped[row] = has_other
                self.asked_for.add(row)
        rows = np.flatnonzero(flipped).tolist()
        self.counts[rows] = self.counts[rows][:, [2, 1, 0, 5, 4, 3]]
        for row in rows:
            effect[row], other[row] = other[row], effect[row]
        if self.calls is not None:
            self.calls.flipped[rows] = True
        return self


@attrs.frozen(eq=False)
class Analysed:
    """The subjects of a file who have an outcome."""

    roster: Roster
    outcomes: Array
    places: Sequence[int]
    """Each one's place among all the subjects of the file."""


@attrs.frozen(eq=False, kw_only=True)
class Cohort:
    """A file's subjects, as a model has read them."""

    model: Model
    table: Table
    """A row for each of the file's subjects."""
    selection: Selection
    outcomes: Outcomes
    unused: Sequence[str]
    """The columns that the model did not read."""
    notes: Sequence[str]


@attrs.frozen(eq=False)
class Markers:
    """An opened file. Each piece reads a block, and may be sent to another process to do so."""

    origin: str
    pieces: Iterable[Callable[[], Block]]
    count: int | None
    """The number of pieces, if it is known."""
    notes: Sequence[str] = ()
    subjects: Analysed | None = None
    """None if the file has no identifiers."""
    takes_phenotypes: bool = False
    cohort: Cohort | None = None
    """None for a table of counts."""
    is_genome: bool = False
    dosages: bool = False


@attrs.frozen(eq=False)
class Ready:
    """A piece that has been read already."""

    block: Block

    def __call__(self) -> Block:
        return self.block
