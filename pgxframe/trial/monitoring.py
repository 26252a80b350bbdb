"""Following a real study, look by look. Nothing is remembered between calls."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from pgxframe import limits
from pgxframe.contracts.model import Observed, Selection
from pgxframe.contracts.null import Estimate, Stopped
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError
from pgxframe.io.tables import Data, read_table
from pgxframe.study.result import Design, Result
from pgxframe.study.saved import DesignLike, load
from pgxframe.trial.course import Course, Decision, MonitoredLook


@attrs.frozen(kw_only=True)
class Monitoring(Result):
    """The looks so far and, once the study has stopped, inference that allows for the design."""

    design: Design
    looks: tuple[MonitoredLook, ...]
    p_value: float | None = None
    inference: Estimate | None = None
    notes: tuple[str, ...] = ()
    """How the data were read."""
    warnings: tuple[str, ...] = ()

    @property
    def decision(self) -> Decision:
        return self.looks[-1].decision

    @property
    def estimate(self) -> float | None:
        return self.inference.value if self.inference else None

    @property
    def interval(self) -> tuple[float, float] | None:
        return self.inference.interval if self.inference else None

    def to_dict(self) -> dict[str, Any]:
        found = self.inference
        return {
            "looks": [attrs.asdict(look) for look in self.looks],
            "decision": self.decision,
            "p_value": self.p_value,
            "estimate": self.estimate,
            "interval": list(found.interval) if found else None,
            "confidence": found.confidence if found else None,
            "estimand": found.estimand if found else None,
            "method": found.method if found else None,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "versions": self.design.study.versions(),
        }


def monitor(
    design: DesignLike,
    looks: Data | Sequence[Data],
    *,
    final: bool = False,
    marker: str | None = None,
    outcome: str | None = None,
    effect_allele: str | None = None,
    cases: str | None = None,
    controls: str | None = None,
) -> Monitoring:
    """Return the decision after the looks so far, each a file or mapping of all the data up to then.

    ``final`` declares the last of them to be the study's last, which spends all the α that is left.
    """
    design = load(design)
    given = [looks] if isinstance(looks, str | os.PathLike | Mapping) else list(looks)
    if not 1 <= len(given) <= limits.MAX_LOOKS:
        raise DataError(f"monitor takes the data of 1 to {limits.MAX_LOOKS} looks, not {len(given)}.")
    tables = [read_table(data, f"look {look}") for look, data in enumerate(given, start=1)]
    observed = design.study.model.read(
        tables, Selection(marker=marker, outcome=outcome, effect_allele=effect_allele, cases=cases, controls=controls)
    )
    _check_growth(tables, observed)
    course = Course(design)
    for data in observed:
        value = float(design.study.criterion.values(data.totals[None])[0])
        if course.take(data, value, course.is_final(data) or (final and data is observed[-1])) != "continue":
            break
    notes = tuple(dict.fromkeys(note for data in observed for note in data.notes))
    found = Monitoring(design=design, looks=tuple(course.looks), notes=notes)
    if found.decision != "continue":
        stopped = Stopped(sizes=course.sizes, boundaries=course.bounds.enforced(), totals=course.observed[-1].totals)
        estimate = None if course.looks[-1].statistic is None else design.study.null.estimate(course.setting(), stopped)
        found = attrs.evolve(found, p_value=course.p_value(), inference=estimate)
    return attrs.evolve(found, warnings=tuple(_cautions(course, found, len(observed))))


def _check_growth(tables: Sequence[Table], observed: Sequence[Observed]) -> None:
    if not observed[0].size > 0:
        raise DataError(f"{tables[0].origin} holds no information yet; wait for more data.")
    for look in range(1, len(observed)):
        before, now = observed[look - 1].size, observed[look].size
        if now - before < limits.MIN_STEP * now * (1 - 1e-9):
            change = "less" if now < before else "no more" if now == before else "hardly more"
            raise DataError(
                f"{tables[look].origin} holds {change} information than {tables[look - 1].origin} "
                f"({now:.6g} against {before:.6g}); give the looks in order, each with all the data so far, "
                f"and at least {limits.MIN_STEP:.2%} apart."
            )


def _cautions(course: Course, found: Monitoring, given: int) -> Iterator[str]:
    design, study, last = found.design, found.design.study, found.looks[-1]
    setting = course.setting()
    yield from study.model.doubts(study.statistic)
    for number, look in enumerate(found.looks, start=1):
        if look.statistic is None:
            yield f"At look {number} the data have no variance, so there is no statistic and no alpha is spent."
    rough = study.null.large_sample or (found.inference and found.inference.large_sample)
    if rough and (sparse := study.model.sparse(setting.h0, course.sizes[-1])):
        what = "bound and p-value are" if study.null.large_sample else "interval is"
        yield f"At look {len(found.looks)} {sparse}, so the large-sample {what} doubtful."
    if given > len(found.looks):
        yield f"The study stopped at look {len(found.looks)}, so the later data were not analysed."
    if last.decision == "continue" and (len(found.looks) >= len(design.looks) or last.n >= design.n):
        yield (
            f"This look has {last.fraction:.1%} of the planned information, so it counts as an interim look; "
            "if it is the last, say so with --final."
        )
    if found.p_value is not None:
        least = study.null.boundary_law(setting).resolution()
        if found.p_value < 10 * least:
            yield f"Null {study.null.name!r} cannot resolve a p-value below {10 * least:.2g}; take it as a rough limit."
