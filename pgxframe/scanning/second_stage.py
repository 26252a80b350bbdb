"""The second file of a screening study: whose genotypes it holds, and which marker is which."""

import collections
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.errors import DataError
from pgxframe.io.identity import ABSENT
from pgxframe.io.markers.block import NOT_TESTED, Analysed, Block, Markers

_UNNAMED = {"", "?", "0", "."}
_OTHER_ALLELE_COUNTED = [2, 1, 0, 5, 4, 3]
_COPIES = np.array([0, 1, 2, 0, 1, 2])
DISCORDANCE = 0.01
"""The share of calls that may change when the same subjects are typed again."""
_CLEARLY_OPPOSITE = math.log(1000)
"""The log likelihood ratio at which two stages are taken to count opposite alleles."""


class Namesake(NamedTuple):
    """A marker of one file, as much as is needed to match it with another's."""

    counts: Array
    alleles: tuple[str, str]
    """The one counted, and the other."""
    note: str
    is_asked_for: bool
    is_against_the_rest: bool
    place: tuple[int, int] = (0, 0)
    """Its block and its row."""

    @classmethod
    def of(cls, block: Block, row: int, number: int = 0) -> "Namesake":
        alleles = block.effect_alleles[row].upper(), block.other_alleles[row].upper()
        kinds = row in block.asked_for or row in block.not_alleles, row in block.against_the_rest
        return cls(block.counts[row], alleles, block.notes.get(row, ""), *kinds, (number, row))

    def counts_alike(self, first: "Namesake") -> bool | None:
        """Return whether it counts the first stage's allele or the other, or None if its alleles are not those."""
        if first.alleles == self.alleles == ("", "") or (first.is_asked_for and self.is_asked_for):
            return True
        if self.is_against_the_rest or first.is_against_the_rest:
            if self.alleles[0] == first.alleles[0]:
                return True
            return False if not self.is_against_the_rest and self.alleles[1] == first.alleles[0] else None
        ours, theirs = set(self.alleles) - _UNNAMED, set(first.alleles) - _UNNAMED
        if len(ours | theirs) > 2 or not ours & theirs:
            return None
        shared = min(ours & theirs)
        return self.alleles.index(shared) == first.alleles.index(shared)


_ByKey = Mapping[str, Sequence[Namesake]]
"""Several markers may share a name, or a position."""


@attrs.frozen(eq=False)
class SecondStage:
    origin: str
    markers: _ByKey
    cumulative: bool
    """Whether the file holds the first stage's subjects too."""
    of_first_subjects: _ByKey | None = None
    """What a cumulative file says about those subjects alone, where they can be told from the rest."""

    @classmethod
    def read(
        cls, first: Markers, second: Markers, new_subjects: bool, reopen: Callable[[frozenset[int]], Markers]
    ) -> "SecondStage":
        """Return the second file. ``reopen`` reads it again for some of its subjects."""
        if first.subjects is None or second.subjects is None:
            return cls(second.origin, _by_key(second), not new_subjects)
        cumulative = holds_first_stage(first.subjects, second.subjects, new_subjects)
        if not cumulative:
            return cls(second.origin, _by_key(second), cumulative)
        shared = first.subjects.roster.places_in(second.subjects.roster)
        only = frozenset(second.subjects.places[place] for place in shared)
        return cls(second.origin, _by_key(second), cumulative, _by_key(reopen(only)))

    def joint(self, block: Block, row: int) -> Array | str:
        """Return both stages' counts of the first stage's effect allele, or why there are none."""
        first, key = Namesake.of(block, row), block.key(row)
        counts = _counted_as(first, self.markers.get(key, ()))
        if isinstance(counts, str):
            return counts
        if not self.cumulative:
            added = counts
        elif self.of_first_subjects is None:
            added = counts - first.counts
        else:
            again = _counted_as(first, self.of_first_subjects.get(key, ()))
            again = np.zeros_like(counts) if isinstance(again, str) else again
            self._require_same_calls(block.names[row], first.counts, again)
            added = counts - again
        if (added < 0).any():
            raise DataError(
                f"{self.origin} has fewer subjects with a genotype of {block.names[row]} than the first stage; "
                "if it holds only the second stage's subjects, give --new-subjects."
            )
        if first.alleles == ("", "") and counts_other_allele(first.counts, added):
            return "the stages seem to count opposite alleles"
        return first.counts + added

    def _require_same_calls(self, marker: str, first: Array, again: Array) -> None:
        """Refuse a file that changes more of the first stage's calls than typing them twice would."""
        changed = min(np.maximum(again - first, 0).sum(), np.maximum(first - again, 0).sum())
        if changed > max(1, DISCORDANCE * first.sum()):
            raise DataError(
                f"at least {changed:.0f} subjects of the first stage have another genotype of {marker} in "
                f"{self.origin}; correct it or, if its subjects are all new, give them names of their own."
            )


def _by_key(file: Markers) -> _ByKey:
    return by_key(piece() for piece in file.pieces)


def by_key(blocks: Iterable[Block]) -> _ByKey:
    markers = collections.defaultdict(list)
    for number, block in enumerate(blocks):
        for row in range(len(block.names)):
            markers[block.key(row)].append(Namesake.of(block, row, number))
    return dict(markers)


def matching(first: Namesake, namesakes: Sequence[Namesake], stage: str = "the second stage") -> Namesake | str:
    """Return the one namesake that has the first stage's alleles, or why there is none."""
    if not namesakes:
        return f"absent from {stage}"
    if all(marker.note.startswith(NOT_TESTED) for marker in namesakes):
        return f"in {stage} it was {namesakes[0].note}"
    fitting = [marker for marker in namesakes if marker.counts_alike(first) is not None]
    if len(fitting) > 1:
        return f"twice in {stage}"
    if not fitting and "?" in first.alleles and "?" in namesakes[0].alleles:
        return "the stages name one allele each, and not the same; export them with include-alt"
    if not fitting:
        return "its alleles differ between the stages"
    return fitting[0] if fitting[0].counts.any() else f"it has no calls in {stage}"


def _counted_as(first: Namesake, namesakes: Sequence[Namesake]) -> Array | str:
    """Return the counts of the first stage's effect allele in the one namesake that fits, or why there are none."""
    if isinstance(found := matching(first, namesakes), str):
        return found
    if (found.counts != np.rint(found.counts)).any() or (first.counts != np.rint(first.counts)).any():
        return "dosages cannot be added to counts"
    return found.counts if found.counts_alike(first) else found.counts[_OTHER_ALLELE_COUNTED]


def counts_other_allele(first: Array, added: Array) -> bool:
    """Return whether the new subjects' allele frequency is far from the first stage's, and fits its complement."""
    (copies, others), (new_copies, new_others) = (
        (counts @ _COPIES + 0.5, counts @ (2 - _COPIES) + 0.5) for counts in (first, added)
    )
    before, after = math.log(copies / others), math.log(new_copies / new_others)
    sd = math.sqrt(1 / copies + 1 / others + 1 / new_copies + 1 / new_others)
    return 2 * -before * after / sd**2 > _CLEARLY_OPPOSITE


def holds_first_stage(first: Analysed, second: Analysed, new_subjects: bool) -> bool:
    """Return whether the second file has all of the first one's subjects, and not none. Refuse anything between."""
    one, two = first.roster.origin, second.roster.origin
    places = first.roster.places_in(second.roster)
    shared = np.flatnonzero(places != ABSENT)
    if not len(shared):
        if not new_subjects and (near := first.roster.near_match(second.roster)):
            raise DataError(
                f"{near}. If they are one subject, name them alike; if the second stage has only new subjects, give "
                "--new-subjects."
            )
        return False
    before, after = first.outcomes[shared], second.outcomes[places[shared]]
    differing = shared[~np.isnan(before) & (before != after)]
    if len(differing) and not new_subjects:
        raise DataError(
            f"subject {first.roster.label(differing[0])} has one outcome in {one} and another in {two}; correct it, "
            "or give --new-subjects if the second stage numbers its subjects afresh."
        )
    if not len(differing) and (new_subjects or len(shared) < len(places)):
        raise DataError(
            f"{two} has {len(shared):,} of the {len(places):,} subjects of {one}; "
            f"it must have {'none, so rename its own' if new_subjects else 'all of them, or none'}."
        )
    return not new_subjects
