"""A one-look test of every marker."""

import fnmatch
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

import attrs
import numpy as np

from pgxframe import defaults, limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.source import Multinomials
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import GenotypeScores, ratio
from pgxframe.errors import DataError, StudyError
from pgxframe.io.counts import MIN_EXPECTED, GenotypeCounts
from pgxframe.io.tables import Data, read_table
from pgxframe.io.text import FilePath, spreadsheet_safe, whole_file
from pgxframe.progress import track
from pgxframe.registry import installed
from pgxframe.search.compatibility import check_statistic, require
from pgxframe.study.parse import build
from pgxframe.study.result import Result, finite

_LEVEL = 0.05
"""What a simulated null is told, for its choice of replicates."""


@attrs.frozen(kw_only=True)
class MarkerResult:
    """One marker's test. Where there is no statistic, ``note`` says why."""

    marker: str
    effect_allele: str
    n: int
    statistic: float | None
    p: float | None
    note: str


@attrs.frozen(kw_only=True)
class Scan(Result):
    """Every marker's test, in the order of the input."""

    markers: tuple[MarkerResult, ...]
    statistic: Statistic
    null: Null
    sides: int

    def __iter__(self) -> Iterator[MarkerResult]:
        return iter(self.markers)

    def __len__(self) -> int:
        return len(self.markers)

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic.to_dict(),
            "null": self.null.to_dict(),
            "sides": self.sides,
            "markers": [attrs.asdict(result) for result in self.markers],
            "versions": installed().versions([self.statistic, self.null]),
        }

    def write(self, stream: TextIO) -> None:
        """Write tab-separated rows under a header."""
        stream.write("\t".join(attrs.fields_dict(MarkerResult)) + "\n")
        for row in self.markers:
            numbers = ("" if value is None else f"{value:.7g}" for value in (row.statistic, row.p))
            cells = (spreadsheet_safe(row.marker), row.effect_allele, str(row.n), *numbers, row.note)
            stream.write("\t".join(cells) + "\n")

    def save(self, path: FilePath) -> None:
        """Write the tab-separated rows, whole or not at all."""
        with whole_file(path) as stream:
            self.write(stream)


def scan(
    data: Data,
    statistic: str | Mapping[str, Any] | Statistic = defaults.SCAN_STATISTIC,
    *,
    null: str | Mapping[str, Any] | Null = defaults.SCAN_NULL,
    sides: int = 2,
    markers: str | None = None,
) -> Scan:
    """Test each marker of a table of genotype counts, or those whose names match the pattern ``markers``."""
    if sides not in (1, 2):
        raise StudyError(f"sides = {sides!r} is not allowed; it must be 1 or 2.")
    criterion = Criterion(GenotypeScores.from_counts, build(Statistic, statistic), sides)
    method = build(Null, null)
    check_statistic(
        criterion.statistic, lambda wanted: issubclass(GenotypeScores, wanted), sides, "a table of genotypes"
    )
    typical = Setting(criterion=criterion, h0=Multinomials(np.full((2, 3), 1 / 3), (0.5, 0.5)), alpha=_LEVEL)
    require(method, lambda candidate: candidate.refusal(typical))
    table = read_table(data)
    found = GenotypeCounts.read(table)
    if markers is not None:
        rows = [row for row, name in enumerate(found.markers) if fnmatch.fnmatchcase(name, markers)]
        if not rows:
            raise DataError(f"no marker of {table.origin} matches {markers!r}.")
        found = GenotypeCounts([found.markers[row] for row in rows], found.counts[rows])
    return Scan(markers=_test(found, criterion, method), statistic=criterion.statistic, null=method, sides=sides)


def _test(found: GenotypeCounts, criterion: Criterion, null: Null) -> tuple[MarkerResult, ...]:
    values = criterion.values(found.counts)
    defined = ~np.isnan(values)
    p, floor = np.full(len(values), np.nan), np.full(len(values), limits.MIN_PROBABILITY)
    fast = None
    if criterion.statistic.form != "value":
        fast = null.p_values(criterion, values[defined], _loadings(criterion.statistic, found.counts[defined]))
    if fast is not None:
        p[defined] = fast
    else:
        for row in track(np.flatnonzero(defined).tolist(), "Testing markers"):
            n = found.counts[row].sum()
            law = null.boundary_law(Setting(criterion=criterion, h0=found.pooled(row), alpha=_LEVEL))
            p[row] = law.start(n, n).above(values[row])
            floor[row] = 3 * law.resolution()
    sparse = (found.smallest_expected() < MIN_EXPECTED) & null.large_sample
    return tuple(
        MarkerResult(
            marker=marker,
            effect_allele="",
            n=int(found.counts[row].sum()),
            statistic=finite(values[row]),
            p=finite(float(np.clip(p[row], floor[row], 1))),
            note="; ".join(_notes(found.counts[row].tolist(), values[row], p[row] < floor[row], sparse[row])),
        )
        for row, marker in enumerate(found.markers)
    )


def _loadings(statistic: Statistic, counts: Array) -> Array:
    """Return how each component moves with the two independent parts of a marker's score under H0."""
    scores = GenotypeScores.from_counts(counts)
    a, b, c = -scores.v[:, 0, 1], -scores.v[:, 0, 2], -scores.v[:, 1, 2]
    # The columns of a Cholesky factor of v, from which any statistic's own response gives its loadings.
    first = np.nan_to_num(ratio(scores.v[:, 0], np.sqrt(a + b)[:, None]))
    second = np.sqrt(c + np.nan_to_num(ratio(a * b, a + b)))[:, None] * np.array([0.0, 1.0, -1.0])
    step = 1e-6
    moved = (statistic.components(attrs.evolve(scores, u=step * u)) for u in (first, second))
    return np.stack([np.column_stack([components]) for components in moved], axis=-1) / step


def _notes(counts: Sequence[float], value: float, floored: bool, sparse: bool) -> Iterator[str]:
    absent = [copies for copies in range(3) if counts[copies] + counts[copies + 3] == 0]
    if not (sum(counts[:3]) and sum(counts[3:])):
        yield "no cases" if sum(counts[3:]) else "no controls" if sum(counts) else "no subjects"
    elif len(absent) == 2:
        yield "monomorphic"
    elif math.isnan(value):
        yield "the statistic has no variance"
    else:
        if absent:
            yield f"nobody has {absent[0]} {'copy' if absent[0] == 1 else 'copies'}"
        if sparse:
            yield f"an expected count is below {MIN_EXPECTED}, so p is doubtful"
        if floored:
            yield "p is an upper limit"
