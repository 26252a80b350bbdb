"""The second file of a screening study: whose genotypes it holds, and which marker is which."""

import collections
import math
from collections.abc import Callable, Mapping, Sequence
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
_DISCORDANCE = 0.01
"""The share of calls that may change when the same subjects are typed again."""
_CLEARLY_OPPOSITE = math.log(1000)
"""The log likelihood ratio at which two stages are taken to count opposite alleles."""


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


_ByKey = Mapping[str, Sequence[_Marker]]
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
        cumulative = _holds_first_stage(first.subjects, second.subjects, new_subjects)
        if not cumulative:
            return cls(second.origin, _by_key(second), cumulative)
        shared = first.subjects.roster.places_in(second.subjects.roster)
        only = frozenset(second.subjects.places[place] for place in shared)
        return cls(second.origin, _by_key(second), cumulative, _by_key(reopen(only)))

    def joint(self, block: Block, row: int) -> Array | str:
        """Return both stages' counts of the first stage's effect allele, or why there are none."""
        first, key = _Marker.of(block, row), block.key(row)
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
        if first.alleles == ("", "") and _counts_other_allele(first.counts, added):
            return "the stages seem to count opposite alleles"
        return first.counts + added

    def _require_same_calls(self, marker: str, first: Array, again: Array) -> None:
        """Refuse a file that changes more of the first stage's calls than typing them twice would."""
        changed = min(np.maximum(again - first, 0).sum(), np.maximum(first - again, 0).sum())
        if changed > max(1, _DISCORDANCE * first.sum()):
            raise DataError(
                f"at least {changed:.0f} subjects of the first stage have another genotype of {marker} in "
                f"{self.origin}; correct it or, if its subjects are all new, give them names of their own."
            )


def _by_key(file: Markers) -> _ByKey:
    markers = collections.defaultdict(list)
    for block in (piece() for piece in file.pieces):
        for row in range(len(block.names)):
            markers[block.key(row)].append(_Marker.of(block, row))
    return dict(markers)


def _counted_as(first: _Marker, namesakes: Sequence[_Marker]) -> Array | str:
    """Return the counts of the first stage's effect allele in the one namesake that fits, or why there are none."""
    if not namesakes:
        return "absent from the second stage"
    if all(marker.note.startswith(NOT_TESTED) for marker in namesakes):
        return f"in the second stage it was {namesakes[0].note}"
    fitting = [counts for marker in namesakes if (counts := marker.counted_as(first.alleles)) is not None]
    if len(fitting) > 1:
        return "twice in the second stage"
    if not fitting and "?" in first.alleles and "?" in namesakes[0].alleles:
        return "the stages name one allele each, and not the same; export them with include-alt"
    if not fitting:
        return "its alleles differ between the stages"
    return fitting[0] if fitting[0].any() else "it has no calls in the second stage"


def _counts_other_allele(first: Array, added: Array) -> bool:
    """Return whether the new subjects' allele frequency is far from the first stage's, and fits its complement."""
    (copies, others), (new_copies, new_others) = (
        (counts @ _COPIES + 0.5, counts @ (2 - _COPIES) + 0.5) for counts in (first, added)
    )
    before, after = math.log(copies / others), math.log(new_copies / new_others)
    sd = math.sqrt(1 / copies + 1 / others + 1 / new_copies + 1 / new_others)
    return 2 * -before * after / sd**2 > _CLEARLY_OPPOSITE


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
