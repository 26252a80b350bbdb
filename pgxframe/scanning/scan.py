"""The scan: open the file, test it block by block, and keep or write the rows."""

import collections
import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import attrs
import numpy as np

from pgxframe import defaults
from pgxframe.contracts.model import Selection
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.summaries import CaseControlCounts, GenotypeScores
from pgxframe.errors import DataError, StudyError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import Block, Markers, Request
from pgxframe.io.markers.opening import files_of, marker_source
from pgxframe.io.tables import Data, Hints, one_or_more, read_table
from pgxframe.io.text import FilePath
from pgxframe.io.writing import require_writable, whole_file
from pgxframe.plugin_errors import naming_plugins
from pgxframe.progress import counted
from pgxframe.registry import installed
from pgxframe.scanning.follow_up import require_scannable, screened, summary
from pgxframe.scanning.rows import MarkerResult, Rows
from pgxframe.scanning.second_stage import SecondStage
from pgxframe.scanning.testing import LEVEL, require_standardised, tested
from pgxframe.search.compatibility import check_statistic, check_values, null_refusal, require
from pgxframe.study.parse import build, exact_null
from pgxframe.study.result import Design, Result
from pgxframe.study.saved import DesignLike, load
from pgxframe.workers.pool import Workers


@attrs.frozen(eq=False, kw_only=True)
class Scan(Result):
    """Every marker's test, in the order of the input. A scan that was written as it ran keeps no rows."""

    statistic: Statistic
    null: Null
    sides: int
    notes: tuple[str, ...]
    """How the data were read, and what a design made of them."""
    untested: Mapping[str, int] = attrs.field(factory=dict)
    """How many markers have no p-value, by reason."""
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
            "untested": dict(self.untested),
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


@naming_plugins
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
    """Test each marker for association with a binary outcome.

    Parameters
    ----------
    data
        A table of counts or of subjects, a PLINK ``.bed`` file, or VCF or BCF. With a design, one for each stage.
    statistic, null, sides
        The test. Default: two-sided MAX3, with p-values within 10% of the exact ones wherever they are small.
    markers
        A pattern, such as ``rs12*``, that the markers' names must match.
    outcome, cases, controls
        The column of outcomes and the codes of its two groups, where they are not usual ones.
    sheet, encoding
        A workbook's sheet, and the code page of text that is not Unicode.
    phenotypes
        A table of identifiers and outcomes, for a genome-wide file.
    design
        A screening design, which gives the test, picks the markers to follow up, and tests two stages jointly.
    new_subjects
        Whether the second file holds only the second stage's subjects, where identifiers cannot tell.
    output
        A file to which rows go as they are found, so that memory does not grow with the markers.
    jobs, scheduler
        So many local processes, or the address of a Dask scheduler. The numbers do not depend on them.

    Returns
    -------
    Scan
        It is a ``DataError`` if no marker has genotypes to test or, with ``output``, if none gets a p-value.

    Examples
    --------
    >>> counts = {"case_0": 30, "case_1": 50, "case_2": 20, "control_0": 50, "control_1": 40, "control_2": 10}
    >>> (marker,) = pgxframe.scan(counts, "trend", null="gaussian")
    >>> round(marker.statistic, 3), round(marker.p, 4)
    (3.038, 0.0024)
    """
    plan = None if design is None else load(design)
    criterion, method = _test(statistic, null, sides, plan)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    files = one_or_more(data)
    if not 1 <= len(files) <= (2 if plan else 1) or (new_subjects and len(files) < 2):
        raise DataError("a scan takes one file or, with --design, one for each of two stages.")
    if output is not None:
        require_writable(output, inputs(files, phenotypes, design))
    hints = Hints(sheet, encoding)
    request = Request(
        selection=Selection(outcome=outcome, cases=cases, controls=controls),
        hints=hints,
        phenotypes=None if phenotypes is None else read_table(phenotypes, "the phenotypes", hints),
        pattern=markers,
    )
    with contextlib.ExitStack() as cleanup:
        stages, second = _opened(files, request, new_subjects, cleanup)
        first = stages[0]
        work = functools.partial(_piece, criterion, method, plan, second, output is not None)
        results = workers.map(work, first.pieces, installed().versions([criterion.statistic, method]))
        cleanup.callback(results.close)
        stream = None if output is None else cleanup.enter_context(whole_file(output))
        blocks, tally = _gathered(counted(results, first.count, "Testing blocks of markers"), stream)
        if not tally.markers:
            raise DataError(
                f"no marker of {first.origin} matches {markers!r}." if markers else f"{first.origin} has no markers."
            )
        # A caller who gets the rows can read why a marker with genotypes has no test.
        if output is not None or not tally.with_genotypes:
            require_tested(tally.markers, tally.untested)
    notes = [*(note for stage in stages for note in stage.notes), tally.sentence()]
    if plan is not None:
        notes += summary(plan, second, tally.decisions, tally.most_subjects)
    return Scan(
        statistic=criterion.statistic,
        null=method,
        sides=criterion.sides,
        notes=tuple(dict.fromkeys(notes)),
        untested=dict(tally.untested.most_common()),
        blocks=tuple(blocks),
    )


def _opened(
    files: Sequence[Data], request: Request, new_subjects: bool, cleanup: contextlib.ExitStack
) -> tuple[list[Markers], SecondStage | None]:
    """Return each file's markers, and what the second adds to the first."""
    sources = [marker_source(file, request, cleanup) for file in files]
    stages = [source(request) for source in sources]
    if request.phenotypes is not None and not any(stage.takes_phenotypes for stage in stages):
        raise DataError(f"--phenotypes goes with .bed, VCF and BCF files; {stages[0].origin} holds its own outcomes.")
    if len(stages) == 1:
        return stages, None
    return stages, SecondStage.read(
        stages[0], stages[1], new_subjects, lambda only: sources[1](attrs.evolve(request, only=only))
    )


def _gathered(
    results: Iterable[tuple[str, Rows | str, "_Tally"]], stream: TextIO | None
) -> tuple[list[Rows], "_Tally"]:
    """Return the blocks of rows, having written those that came as text, and what became of all the markers."""
    blocks, tally = [], _Tally()
    for index, (header, rows, more) in enumerate(results):
        tally.add(more)
        if isinstance(rows, Rows):
            blocks.append(rows)
        elif stream is not None:
            stream.write(rows if index else header + rows)
    return blocks, tally


def inputs(files: Iterable[Data], phenotypes: Data | None, design: DesignLike | None) -> list[FilePath]:
    """Return every file that a scan reads, and so must not write."""
    others = [given for given in (phenotypes, design) if isinstance(given, str | os.PathLike)]
    return [*(path for file in files for path in files_of(file)), *others]


def require_tested(markers: int, untested: Mapping[str, int]) -> None:
    """Refuse a scan in which no marker has a p-value."""
    if markers == sum(untested.values()):
        raise DataError(f"no marker could be tested. {_not_tested(untested)}")


def _not_tested(untested: Mapping[str, int]) -> str:
    reasons = "; ".join(f"{reason} ({count:,})" for reason, count in collections.Counter(untested).most_common())
    return f"Not tested: {reasons}."


@attrs.define
class _Tally:
    """What became of some markers."""

    markers: int = 0
    with_genotypes: int = 0
    most_subjects: int = 0
    untested: collections.Counter[str] = attrs.field(factory=collections.Counter)
    decisions: collections.Counter[str] = attrs.field(factory=collections.Counter)

    def add(self, other: "_Tally") -> None:
        self.markers += other.markers
        self.with_genotypes += other.with_genotypes
        self.most_subjects = max(self.most_subjects, other.most_subjects)
        self.untested += other.untested
        self.decisions += other.decisions

    def sentence(self) -> str:
        tested = f"Tested {self.markers - self.untested.total():,} of {self.markers:,} markers."
        return f"{tested} {_not_tested(self.untested)}" if self.untested else tested


def _test(statistic: object, null: object, sides: int | None, design: Design | None) -> tuple[Criterion, Null]:
    if design is not None:
        if (statistic, null, sides) != (None, None, None):
            raise StudyError("the design gives the statistic, the null and the sides; leave them out.")
        require_scannable(design)
        statistic, null, sides = design.study.statistic, design.study.null, design.study.sides
    if sides not in (1, 2, None):
        raise StudyError(f"sides = {sides!r} is not allowed; it must be 1 or 2.")
    named = null is not None
    criterion = Criterion(
        GenotypeScores.from_counts, build(Statistic, statistic or defaults.SCAN_STATISTIC), sides or 2
    )
    check_statistic(
        criterion.statistic,
        lambda wanted: issubclass(CaseControlCounts, wanted),
        criterion.sides,
        "a table of genotypes",
    )
    if not named and not _has_own_p_values(criterion):
        null = criterion.statistic.defaults().get("null")
    method = exact_null() if null in (None, defaults.EXACT_NULL) and not named else build(Null, null)
    typical = Setting(criterion=criterion, h0=GenotypeCounts([""], np.ones((1, 6))).pooled(0), alpha=LEVEL)
    check_values(criterion, typical.h0, "genotype counts")
    require(method, lambda candidate: null_refusal(candidate, typical))
    if method.large_sample or not named:
        require_standardised(criterion.statistic)
    return criterion, method


def _has_own_p_values(criterion: Criterion) -> bool:
    table = np.full((1, 6), 100.0)
    return (
        criterion.statistic.p_values(criterion.summarise(table), criterion.values(table), criterion.sides) is not None
    )


@naming_plugins
def _piece(
    criterion: Criterion,
    null: Null,
    design: Design | None,
    second: SecondStage | None,
    as_text: bool,
    read: Callable[[], Block],
) -> tuple[str, Rows | str, _Tally]:
    """Return the header, a block's rows, and what became of its markers."""
    rows = tested(read(), criterion, null) if design is None else screened(read(), criterion, design, second)
    tally = _Tally(
        markers=len(rows.marker),
        with_genotypes=int((rows.n > 0).sum()),
        most_subjects=int(rows.n.max(initial=0)),
        untested=rows.untested(),
        decisions=collections.Counter(rows.decision or ()),
    )
    return rows.header(), rows.text() if as_text else rows, tally
