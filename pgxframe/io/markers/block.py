"""What every reader of markers gives."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array

MARKERS_AT_ONCE = 2**14
_KINDS = {"X": "X", "23": "X", "Y": "haploid", "24": "haploid", "M": "haploid", "MT": "haploid", "26": "haploid"}
_KINDS["12920"] = "haploid"  # RefSeq numbers the human mitochondrion NC_012920.


@functools.lru_cache(maxsize=256)
def chromosome_kind(name: str) -> str | None:
    """Return X, haploid, or None for a chromosome of which everyone has two copies. PLINK's numbers are human."""
    return _KINDS.get(re.sub(r"^(CHR|NC_0+)|\.\d+$", "", name.upper()))


@attrs.define(eq=False, kw_only=True)
class Block:
    """Some markers. A marker that cannot be tested has no counts, and a note that says why."""

    names: Sequence[str]
    counts: Array
    """A row of cases, then controls, by copies of the effect allele."""
    effect_alleles: list[str] = attrs.field()
    other_alleles: list[str] = attrs.field()
    chromosomes: Sequence[str] = attrs.field()
    positions: Sequence[str] = attrs.field()
    missing: Array = attrs.field()
    """The share of the subjects with an outcome who have no call."""
    notes: dict[int, str] = attrs.field(factory=dict)

    @effect_alleles.default
    @other_alleles.default
    @chromosomes.default
    @positions.default
    def _blank(self) -> list[str]:
        return [""] * len(self.names)

    @missing.default
    def _unknown(self) -> Array:
        return np.full(len(self.names), np.nan)

    def set_aside(self, row: int, why: str) -> None:
        self.counts[row], self.missing[row], self.notes[row] = 0, np.nan, f"not tested: {why}"

    def note_chromosome(self, row: int, kind: str, females: int) -> None:
        """Say what was done about a marker of which some subjects have one copy."""
        if kind == "X" and females:
            self.notes[row] = "X chromosome: females only"
        else:
            self.set_aside(
                row, "X chromosome, and no subject is known to be female" if kind == "X" else "haploid chromosome"
            )

    def count_minor(self) -> "Block":
        """Make the rarer allele the effect allele. A tie goes to the later one in the alphabet."""
        surplus = self.counts @ np.array([-1.0, 0, 1, -1, 0, 1])
        effect, other = self.effect_alleles, self.other_alleles
        tied = [row for row in np.flatnonzero(surplus == 0).tolist() if effect[row] < other[row]]
        rows = np.flatnonzero(surplus > 0).tolist() + tied
        self.counts[rows] = self.counts[rows][:, [2, 1, 0, 5, 4, 3]]
        for row in rows:
            effect[row], other[row] = other[row], effect[row]
        return self


def analysed(names: Iterable[str], outcomes: Iterable[float]) -> dict[str, float]:
    """Return the subjects who have an outcome. A spreadsheet's 7.0 is subject 7."""
    return {
        re.sub(r"^(\d+)\.0$", r"\1", name): outcome
        for name, outcome in zip(names, outcomes, strict=True)
        if outcome >= 0
    }


@attrs.frozen(eq=False)
class Markers:
    """An opened file. Each piece reads a block, and may be sent to another process to do so."""

    origin: str
    pieces: Iterable[Callable[[], Block]]
    count: int | None
    """The number of pieces, if it is known."""
    notes: Sequence[str] = ()
    subjects: Mapping[str, float] | None = None
    """The outcome of each subject analysed, if the file has identifiers."""


@attrs.frozen(eq=False)
class Ready:
    """A piece that has been read already."""

    block: Block

    def __call__(self) -> Block:
        return self.block
