"""A screening study of cases and controls: which markers go on, and the joint test of both stages."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from pgxframe import tolerances
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.walk import Law
from pgxframe.io.counts import GenotypeCounts
from pgxframe.io.markers.block import Block
from pgxframe.limits import MIN_STEP
from pgxframe.scanning.rows import Rows
from pgxframe.scanning.second_stage import SecondStage
from pgxframe.scanning.testing import Filters, Test
from pgxframe.search.problem import Problem
from pgxframe.study.result import Design

_OFF_PLAN = 0.1


def is_screening(design: Design) -> bool:
    """Return whether a design has two looks, with only a futility stop at the first."""
    first = design.looks[0]
    return len(design.looks) == 2 and first.futility is not None and first.efficacy is None


def share_kept(design: Design) -> float:
    """Return the share of null markers that a screening design follows up."""
    if design.study.null.nominal_levels:
        return _nominal_law(design).start(1, 1).above(design.boundaries.futility[0])
    return 1 - design.under_h0.stop_futility[0]


def _nominal_law(design: Design) -> Law:
    return design.study.null.boundary_law(Problem(design.study).setting(design.level))


def screened(block: Block, test: Test, design: Design, second: SecondStage | None) -> Rows:
    """Return the first stage's rows, with those of the markers followed up replaced by their joint tests."""
    keep, rows = share_kept(design), test.rows(block)
    decisions = ["follow up" if kept else "drop" for kept in (rows.p <= keep).tolist()]
    if second is None:
        return attrs.evolve(rows, decision=decisions)
    counts, p, notes = block.counts.copy(), rows.p.copy(), dict(block.notes)
    for row in np.flatnonzero(rows.p <= keep).tolist():
        joint = second.joint(block, row)
        found = joint if isinstance(joint, str) else _joint_p(np.array([counts[row], joint]), test.criterion, design)
        if isinstance(found, str):
            notes[row] = f"first stage only: {found}"
        else:
            counts[row], p[row] = joint, found
            decisions[row] = "significant" if found <= design.level else "not significant"
    followed = np.flatnonzero(
        (counts != block.counts).any(axis=1) | [notes.get(row) != block.notes.get(row) for row in range(len(p))]
    )
    missing = np.where((counts == block.counts).all(axis=1), block.missing, np.nan)
    both = attrs.evolve(block, counts=counts, notes=notes, missing=missing).only(followed.tolist())
    joint_rows = attrs.evolve(test, filters=Filters()).rows(both)
    return attrs.evolve(rows.with_rows(followed.tolist(), joint_rows), p=p, decision=decisions)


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
        value = walk.spend_above(min(float(exact.p[0]), 1 - tolerances.ROUNDING))[0]
    low = math.nextafter(walk.spend_above(share_kept(design))[0], -math.inf) if design.binding else -math.inf
    return max(walk.advance(low, math.inf, last).above(value), law.resolution())


def summary(design: Design, second: SecondStage | None, decisions: dict[str, int], joint_n: int) -> Iterator[str]:
    """Yield sentences about what the design made of the markers."""
    total = sum(decisions.values())
    yield (
        f"{total - decisions.get('drop', 0):,} of {total:,} markers have p at most {share_kept(design):.4g} "
        "at the first stage, and are followed up."
    )
    if second is not None:
        held = "both stages" if second.cumulative else "only new subjects"
        yield f"{second.origin} was read as holding {held}."
        if abs(joint_n / design.n - 1) > _OFF_PLAN:
            yield (
                f"The stages together have {joint_n:,} subjects, but the design has {design.n:,}; check that none is "
                "counted twice, or left out."
            )
        yield f"Significant, with a joint p at most {design.level:.3g}: {decisions.get('significant', 0):,}."
        if waiting := decisions.get("follow up"):
            yield f"{waiting:,} could not be tested jointly; their notes say why."
