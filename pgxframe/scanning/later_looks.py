"""The file of a later look, joined to the looks before it marker by marker."""

import abc
import functools
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.outcomes import Outcomes
from pgxframe.contracts.reader import GenotypeBlock
from pgxframe.errors import DataError
from pgxframe.io.joining import stacked_tables
from pgxframe.io.markers.block import Analysed, Block, Markers, Request
from pgxframe.io.markers.cohort import fitted
from pgxframe.io.markers.counting import Counter
from pgxframe.scanning.second_stage import (
    DISCORDANCE,
    Namesake,
    SecondStage,
    by_key,
    counts_other_allele,
    holds_first_stage,
    matching,
)

_CHANGED = 0.5
"""A dosage that moves by more than this is another genotype."""


@attrs.frozen(eq=False, kw_only=True)
class LaterLook(abc.ABC):
    origin: str
    cumulative: bool
    """Whether the file holds the earlier subjects too."""
    outcomes: Outcomes | None
    """Of all the subjects so far."""
    newcomers: Sequence[str] = ()
    """The markers and alleles of a table that have no row, since the first look lacks them."""

    @abc.abstractmethod
    def joined(self, block: Block, rows: Sequence[int]) -> tuple[Block, dict[int, str]]:
        """Return some markers with all their data so far, and why any of the rows asked for is not among them."""


@attrs.frozen(eq=False, kw_only=True)
class OfCounts(LaterLook):
    stage: SecondStage

    def joined(self, block: Block, rows: Sequence[int]) -> tuple[Block, dict[int, str]]:
        found = {row: self.stage.joint(block, row) for row in rows}
        lacking = {row: why for row, why in found.items() if isinstance(why, str)}
        both = block.only([row for row in rows if row not in lacking])
        both.counts[:] = np.reshape([found[row] for row in rows if row not in lacking], (-1, 6))
        both.missing[:] = np.nan
        return both, lacking


@attrs.frozen(eq=False, kw_only=True)
class OfSubjects(LaterLook):
    blocks: Sequence[Block]
    markers: Mapping[str, Sequence[Namesake]]
    earlier: np.typing.NDArray[np.intp] | None
    """Where each of the earlier subjects is among all of them, if that is known."""
    counter: Counter

    def joined(self, block: Block, rows: Sequence[int]) -> tuple[Block, dict[int, str]]:
        found = {row: self._copies(block, row) for row in rows}
        lacking = {row: why for row, why in found.items() if isinstance(why, str)}
        both = block.only([row for row in rows if row not in lacking])
        copies = np.array([found[row] for row in rows if row not in lacking], dtype=np.float32)
        counted = self.counter.counted(
            GenotypeBlock(names=both.names, copies=copies.reshape(-1, len(self.counter.used)))
        )
        changed = {name: getattr(counted, name) for name in ("counts", "missing", "calls", "dosages")}
        both = attrs.evolve(both, **changed)
        for place, row in enumerate(row for row in rows if row not in lacking):
            self._describe(both, place, Namesake.of(block, row))
        return both, lacking

    def _describe(self, block: Block, row: int, first: Namesake) -> None:
        """Bring a marker's alleles and its note up to date, since later subjects may have other alleles."""
        later = matching(first, self.markers[block.key(row)], self.origin)
        assert isinstance(later, Namesake)
        if later.alleles[0] != first.alleles[0] or not (row in block.asked_for or "," in later.alleles[1]):
            return
        others = f"{block.other_alleles[row]},{self.blocks[later.place[0]].other_alleles[later.place[1]]}"
        block.other_alleles[row] = ",".join(filter(None, dict.fromkeys(others.split(","))))
        if self.cumulative:
            block.notes.pop(row, None)
            block.notes.update({row: later.note} if later.note else {})
        elif "nobody has" in first.note:
            block.notes[row] = f"in the first file, {first.note}"

    def _copies(self, block: Block, row: int) -> Array | str:
        """Return the copies of the first look's effect allele in everyone so far, or why there are none."""
        first = Namesake.of(block, row)
        if isinstance(later := matching(first, self.markers.get(block.key(row), ()), self.origin), str):
            return later
        calls = self.blocks[later.place[0]].calls
        assert calls is not None
        assert block.calls is not None
        (before,), (new,) = block.calls.read(np.array([row])), calls.read(np.array([later.place[1]]))
        new = new if later.counts_alike(first) else 2 - new
        if not self.cumulative:
            if first.alleles == ("", "") and counts_other_allele(first.counts, later.counts):
                return "the stages seem to count opposite alleles"
            return np.concatenate([before, new]).astype(float)
        if self.earlier is not None:
            again = new[self.earlier]
            if (changed := int((np.abs(again - before) > _CHANGED).sum())) > max(1, DISCORDANCE * len(before)):
                raise DataError(
                    f"{changed} subjects of an earlier look have another genotype of {block.names[row]} in "
                    f"{self.origin}; correct it or, if its subjects are all new, give them names of their own."
                )
            new[self.earlier] = np.where(np.isnan(before), again, before)
        return np.asarray(new, dtype=float)


def later_looks(
    files: Sequence[Markers], request: Request, new_subjects: bool, reopen: Callable[[int, frozenset[int]], Markers]
) -> list[LaterLook]:
    """Return every look after the first. ``reopen`` reads a file again for some of its subjects."""
    if any(file.cohort is None for file in files):
        stages = (
            SecondStage.read(files[look - 1], files[look], new_subjects, functools.partial(reopen, look))
            for look in range(1, len(files))
        )
        return [OfCounts(origin=each.origin, cumulative=each.cumulative, outcomes=None, stage=each) for each in stages]
    looks: list[LaterLook] = []
    so_far = files[0]
    for file in files[1:]:
        cumulative, earlier = not new_subjects, None
        if so_far.subjects is not None and file.subjects is not None:
            cumulative = holds_first_stage(so_far.subjects, file.subjects, new_subjects)
            earlier = so_far.subjects.roster.places_in(file.subjects.roster) if cumulative else None
        so_far, blocks = _grown(so_far, file) if cumulative else _stacked(so_far, file, request), _held(file)
        assert so_far.cohort is not None
        outcomes = attrs.evolve(so_far.cohort.outcomes, used=np.ones(len(so_far.cohort.outcomes.values), dtype=bool))
        counter = Counter.of(outcomes, outcomes.used, attrs.evolve(request, pattern=None), dosages=True, named=())
        looks.append(
            OfSubjects(
                origin=file.origin,
                cumulative=cumulative,
                outcomes=outcomes,
                blocks=blocks,
                markers=by_key(blocks),
                earlier=earlier,
                newcomers=() if files[0].is_genome or file.is_genome else _newcomers(_held(files[0]), blocks),
                counter=counter,
            )
        )
    return looks


def _newcomers(first: Sequence[Block], later: Sequence[Block]) -> list[str]:
    known = by_key(first)
    rows = ((block, row) for block in later for row in range(len(block.names)))
    return [
        f"{block.names[row]} {block.effect_alleles[row]}".strip()
        for block, row in rows
        if not any(_covers(each, Namesake.of(block, row)) for each in known.get(block.key(row), ()))
    ]


def _covers(first: Namesake, later: Namesake) -> bool:
    return later.counts_alike(first) is not None or later.alleles[0] in first.alleles


def _held(file: Markers) -> list[Block]:
    """Return a file's blocks. Those of a .bed or .pgen file hold only where their calls are."""
    blocks, calls = [], 0
    for piece in file.pieces:
        blocks.append(block := piece())
        calls += 0 if block.calls is None or block.calls.source.copies is None else block.calls.source.copies.size
        if calls > limits.MAX_HELD_CALLS:
            raise DataError(
                f"{file.origin} has more than {limits.MAX_HELD_CALLS:,} calls, the limit for a later look; use a .bed "
                "or .pgen file."
            )
    return blocks


def _grown(before: Markers, file: Markers) -> Markers:
    assert before.cohort is not None
    assert file.cohort is not None
    if file.cohort.outcomes.size <= before.cohort.outcomes.size:
        raise DataError(
            f"{file.origin} holds no more information than {before.origin}; give the looks in order, each with all the "
            "data so far, or give --new-subjects."
        )
    return file


def _stacked(before: Markers, file: Markers, request: Request) -> Markers:
    """Return the subjects of two files as one cohort, with H0 fitted to them all."""
    assert before.cohort is not None
    assert file.cohort is not None
    parts = (before.cohort, file.cohort)
    table = stacked_tables([(part.table, np.flatnonzero(part.outcomes.used)) for part in parts])
    cohort = fitted(table, before.cohort.selection, attrs.evolve(request, model=lambda _: parts[0].model))
    values = np.concatenate([part.outcomes.values for part in parts])
    if not np.array_equal(cohort.outcomes.values, values, equal_nan=True):
        raise DataError(
            f"{file.origin} does not code its outcome or covariates as {before.origin} does; code them alike."
        )
    subjects = None
    if before.subjects is not None and file.subjects is not None:
        subjects = Analysed(before.subjects.roster.followed_by(file.subjects.roster), values, range(len(values)))
    return attrs.evolve(file, cohort=cohort, subjects=subjects)
