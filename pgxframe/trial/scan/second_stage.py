"""The second file of a screening study: whose genotypes it holds, and which marker is which."""

import collections
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.errors import DataError
from pgxframe.io.identity import ABSENT
from pgxframe.io.markers.block import NOT_TESTED, Analysed, Block, Markers

_UNNAMED = {"", "?", "0", "."}
_OTHER_ALLELE_COUNTED = [2, 1, 0, 5, 4, 3]


class _Marker(NamedTuple):
    counts: Array
    alleles: tuple[str, str]
    """The one counted, and the other."""
    note: str

    @classmethod
    def of(cls, block: Block, row: int) -> "_Marker":
        alleles = block.effect_alleles[row].upper(), block.other_alleles[row].upper()
        return cls(block.counts[row], alleles, block.notes.get(row, ""))

    def counted_as(self, alleles: tuple[str, str]) -> Array | None:
        """Return the counts of the first of these alleles, or None if they cannot be shown to be this marker's."""
        if alleles == self.alleles == ("", ""):
            return self.counts
        ours, theirs = set(self.alleles) - _UNNAMED, set(alleles) - _UNNAMED
        if len(ours | theirs) > 2 or not ours & theirs:
            return None
        shared = min(ours & theirs)
        same_way = self.alleles.index(shared) == alleles.index(shared)
        return self.counts if same_way else self.counts[_OTHER_ALLELE_COUNTED]


@attrs.frozen(eq=False)
class SecondStage:
    origin: str
    markers: Mapping[str, Sequence[_Marker]]
    """Several may share a name, or a position."""
    cumulative: bool
    """Whether the file holds the first stage's subjects too."""

    @classmethod
    def read(cls, first: Markers, second: Markers, new_subjects: bool) -> "SecondStage":
        cumulative = not new_subjects
        if first.subjects is not None and second.subjects is not None:
            cumulative = _holds_first_stage(first.subjects, second.subjects, new_subjects)
        markers = collections.defaultdict(list)
        for block in (piece() for piece in second.pieces):
            for row in range(len(block.names)):
                markers[block.key(row)].append(_Marker.of(block, row))
        return cls(second.origin, dict(markers), cumulative)

    def joint(self, block: Block, row: int) -> Array | str:
        """Return both stages' counts of the first stage's effect allele, or why there are none."""
        first, namesakes = _Marker.of(block, row), self.markers.get(block.key(row), ())
        if not namesakes:
            return "absent from the second stage"
        if all(marker.note.startswith(NOT_TESTED) for marker in namesakes):
            return f"in the second stage it was {namesakes[0].note}"
        fitting = [counts for marker in namesakes if (counts := marker.counted_as(first.alleles)) is not None]
        if len(fitting) != 1:
            return "twice in the second stage" if fitting else "its alleles differ between the stages"
        (counts,) = fitting
        if not counts.any():
            return "it has no calls in the second stage"
        if self.cumulative and (counts < first.counts).any():
            raise DataError(
                f"{self.origin} has fewer subjects with a genotype of {block.names[row]} than the first stage; "
                "if it holds only the second stage's subjects, give --new-subjects."
            )
        return counts if self.cumulative else counts + first.counts


def _holds_first_stage(first: Analysed, second: Analysed, new_subjects: bool) -> bool:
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
    differing = shared[first.outcomes[shared] != second.outcomes[places[shared]]]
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
