"""Counting a block's genotypes: whom to count, and at which markers."""

import fnmatch
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.outcomes import Outcomes
from pgxframe.contracts.reader import CALLS_AT_ONCE, GenotypeBlock
from pgxframe.errors import DataError, PluginError
from pgxframe.io.markers.block import Block, Calls, Request, chromosome_kind
from pgxframe.io.markers.sites import with_named_alleles

_NO_CALL = 3
_NO_POSITION = ("na", "nan", "none", ".")


@attrs.frozen(eq=False, kw_only=True)
class Counter:
    """Counts genotypes in two groups of subjects, or among their females at a marker of X."""

    groups: NDArray[np.bool]
    """The cases and the controls, if their counts are all that the test needs. Otherwise the founders and the rest."""
    used: NDArray[np.bool]
    female: NDArray[np.bool]
    pattern: str | None
    dosages: bool
    named: Sequence[str]

    @classmethod
    def of(
        cls, outcomes: Outcomes, female: NDArray[np.bool], request: Request, dosages: bool, named: Sequence[str]
    ) -> "Counter":
        first = next(each for each in (outcomes.cases, outcomes.founders, np.array(True)) if each is not None)
        groups = np.zeros((2, len(female)), dtype=bool)
        groups[0, outcomes.used], groups[1, outcomes.used] = first, ~first
        if request.only is not None:
            groups &= np.isin(np.arange(len(female)), list(request.only))
        return cls(
            groups=groups, used=outcomes.used, female=female, pattern=request.pattern, dosages=dosages, named=named
        )

    def read(self, genotypes: Callable[[], GenotypeBlock]) -> Block:
        return self.oriented(genotypes())

    def oriented(self, genotypes: GenotypeBlock) -> Block:
        """Return the counts of the allele that the user named, or of the minor one."""
        block = self.counted(with_named_alleles(genotypes, self.named))
        return block.choose_effect_alleles(self.named) if len(genotypes.effect_alleles) else block

    def counted(self, genotypes: GenotypeBlock, kinds: Mapping[int, str] | None = None) -> Block:
        """Return the counts as they are coded. ``kinds`` marks markers as X or haploid, if no chromosome does."""
        _require_whole(genotypes, samples=len(self.used))
        rows = np.arange(len(genotypes.names))
        if self.pattern is not None:
            rows = rows[[fnmatch.fnmatchcase(name, self.pattern) for name in genotypes.names]]

        def wanted(column: Sequence[int | str]) -> list[str]:
            if not len(column):
                return [""] * len(rows)
            cells = column if self.pattern is None else [column[row] for row in rows.tolist()]
            return list(map(str, cells))

        chromosomes = wanted(genotypes.chromosomes)
        kinds = _kinds(chromosomes) if kinds is None else kinds
        special, females = list(kinds), self.groups & self.female
        tallies, sizes = genotypes.counts(rows, self.groups), np.full(len(rows), self.groups.sum())
        if special:
            tallies[special], sizes[special] = genotypes.counts(rows[special], females), females.sum()
        females_only, flipped = np.isin(np.arange(len(rows)), special), np.zeros(len(rows), dtype=bool)
        block = Block(
            names=wanted(genotypes.names),
            counts=tallies[:, :, :_NO_CALL].reshape(-1, 6),
            effect_alleles=wanted(genotypes.effect_alleles),
            other_alleles=wanted(genotypes.other_alleles),
            chromosomes=chromosomes,
            positions=_whole_numbers(wanted(genotypes.positions)),
            missing=tallies[:, :, _NO_CALL].sum(axis=1) / np.maximum(sizes, 1),
            calls=Calls(genotypes, rows, self.used, self.female[self.used], females_only, flipped),
            against_the_rest=set(np.flatnonzero(np.isin(rows, list(genotypes.against_the_rest))).tolist()),
        )
        not_counted = np.flatnonzero(tallies.sum(axis=(1, 2)) < sizes)
        if self.dosages:
            self._count_dosages(block, not_counted)
        unusable = (row for row in not_counted.tolist() if row not in block.dosages)
        problems = dict.fromkeys(unusable, "some calls are not diploid, or not whole numbers of copies")
        if genotypes.untested:
            places = {row: place for place, row in enumerate(rows.tolist())}
            problems |= {places[row]: why for row, why in genotypes.untested.items() if row in places}
        for place, kind in kinds.items():
            block.note_chromosome(place, kind, int(females.sum()))
        for place, why in problems.items():
            if kinds.get(place) != "haploid":
                block.set_aside(place, why)
        return block

    def _count_dosages(self, block: Block, markers: NDArray[np.intp]) -> None:
        """Share each subject between the two genotypes nearest their dosage, at the markers that have dosages."""
        assert block.calls is not None
        members, step = self.groups[:, self.used].T.astype(float), max(CALLS_AT_ONCE // len(self.used), 1)
        for start in range(0, len(markers), step):
            rows = markers[start : start + step]
            copies = block.calls.read(rows)
            is_valid = ~((copies < 0) | (copies > 2)).any(axis=1)
            called = ~np.isnan(copies)
            dosages = np.where(called, copies, 0).astype(float)
            two = np.maximum(dosages - 1, 0) @ members
            one = dosages @ members - 2 * two
            shares = np.stack([called @ members - one - two, one, two], axis=2).reshape(-1, 6)
            block.counts[rows[is_valid]] = np.maximum(shares[is_valid], 0)
            block.dosages.update(rows[is_valid].tolist())


def _kinds(chromosomes: Sequence[str]) -> dict[int, str]:
    """Return X or haploid for each marker of which some subjects have one copy."""
    kinds = {name: kind for name in set(chromosomes) if (kind := chromosome_kind(name))}
    return {place: kinds[name] for place, name in enumerate(chromosomes) if name in kinds} if kinds else {}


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
