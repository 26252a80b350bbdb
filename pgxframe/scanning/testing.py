"""From a block of markers to their rows: statistics, p-values, estimates and notes."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import Null
from pgxframe.contracts.outcomes import Outcomes
from pgxframe.contracts.parameters import parameter
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.summaries import ratio
from pgxframe.io.markers.block import NOT_TESTED, Block
from pgxframe.scanning.equilibrium import equilibrium_p
from pgxframe.scanning.findings import Findings
from pgxframe.scanning.of_counts import tests_of_counts
from pgxframe.scanning.rows import Rows

_FITTED_BELOW = 0.001
"""In a genome file, a marker whose p is above this keeps its one-step estimate."""


@attrs.frozen
class Filters:
    """Which markers are not worth testing."""

    min_frequency: float | None = parameter(None, at_least=0, at_most=0.5, help="Of the minor allele.")
    max_missing: float | None = parameter(None, at_least=0, at_most=1, help="The share of subjects with no call.")
    min_hwe_p: float | None = parameter(None, at_least=0, at_most=1, help="Of the test of Hardy-Weinberg proportions.")

    def failures(self, frequency: Array, missing: Array, hwe_p: Array) -> dict[int, str]:
        """Return why each marker that fails a filter does. One that lacks the figure passes."""
        minor, found = np.minimum(frequency, 1 - frequency).round(12), dict[int, str]()
        for figure, fails, limit, why in (
            (hwe_p, np.less, self.min_hwe_p, "Hardy-Weinberg p below"),
            (minor, np.less, self.min_frequency, "minor allele frequency below"),
            (missing, np.greater, self.max_missing, "share of missing calls above"),
        ):
            if limit is not None:
                found |= dict.fromkeys(np.flatnonzero(fails(figure, limit)).tolist(), f"{why} {limit:g}")
        return found


@attrs.frozen(eq=False, kw_only=True)
class Test:
    """The one-look test of any block of a file."""

    criterion: Criterion
    null: Null
    outcomes: Outcomes | None
    """None for a table of counts."""
    is_genome: bool
    filters: Filters = attrs.field(factory=Filters)

    @property
    def is_of_counts(self) -> bool:
        return self.outcomes is None or self.outcomes.cases is not None

    def rows(self, block: Block) -> Rows:
        pooled = block.counts[:, :3] + block.counts[:, 3:]
        founders = pooled if self.is_of_counts else block.counts[:, :3].copy()
        frequency, missing = ratio(founders[:, 1] / 2 + founders[:, 2], founders.sum(axis=1)), block.missing.copy()
        frequency[list(block.not_alleles)] = np.nan
        founders = founders.copy()
        founders[[*block.dosages, *block.not_alleles]] = 0
        hwe_p = equilibrium_p(founders)
        for row, why in self.filters.failures(frequency, missing, hwe_p).items():
            block.set_aside(row, why)
        for row in block.dosages if self.filters.min_hwe_p is not None else ():
            block.notes.setdefault(row, "Hardy-Weinberg proportions were not checked")
        found = self._findings(block)
        return Rows(
            marker=block.names,
            effect_allele=block.effect_alleles,
            n=np.rint(np.where(block.counts.any(axis=1), found.n, pooled.sum(axis=1))).astype(np.int64),
            statistic=found.values,
            p=np.clip(found.p, found.floor, 1),
            note=self._notes(block, found),
            other_allele=block.other_alleles,
            chromosome=block.chromosomes,
            position=block.positions,
            allele_frequency=frequency,
            missing=missing,
            hwe_p=hwe_p,
            estimate=found.estimate,
            se=found.se,
            mode=found.mode.tolist(),
            method=found.method.tolist(),
            fit=np.where(np.isnan(found.estimate), "", found.fit).tolist(),
        )

    def _findings(self, block: Block) -> Findings:
        fitted_below = _FITTED_BELOW if self.is_genome else np.inf
        rows = np.flatnonzero(block.counts.any(axis=1))
        if self.is_of_counts:
            counts, rows = block.counts.copy(), np.intersect1d(rows, list(block.dosages)).astype(np.intp)
            counts[rows] = 0
            found = tests_of_counts(counts, self.criterion, self.null, fitted_below)
        else:
            found = Findings.blank(len(block.names))
        if len(rows):
            from pgxframe.scanning.of_outcomes import tests_of_outcomes

            assert self.outcomes is not None
            found.put(rows, tests_of_outcomes(block, rows, self.outcomes, self.criterion, self.null, fitted_below))
        return found

    def _notes(self, block: Block, found: Findings) -> list[str]:
        pooled, groups = block.counts[:, :3] + block.counts[:, 3:], block.counts.reshape(-1, 2, 3).sum(axis=2)
        lacks_group = groups == 0 if self.is_of_counts else np.tile(~groups.any(axis=1, keepdims=True), 2)
        rows, undefined = np.arange(len(pooled)), np.isnan(found.values)
        has_dosages, has_no_alleles = (np.isin(rows, list(each)) for each in (block.dosages, block.not_alleles))
        flags = np.column_stack(
            [pooled == 0, lacks_group, undefined, found.p <= found.floor, has_dosages, has_no_alleles]
        )
        codes = flags @ (1 << np.arange(flags.shape[1]))
        texts = {
            code: "; ".join(_clauses([bool(code >> bit & 1) for bit in range(flags.shape[1])]))
            for code in set(codes.tolist())
        }
        notes = [texts[code] for code in codes.tolist()]
        for row, doubt in found.notes.items():
            notes[row] = f"{notes[row]}; {doubt}" if notes[row] else doubt
        for row, note in block.notes.items():
            notes[row] = note if note.startswith(NOT_TESTED) or not notes[row] else f"{note}; {notes[row]}"
        return notes


def _clauses(flags: Sequence[bool]) -> Iterator[str]:
    *nobody, no_cases, no_controls, undefined, floored, has_dosages, has_no_alleles = flags
    absent = [copies for copies in range(3) if nobody[copies]]
    if no_cases or no_controls:
        yield "no genotypes" if no_cases and no_controls else "no cases" if no_cases else "no controls"
    elif len(absent) == 2:
        yield "monomorphic" if 1 in absent or has_no_alleles else "everyone is heterozygous"
    elif undefined:
        yield "the statistic has no variance"
    else:
        if has_dosages:
            yield "dosages"
        elif absent and not has_no_alleles:
            yield f"nobody has {absent[0]} {'copy' if absent[0] == 1 else 'copies'}"
        if floored:
            yield "p is an upper limit"
