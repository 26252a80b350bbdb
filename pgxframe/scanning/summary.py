"""What became of all the markers, gathered block by block in memory that does not grow with them."""

import collections
import heapq
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pgxframe.errors import DataError
from pgxframe.io.markers.block import Block
from pgxframe.scanning.rows import MarkerResult, Rows

_BINS_PER_UNIT, _BINS = 4096, 25_000
"""The median is found from a histogram of the roots of the p-values' normal deviates, which is finest near zero."""
_TOP = 5
_FEWEST_FOR_INFLATION = 1000
"""With fewer markers, the inflation factor's standard error is above 0.07."""
_INFLATED = 1.1


@attrs.define(eq=False)
class Tally:
    markers: int = 0
    with_genotypes: int = 0
    most_subjects: int = 0
    asked_for: int = 0
    exported: int = 0
    untested: collections.Counter[str] = attrs.field(factory=collections.Counter)
    decisions: collections.Counter[str] = attrs.field(factory=collections.Counter)
    histogram: NDArray[np.intp] = attrs.field(factory=lambda: np.zeros(_BINS, dtype=np.intp))
    top: list[MarkerResult] = attrs.field(factory=list)

    @classmethod
    def of(cls, block: Block, rows: Rows, exported: int) -> "Tally":
        tested = np.flatnonzero(~np.isnan(rows.p))
        smallest = tested[np.argsort(rows.p[tested], kind="stable")[:_TOP]]
        roots = np.sqrt(np.abs(ndtri(rows.p[tested] / 2)))
        return cls(
            markers=len(rows.marker),
            with_genotypes=int((rows.n > 0).sum()),
            most_subjects=int(rows.n.max(initial=0)),
            asked_for=len(block.asked_for),
            exported=exported,
            untested=rows.untested(),
            decisions=collections.Counter(rows.decision or ()),
            histogram=np.bincount(np.minimum(roots * _BINS_PER_UNIT, _BINS - 1).astype(np.intp), minlength=_BINS),
            top=list(rows.only(smallest.tolist())),
        )

    def add(self, other: "Tally") -> None:
        self.markers += other.markers
        self.with_genotypes += other.with_genotypes
        self.most_subjects = max(self.most_subjects, other.most_subjects)
        self.asked_for += other.asked_for
        self.exported += other.exported
        self.untested += other.untested
        self.decisions += other.decisions
        self.histogram += other.histogram
        self.top = heapq.nsmallest(_TOP, [*self.top, *other.top], key=lambda marker: marker.p or 0.0)

    def inflation(self) -> float | None:
        """Return the genomic inflation factor λ: the χ² on one degree of freedom of the median p, over its median."""
        if not (tested := int(self.histogram.sum())):
            return None
        middle = np.searchsorted(self.histogram.cumsum(), [(tested + 1) // 2, tested // 2 + 1])
        return float((((middle + 0.5) / _BINS_PER_UNIT) ** 4).mean() / ndtri(0.25) ** 2)

    def sentences(self, with_inflation: bool) -> Iterator[str]:
        if with_inflation and (inflation := self.inflation()) is not None and self.histogram.sum() > 1:
            advice = ", from too few markers to show population structure"
            if self.histogram.sum() >= _FEWEST_FOR_INFLATION:
                advice = "; ancestry, relatives or batches may be inflating the tests" if inflation > _INFLATED else ""
            yield f"The genomic inflation factor is {inflation:.3f}{advice}."
        if self.top:
            yield f"Top markers: {', '.join(map(_named, self.top))}."
        tested = f"Tested {self.markers - self.untested.total():,} of {self.markers:,} markers."
        yield f"{tested} {_not_tested(self.untested)}" if self.untested else tested


def _named(marker: MarkerResult) -> str:
    return f"{' '.join(filter(None, [marker.marker, marker.effect_allele]))} (p = {marker.p:.2g})"


def require_tested(markers: int, untested: Mapping[str, int]) -> None:
    """Refuse a scan in which no marker has a p-value."""
    if markers == sum(untested.values()):
        raise DataError(f"no marker could be tested. {_not_tested(untested)}")


def _not_tested(untested: Mapping[str, int]) -> str:
    reasons = "; ".join(f"{reason} ({count:,})" for reason, count in collections.Counter(untested).most_common())
    return f"Not tested: {reasons}."
