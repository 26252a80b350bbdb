"""A scan's opened files, and how each block of the first becomes rows: at one look, or by a design."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

import attrs

from pgxframe.contracts.model import Selection
from pgxframe.errors import DataError
from pgxframe.io.markers.block import Block, Markers, Request
from pgxframe.io.markers.opening import as_looks, marker_source
from pgxframe.io.tables import Data
from pgxframe.scanning import follow_up
from pgxframe.scanning.choosing import Choice
from pgxframe.scanning.rows import Rows
from pgxframe.scanning.second_stage import SecondStage
from pgxframe.scanning.summary import Tally
from pgxframe.scanning.testing import Filters, Test
from pgxframe.study.parse import exact_null
from pgxframe.study.result import Design


@attrs.frozen(eq=False)
class Plan:
    files: Sequence[Markers]
    test: Test
    rows: Callable[[Block], Rows]
    """It may be sent to other processes."""
    design: Design | None = None
    outcome_of_design: Callable[[Tally], Iterator[str]] = lambda _: iter(())

    @classmethod
    def opened(
        cls,
        data: Sequence[Data],
        request: Request,
        choice: Choice,
        filters: Filters,
        design: Design | None,
        new_subjects: bool,
        cleanup: contextlib.ExitStack,
    ) -> "Plan":
        looks = as_looks(data)
        _require_looks(len(looks), design, new_subjects)
        sources = [marker_source(look, request, cleanup) for look in looks]
        files = [sources[0](request)]
        if (cohort := files[0].cohort) is not None:
            request = attrs.evolve(request, model=lambda _: cohort.model)
        files += [source(request) for source in sources[1:]]
        if request.phenotypes is not None and not any(file.takes_phenotypes for file in files):
            raise DataError(
                f"--phenotypes goes with .bed, VCF and BCF files, and tables with no outcome; {files[0].origin} holds "
                "its own outcomes."
            )
        criterion, null = choice.test(files[0])
        if len({file.cohort is None or file.cohort.outcomes.cases is not None for file in files}) > 1:
            raise DataError("a table of counts can be joined only to a binary outcome with no covariates.")
        test = Test(
            criterion=criterion,
            null=null,
            outcomes=None if cohort is None else cohort.outcomes,
            is_genome=files[0].is_genome,
            filters=filters,
        )
        if design is None:
            return cls(files, test, test.rows)

        def reopen(look: int, only: frozenset[int]) -> Markers:
            return sources[look](attrs.evolve(request, only=only))

        if follow_up.is_screening(design) and test.is_of_counts and not any(file.dosages for file in files):
            return cls._screening(files, test, design, new_subjects, reopen)
        return cls._sequential(files, test, design, request, new_subjects, reopen)

    @classmethod
    def _screening(
        cls,
        files: Sequence[Markers],
        test: Test,
        design: Design,
        new_subjects: bool,
        reopen: Callable[[int, frozenset[int]], Markers],
    ) -> "Plan":
        second = SecondStage.read(files[0], files[1], new_subjects, functools.partial(reopen, 1)) if files[1:] else None
        rows = functools.partial(follow_up.screened, test=test, design=design, second=second)
        return cls(
            files,
            test,
            rows,
            design,
            lambda tally: follow_up.summary(design, second, tally.decisions, tally.most_subjects),
        )

    @classmethod
    def _sequential(
        cls,
        files: Sequence[Markers],
        test: Test,
        design: Design,
        request: Request,
        new_subjects: bool,
        reopen: Callable[[int, frozenset[int]], Markers],
    ) -> "Plan":
        from pgxframe.scanning.later_looks import later_looks
        from pgxframe.scanning.sequential import Sequential

        # A null that was chosen for the planned allele may be wrong for a rarer one.
        if "null" in design.study.defaulted and (test.null.large_sample or test.null.nominal_levels):
            test = attrs.evolve(test, null=exact_null())
        if len(files) > 1 and files[0].cohort is not None and not files[0].is_genome:
            # A table is in memory anyway, and its markers are compared with the later looks' before they are tested.
            files = [attrs.evolve(files[0], pieces=list(files[0].pieces)), *files[1:]]
        later = later_looks(files, request, new_subjects, reopen)
        sequential = Sequential(design, test, later)
        fitted = [test.outcomes, *(look.outcomes for look in later)]
        is_planned = files[0].cohort is not None and files[0].cohort.model is design.study.model
        sizes = [outcomes.size for outcomes in fitted if outcomes and is_planned]
        return cls(files, test, sequential.rows, design, lambda tally: sequential.summary(tally.decisions, sizes))

    def notes(self, tally: Tally, selection: Selection) -> Iterator[str]:
        """Yield how the data were read, and what became of the markers."""
        for file in self.files:
            yield from file.notes
        yield from _about_alleles(tally, selection, self.files[0])
        yield from tally.sentences(with_inflation=len(self.files) == 1)
        if (design := self.design) is None:
            return
        yield from self.outcome_of_design(tally)
        if len(design.looks) > 1:
            yield "The estimates do not allow for the looks, so those of the markers that were picked are too large."
        if design.study.effect_allele and not (selection.effect_allele or selection.allele_functions):
            yield "The design's effect_allele is for monitoring one marker; a scan counts each marker's minor allele."
        if tally.markers > (planned := design.tests or design.study.tests):
            yield (
                f"The design shares alpha among {planned:,} tests, fewer than the markers, "
                "so the overall level is not kept."
            )


def _require_looks(looks: int, design: Design | None, new_subjects: bool) -> None:
    if not 1 <= looks <= (len(design.looks) if design else 1) or (new_subjects and looks < 2):
        most = f", of which this design has {len(design.looks)}" if design else ""
        raise DataError(f"a scan takes one file or, with --design, one for each look so far{most}.")


def _about_alleles(tally: Tally, selection: Selection, file: Markers) -> Iterator[str]:
    """Refuse alleles to count that no marker has, and say how many markers they did not apply to."""
    functions = selection.allele_functions
    if functions is None and not selection.effect_allele:
        return
    what = (
        f"star alleles of a gene that {functions.origin} lists"
        if functions
        else f"the allele {selection.effect_allele}"
    )
    if not tally.asked_for:
        raise DataError(f"no marker of {file.origin} has {what}.")
    if others := tally.markers - tally.asked_for:
        yield f"Rows of markers without {what}, which count their own alleles: {others:,}."
