"""From any reader's genotypes to counts in cases and controls: whom to count, and at which markers."""

import fnmatch
import functools
from collections.abc import Callable, Sequence, Sized

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.reader import DataFile, GenotypeBlock, GenotypeFile, Reader
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError, PluginError
from pgxframe.io.identity import Roster
from pgxframe.io.markers.block import Block, Markers, Ready, Request, chromosome_kind
from pgxframe.io.markers.phenotypes import Phenotypes, read_phenotypes
from pgxframe.io.outcomes import OUTCOME_COLUMNS
from pgxframe.io.tables import from_mapping, reader_note

_NO_CALL = 3
_NO_POSITION = ("na", "nan", "none", ".")


def from_genotypes(reader: Reader, file: DataFile, request: Request) -> Markers:
    """Return the markers of a genome-wide file."""
    if request.phenotypes is None and not reader.has_outcomes:
        raise DataError(f"{file.path} holds no outcomes; give a table of identifiers and outcomes with --phenotypes.")
    found = reader.read(file)
    if not isinstance(found, GenotypeFile):
        raise PluginError(f"reader {reader.name!r} holds genotypes, so read must return a GenotypeFile.")
    samples = found.samples if isinstance(found.samples, Table) else from_mapping(found.samples, str(file.path))
    subjects = _subjects(samples, request)
    count = _Counter(subjects.groups(), subjects.groups(females_only=True), request.pattern)
    pieces = (
        functools.partial(count.read, block) if callable(block) else Ready(count(block)) for block in found.blocks
    )
    return Markers(
        str(file.path),
        pieces,
        len(found.blocks) if isinstance(found.blocks, Sized) else None,
        (*reader_note(reader, file), *found.notes, *subjects.notes),
        subjects.analysed,
        takes_phenotypes=True,
    )


def _subjects(own: Table, request: Request) -> Phenotypes:
    """Return the samples' outcomes and sexes: from the phenotypes if there are any, and else from the file's own."""
    outcome, has_one = request.selection.outcome, own.find(*OUTCOME_COLUMNS) is not None
    if request.phenotypes is None and not (own.has(outcome) if outcome else has_one):
        has = "one outcome; --outcome names a column of" if has_one else "no outcomes; give them with"
        raise DataError(f"{own.origin} has {has} --phenotypes.")
    if (samples := Roster.of(own)) is None:
        raise PluginError(f"the samples of {own.origin} need a column IID, which its reader did not give.")
    is_pedigree = own.has("pat", "mat")
    found = read_phenotypes(request.phenotypes or own, request, samples, is_pedigree and request.phenotypes is None)
    if own.has("sex"):
        sexes = np.char.lower(own.text("sex"))
        male, female = np.isin(sexes, ("1", "m", "male")), np.isin(sexes, ("2", "f", "female"))
        found = attrs.evolve(found, female=female | (found.female & ~male))
    parents = zip(own.text("pat"), own.text("mat"), strict=True) if is_pedigree else ()
    if related := sum(pair != ("0", "0") for pair in parents):
        note = f"Samples with parents in {own.origin}: {related:,}. The test treats everyone as unrelated."
        found = attrs.evolve(found, notes=(*found.notes, note))
    return found


@attrs.frozen(eq=False)
class _Counter:
    """Counts a block's genotypes among the cases and the controls, or among their females at a marker of X."""

    groups: NDArray[np.bool]
    females: NDArray[np.bool]
    pattern: str | None

    def read(self, genotypes: Callable[[], GenotypeBlock]) -> Block:
        return self(genotypes())

    def __call__(self, genotypes: GenotypeBlock) -> Block:
        _require_whole(genotypes, samples=self.groups.shape[1])
        rows = np.arange(len(genotypes.names))
        if self.pattern is not None:
            rows = rows[[fnmatch.fnmatchcase(name, self.pattern) for name in genotypes.names]]

        def wanted(column: Sequence[int | str]) -> list[str]:
            if not len(column):
                return [""] * len(rows)
            cells = column if self.pattern is None else [column[row] for row in rows.tolist()]
            return list(map(str, cells))

        chromosomes = wanted(genotypes.chromosomes)
        kinds = {name: kind for name in set(chromosomes) if (kind := chromosome_kind(name))}
        special = [place for place, name in enumerate(chromosomes) if name in kinds] if kinds else []
        tallies, sizes = genotypes.counts(rows, self.groups), np.full(len(rows), self.groups.sum())
        if special:
            tallies[special], sizes[special] = genotypes.counts(rows[special], self.females), self.females.sum()
        block = Block(
            names=wanted(genotypes.names),
            counts=tallies[:, :, :_NO_CALL].reshape(-1, 6),
            effect_alleles=wanted(genotypes.effect_alleles),
            other_alleles=wanted(genotypes.other_alleles),
            chromosomes=chromosomes,
            positions=_whole_numbers(wanted(genotypes.positions)),
            missing=tallies[:, :, _NO_CALL].sum(axis=1) / np.maximum(sizes, 1),
        )
        not_counted = np.flatnonzero(tallies.sum(axis=(1, 2)) < sizes).tolist()
        problems = dict.fromkeys(not_counted, "some calls are not diploid, or not whole numbers of copies")
        if genotypes.untested:
            places = {row: place for place, row in enumerate(rows.tolist())}
            problems |= {places[row]: why for row, why in genotypes.untested.items() if row in places}
        for place in special:
            block.note_chromosome(place, kinds[chromosomes[place]], int(self.females.sum()))
        for place, why in problems.items():
            if kinds.get(chromosomes[place]) != "haploid":
                block.set_aside(place, why)
        return block.count_minor() if len(genotypes.effect_alleles) else block


def _whole_numbers(positions: list[str]) -> list[str]:
    """Return the positions, with a blank for any that is missing."""
    if "".join(positions).isdecimal():
        return positions
    known = ["" if position.lower() in _NO_POSITION else position for position in positions]
    if wrong := [position for position in known if position and not position.removeprefix("-").isdecimal()]:
        raise DataError(f"a marker's position is {wrong[0]!r}, which is not a whole number.")
    return known


def _require_whole(block: GenotypeBlock, samples: int) -> None:
    markers = len(block.names)
    columns = (block.effect_alleles, block.other_alleles, block.chromosomes, block.positions)
    right_shape = block.copies is None or np.shape(block.copies) == (markers, samples)
    if not right_shape or any(len(column) not in (0, markers) for column in columns):
        raise PluginError(
            f"a reader gave a block of {markers} markers whose copies do not have the shape ({markers}, {samples}), or "
            "whose alleles or places are not one for each marker."
        )
