"""The scan: open the file, test it block by block, and keep or write the rows."""

import collections
import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import attrs
import numpy as np

from pgxframe import defaults
from pgxframe.blame import blaming
from pgxframe.contracts.model import Selection
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import GenotypeScores
from pgxframe.errors import DataError, StudyError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import Block
from pgxframe.io.markers.opening import open_markers
from pgxframe.io.tables import Data, Hints, one_or_more
from pgxframe.io.text import FilePath
from pgxframe.io.writing import whole_file
from pgxframe.progress import counted
from pgxframe.registry import installed
from pgxframe.search.compatibility import check_statistic, check_values, null_refusal, require
from pgxframe.study.parse import build, exact_null
from pgxframe.study.result import Design, Result
from pgxframe.study.saved import DesignLike, load
from pgxframe.trial.scan.follow_up import SecondStage, screened, share_kept, summary
from pgxframe.trial.scan.rows import MarkerResult, Rows
from pgxframe.trial.scan.testing import LEVEL, require_standardised, tested
from pgxframe.trial.workers import Workers


@attrs.frozen(eq=False, kw_only=True)
class Scan(Result):
    """Every marker's test, in the order of the input. A scan that was written as it ran keeps no rows."""

    statistic: Statistic
    null: Null
    sides: int
    notes: tuple[str, ...]
    """How the data were read, and what a design made of them."""
    _blocks: tuple[Rows, ...] = attrs.field(repr=False)

    @property
    def markers(self) -> tuple[MarkerResult, ...]:
        return tuple(self)

    def __iter__(self) -> Iterator[MarkerResult]:
        return (result for block in self._blocks for result in block)

    def __len__(self) -> int:
        return sum(len(block.marker) for block in self._blocks)

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic.to_dict(),
            "null": self.null.to_dict(),
            "sides": self.sides,
            "markers": [attrs.asdict(result) for result in self],
            "notes": list(self.notes),
            "versions": installed().versions([self.statistic, self.null]),
        }

    def write(self, stream: TextIO) -> None:
        """Write tab-separated rows under a header."""
        stream.writelines(block.header() for block in self._blocks[:1])
        stream.writelines(block.text() for block in self._blocks)

    def save(self, path: FilePath) -> None:
        """Write the tab-separated rows, whole or not at all."""
        with whole_file(path) as stream:
            self.write(stream)


@blaming
def scan(
    data: Data | Sequence[Data],
    statistic: str | Mapping[str, Any] | Statistic | None = None,
    *,
    null: str | Mapping[str, Any] | Null | None = None,
    sides: int | None = None,
    markers: str | None = None,
    outcome: str | None = None,
    cases: str | None = None,
    controls: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    phenotypes: Data | None = None,
    design: DesignLike | None = None,
    new_subjects: bool = False,
    output: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Scan:
    """Test each marker, or those whose names match the pattern ``markers``: by default with two-sided MAX3.

    ``data`` is a table of counts or of subjects, a PLINK ``.bed`` file, or VCF or BCF with ``phenotypes``. A screening
    ``design`` gives the test and picks the markers to follow up; with a second file, it tests both stages jointly.
    With ``output``, rows go to that file as they are found, and memory does not grow with the markers.
    """
    plan = None if design is None else load(design)
    criterion, method = _test(statistic, null, sides, plan)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    files = one_or_more(data)
    if not 1 <= len(files) <= (2 if plan else 1) or (new_subjects and len(files) < 2):
        raise DataError("a scan takes one file or, with --design, one for each of two stages.")
    selection = Selection(outcome=outcome, cases=cases, controls=controls)
    first, *later = (open_markers(file, phenotypes, selection, markers, Hints(sheet, encoding)) for file in files)
    second = SecondStage.read(first, later[0], new_subjects) if later else None

    work = functools.partial(_piece, criterion, method, plan, second, output is not None)
    results = workers.map(work, first.pieces, installed().versions([criterion.statistic, method]))
    blocks: list[Rows] = []
    decisions: collections.Counter[str] = collections.Counter()
    with whole_file(output) if output is not None else contextlib.nullcontext() as stream:
        for index, (header, rows, tally) in enumerate(counted(results, first.count, "Testing blocks of markers")):
            decisions.update(tally)
            if isinstance(rows, Rows):
                blocks.append(rows)
            elif stream is not None:
                stream.write(rows if index else header + rows)
        if not decisions.total():
            raise DataError(
                f"no marker of {first.origin} matches {markers!r}." if markers else f"{first.origin} has no markers."
            )
    notes: Iterable[str] = [note for opened in (first, *later) for note in opened.notes]
    notes = dict.fromkeys([*notes, *(summary(plan, second, decisions) if plan else ())])
    return Scan(
        statistic=criterion.statistic, null=method, sides=criterion.sides, notes=tuple(notes), blocks=tuple(blocks)
    )


def _test(statistic: object, null: object, sides: int | None, design: Design | None) -> tuple[Criterion, Null]:
    if design is not None:
        if (statistic, null, sides) != (None, None, None):
            raise StudyError("the design gives the statistic, the null and the sides; leave them out.")
        share_kept(design)
        statistic, null, sides = design.study.statistic, design.study.null, design.study.sides
    if sides not in (1, 2, None):
        raise StudyError(f"sides = {sides!r} is not allowed; it must be 1 or 2.")
    named = null is not None
    criterion = Criterion(
        GenotypeScores.from_counts, build(Statistic, statistic or defaults.SCAN_STATISTIC), sides or 2
    )
    null = null or criterion.statistic.defaults().get("null")
    method = exact_null() if null in (None, defaults.EXACT_NULL) and not named else build(Null, null)
    check_statistic(
        criterion.statistic, lambda wanted: issubclass(GenotypeScores, wanted), criterion.sides, "a table of genotypes"
    )
    typical = Setting(criterion=criterion, h0=GenotypeCounts([""], np.ones((1, 6))).pooled(0), alpha=LEVEL)
    check_values(criterion, typical.h0, "genotype counts")
    require(method, lambda candidate: null_refusal(candidate, typical))
    if method.large_sample or not named:
        require_standardised(criterion.statistic)
    return criterion, method


@blaming
def _piece(
    criterion: Criterion,
    null: Null,
    design: Design | None,
    second: SecondStage | None,
    as_text: bool,
    read: Callable[[], Block],
) -> tuple[str, Rows | str, Mapping[str, int]]:
    """Return the header, a block's rows, and how many of them have each decision."""
    rows = tested(read(), criterion, null) if design is None else screened(read(), criterion, design, second)
    tally = {"": len(rows.marker)} if rows.decision is None else collections.Counter(rows.decision)
    return rows.header(), rows.text() if as_text else rows, tally
