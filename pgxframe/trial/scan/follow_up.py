"""A screening study: which markers go on to the second stage, and the joint test of both stages."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.summaries import GenotypeScores
from pgxframe.contracts.walk import Law
from pgxframe.errors import DataError, StudyError
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import Block, Markers
from pgxframe.limits import MIN_STEP
from pgxframe.search.problem import Problem
from pgxframe.study.result import Design
from pgxframe.trial.scan.rows import Rows
from pgxframe.trial.scan.testing import tested

_UNNAMED = ("", "?", "0", ".")


def share_kept(design: Design) -> float:
    """Return the share of null markers that a design follows up, refusing one that is no screening design."""
    first = design.looks[0]
    if len(design.looks) != 2 or first.futility is None or first.efficacy is not None:
        raise StudyError("a scan needs a screening design: two looks, with only a futility stop at the first.")
    if design.study.model.summariser(GenotypeScores) is None:
        raise StudyError(f"a scan needs the design of a genetic study, not of model {design.study.model.name!r}.")
    if design.study.null.nominal_levels:
        return _nominal_law(design).start(1, 1).above(first.futility)
    return 1 - design.under_h0.stop_futility[0]


def _nominal_law(design: Design) -> Law:
    return design.study.null.boundary_law(Problem(design.study).setting(design.level))


@attrs.frozen(eq=False)
class SecondStage:
    """The second file's markers, by name."""

    origin: str
    markers: dict[str, tuple[Array, str, str] | None]
    """The counts, the effect allele and the other; None for a name that occurs twice."""
    cumulative: bool

    @classmethod
    def read(cls, first: Markers, second: Markers, new_subjects: bool) -> "SecondStage":
        cumulative = not new_subjects
        if first.subjects is not None and second.subjects is not None:
            shared = first.subjects.keys() & second.subjects.keys()
            differing = sorted(name for name in shared if first.subjects[name] != second.subjects[name])
            if differing and not new_subjects:
                raise DataError(
                    f"subject {differing[0]} has one outcome in {first.origin} and another in {second.origin}; correct "
                    "it, or give --new-subjects if the second stage numbers its subjects afresh."
                )
            if shared and not differing and (new_subjects or len(shared) < len(first.subjects)):
                raise DataError(
                    f"{second.origin} has {len(shared):,} of the {len(first.subjects):,} subjects of {first.origin}; "
                    f"it must have {'none, so rename its own' if new_subjects else 'all of them, or none'}."
                )
            cumulative = bool(shared) and not new_subjects
        markers: dict[str, tuple[Array, str, str] | None] = {}
        for block in (piece() for piece in second.pieces):
            for name, counts, effect, other in zip(
                block.names, block.counts, block.effect_alleles, block.other_alleles, strict=True
            ):
                markers[name] = None if name in markers else (counts, effect, other)
        return cls(second.origin, markers, cumulative)

    def joint(self, block: Block, row: int) -> Array | str:
        """Return both stages' counts of the first stage's effect allele, or why there are none."""
        name = block.names[row]
        if (found := self.markers.get(name)) is None:
            return f"{'twice in' if name in self.markers else 'absent from'} the second stage"
        counts, *theirs = found
        ours = [block.effect_alleles[row], block.other_alleles[row]]
        if set(ours) != {""} or set(theirs) != {""}:
            named = [allele for allele in theirs if allele not in _UNNAMED]
            if not named or not set(named) <= set(ours):
                return "its alleles differ between the stages"
            if theirs.index(named[0]) != ours.index(named[0]):
                counts = counts[[2, 1, 0, 5, 4, 3]]
        if self.cumulative and not counts.any():
            return "it has no calls in the second stage"
        if self.cumulative and (counts < block.counts[row]).any():
            raise DataError(
                f"{self.origin} has fewer subjects with a genotype of {name} than the first stage; "
                "if it holds only the second stage's subjects, give --new-subjects."
            )
        return counts if self.cumulative else counts + block.counts[row]


def screened(block: Block, criterion: Criterion, design: Design, second: SecondStage | None) -> Rows:
    """Return the first stage's rows, with those of the markers followed up replaced by their joint tests."""
    keep, null = share_kept(design), design.study.null
    rows = tested(block, criterion, null)
    decisions = ["follow up" if kept else "drop" for kept in (rows.p <= keep).tolist()]
    if second is None:
        return attrs.evolve(rows, decision=decisions)
    counts, p, notes = block.counts.copy(), rows.p.copy(), dict(block.notes)
    for row in np.flatnonzero(rows.p <= keep).tolist():
        joint = second.joint(block, row)
        found = joint if isinstance(joint, str) else _joint_p(np.array([counts[row], joint]), criterion, design)
        if isinstance(found, str):
            notes[row] = f"first stage only: {found}"
        else:
            counts[row], p[row] = joint, found
            decisions[row] = "significant" if found <= design.level else "not significant"
    missing = np.where((counts == block.counts).all(axis=1), block.missing, np.nan)
    return attrs.evolve(
        tested(attrs.evolve(block, counts=counts, notes=notes, missing=missing), criterion, null),
        p=p,
        decision=decisions,
    )


def _joint_p(counts: Array, criterion: Criterion, design: Design) -> float | str:
    """Return the chance under H0 of being followed up and then doing at least as well."""
    looks = GenotypeCounts(["", ""], counts)
    groups = looks.group_sizes()
    first, last = (4 * groups.prod(axis=1) / groups.sum(axis=1)).tolist()
    if last - first < MIN_STEP * last:
        return "the second stage adds no information"
    observed = {
        size: (int(cases), int(controls)) for size, (cases, controls) in zip((first, last), groups, strict=True)
    }
    setting = Setting(
        criterion=criterion, h0=attrs.evolve(looks.pooled(1), observed=observed), alpha=design.level, looks=2
    )
    null = design.study.null
    law = _nominal_law(design) if null.nominal_levels else null.boundary_law(setting)
    walk, value = law.start(first, last), float(criterion.values(counts)[1])
    if exact := null.exact_p_values(criterion, GenotypeTables.from_counts(counts[1:])):
        value = walk.spend_above(min(float(exact.p[0]), 1 - 1e-9))[0]
    low = math.nextafter(walk.spend_above(share_kept(design))[0], -math.inf) if design.binding else -math.inf
    return max(walk.advance(low, math.inf, last).above(value), law.resolution())


def summary(design: Design, second: SecondStage | None, decisions: dict[str, int]) -> Iterator[str]:
    """Yield sentences about what the design made of the markers."""
    total, planned = sum(decisions.values()), design.tests or design.study.tests
    yield (
        f"{total - decisions.get('drop', 0):,} of {total:,} markers have p at most {share_kept(design):.4g} "
        "at the first stage, and are followed up."
    )
    if second is not None:
        held = "both stages" if second.cumulative else "only new subjects"
        yield f"{second.origin} was read as holding {held}; the joint n should be near the design's {design.n:,}."
        yield f"Significant, with a joint p at most {design.level:.3g}: {decisions.get('significant', 0):,}."
        if waiting := decisions.get("follow up"):
            yield f"{waiting:,} could not be tested jointly; their notes say why."
    if design.study.effect_allele:
        yield "The design's effect_allele is for monitoring one marker; a scan counts each marker's minor allele."
    if total > planned:
        yield (
            f"The design shares alpha among {planned:,} tests, fewer than the markers, "
            "so the overall level is not kept."
        )
