"""A scan's results: a record per marker, held and written a block at a time."""

import collections
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.io.digits import spelt
from pgxframe.io.markers.block import NOT_TESTED
from pgxframe.io.writing import spreadsheet_safe

_PARTICULARS = re.compile(r" \(.*\)$")


@attrs.frozen(kw_only=True)
class MarkerResult:
    """One marker's test. Where there is no statistic, ``note`` says why."""

    marker: str
    effect_allele: str
    n: int
    statistic: float | None
    p: float | None
    note: str
    other_allele: str
    chromosome: str
    position: int | None
    allele_frequency: float | None
    """Of the effect allele. This and the next two are among the subjects who have an outcome."""
    missing: float | None
    hwe_p: float | None
    """From the exact test of Hardy-Weinberg proportions."""
    decision: str | None = None
    """What a design makes of the marker."""
    estimate: float | None = None
    """Per copy of the effect allele: a log odds ratio, a slope, a log hazard ratio or a log relative risk."""
    se: float | None = None
    mode: str = ""
    """The name of the statistic's largest component."""
    method: str = ""
    """How p was found, such as exact, saddlepoint or large-sample; or the name of the null."""
    fit: str = ""
    """How the estimate was found: full, firth or one-step."""
    look: int | None = None
    """With a design, the last look at which the marker was tested."""


@attrs.frozen(eq=False, kw_only=True)
class Rows:
    """The fields of ``MarkerResult`` as columns, with NaN for a number that is absent."""

    marker: Sequence[str]
    effect_allele: Sequence[str]
    n: np.typing.NDArray[np.int64]
    statistic: Array
    p: Array
    note: Sequence[str]
    other_allele: Sequence[str]
    chromosome: Sequence[str]
    position: Sequence[str]
    allele_frequency: Array
    missing: Array
    hwe_p: Array
    decision: Sequence[str] | None = None
    estimate: Array
    se: Array
    mode: Sequence[str]
    method: Sequence[str]
    fit: Sequence[str]
    look: Sequence[int] | None = None

    def only(self, rows: Sequence[int]) -> "Rows":
        """Return some of the rows."""
        columns: dict[str, Any] = {
            name: column[list(rows)] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for name, column in self._columns().items()
        }
        return Rows(**columns)

    def with_rows(self, places: Sequence[int], *others: "Rows") -> "Rows":
        """Return these rows, with those at some places replaced by others in turn."""
        columns: dict[str, Any] = {
            name: column.copy() if isinstance(column, np.ndarray) else list(column)
            for name, column in self._columns().items()
        }
        for name in others[0]._columns() if others else ():
            values = (value for other in others for value in getattr(other, name))
            for place, value in zip(places, values, strict=True):
                columns[name][place] = value
        return Rows(**columns)

    def _columns(self) -> dict[str, Any]:
        return {name: column for name, column in attrs.asdict(self, recurse=False).items() if column is not None}

    def __iter__(self) -> Iterator[MarkerResult]:
        columns = self._columns()
        for name, column in columns.items():
            if isinstance(column, np.ndarray):
                columns[name] = [None if math.isnan(value) else value for value in column.tolist()]
        columns["position"] = [int(position) if position else None for position in self.position]
        for row in zip(*columns.values(), strict=True):
            yield MarkerResult(**dict(zip(columns, row, strict=True)))

    def untested(self) -> collections.Counter[str]:
        """Return how many markers have no p-value, by the reason in their notes."""
        notes = (self.note[row] for row in np.flatnonzero(np.isnan(self.p)).tolist())
        # The reason is a note's last clause, without the particulars of one marker.
        return collections.Counter(
            _PARTICULARS.sub("", note.rpartition("; ")[2].removeprefix(NOT_TESTED)) for note in notes
        )

    def header(self) -> str:
        return "\t".join(self._columns()) + "\n"

    def text(self) -> str:
        """Return the tab-separated rows."""
        if not self.marker:
            return ""
        sizes, index = np.unique(self.n, return_inverse=True)
        cells = [
            *map(_safe, (self.marker, self.effect_allele)),
            np.array([*map(str, sizes.tolist())], dtype=object)[index].tolist(),
            spelt([self.statistic, self.p]),
            *map(_safe, (self.note, self.other_allele, self.chromosome, self.position)),
            spelt([self.allele_frequency, self.missing, self.hwe_p]),
            *filter(None, [self.decision]),
            spelt([self.estimate, self.se]),
            _safe(self.mode),
            self.method,
            self.fit,
            *([list(map(str, self.look))] if self.look else []),
        ]
        return "\n".join(map("\t".join, zip(*cells, strict=True))) + "\n"


def _safe(cells: Sequence[str]) -> Sequence[str]:
    joined = "|".join(["", *cells])
    plain = joined.isprintable() and not any(start in joined and f"|{start}" in joined for start in ' =+-@"')
    return cells if plain else list(map(spreadsheet_safe, cells))
