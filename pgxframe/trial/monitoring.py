"""Following a real study, look by look. Nothing is remembered between calls."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.model import Observed, Selection
from pgxframe.contracts.null import Estimate, Setting, Stopped
from pgxframe.contracts.stopping import Boundaries, Interim
from pgxframe.contracts.table import Table
from pgxframe.contracts.walk import Walk
from pgxframe.errors import DataError
from pgxframe.io.tables import Data, read_table
from pgxframe.search.problem import Stream
from pgxframe.study.result import Design, Result, finite
from pgxframe.study.saved import DesignLike, load

Decision = Literal["continue", "efficacy", "futility"]

_NEARLY_ALL = 0.98
"""Groups are never quite as planned, so the planned n with this share of the information ends a study."""


@attrs.frozen(kw_only=True)
class MonitoredLook:
    """One real analysis."""

    n: float
    fraction: float
    """The information observed, over that planned for the last look."""
    statistic: float | None
    efficacy: float | None
    futility: float | None
    alpha_spent: float
    decision: Decision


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
    design: DesignLike, looks: Data | Sequence[Data], *, final: bool = False, marker: str | None = None
) -> Monitoring:
    """Return the decision after the looks so far, each a file or mapping of all the data up to then.

    ``final`` declares the last of them to be the study's last, which spends all the α that is left.
    """
    design = load(design)
    given = [looks] if isinstance(looks, str | os.PathLike | Mapping) else list(looks)
    if not 1 <= len(given) <= limits.MAX_LOOKS:
        raise DataError(f"monitor takes the data of 1 to {limits.MAX_LOOKS} looks, not {len(given)}.")
    tables = [read_table(data, f"look {look}") for look, data in enumerate(given, start=1)]
    observed = design.study.model.read(tables, Selection(marker=marker))
    _check_growth(tables, observed)
    course = _Course(design)
    for data in observed:
        if course.take(data, final and data is observed[-1]) != "continue":
            break
    notes = tuple(dict.fromkeys(note for data in observed for note in data.notes))
    found = Monitoring(design=design, looks=tuple(course.looks), notes=notes)
    if found.decision != "continue":
        found = attrs.evolve(found, p_value=course.p_value(), inference=course.estimate())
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


class _Course:
    """The bounds of the looks taken. Each is found from the data up to its own look, so none ever changes."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.observed: list[Observed] = []
        self.looks: list[MonitoredLook] = []
        self.bounds = Boundaries((), (), design.binding)
        self.spent = 0.0

    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(data.size for data in self.observed)

    def setting(self) -> Setting:
        study = self.design.study
        return Setting(
            criterion=study.criterion,
            h0=study.model.fitted_null(self.observed),
            alpha=self.design.level,
            seed=(study.seed, int(Stream.MONITOR)),
        )

    def walks(self) -> Iterator[Walk]:
        bounds = self.bounds.enforced()
        law = self.design.study.null.boundary_law(self.setting())
        return law.follow(self.sizes, bounds.futility, bounds.efficacy)

    def take(self, data: Observed, final: bool) -> Decision:
        design, study = self.design, self.design.study
        self.observed.append(data)
        fraction = data.size / design.n
        final = final or fraction > 1 - limits.MIN_STEP or (data.n >= design.n and fraction >= _NEARLY_ALL)
        value = float(study.criterion.values(data.totals[None])[0])
        low, high = -math.inf, math.inf
        if not math.isnan(value):
            *_, walk = self.walks()
            allowed = self._allowed(1.0 if final else fraction)
            interim = Interim(
                look=len(self.looks),
                size=data.size,
                final=final,
                planned_sizes=design.sizes,
                planned=design.boundaries,
                criterion=study.criterion,
                null=walk,
                alpha_allowance=allowed - self.spent if allowed > self.spent * (1 + 1e-7) else 0.0,
            )
            low, high = study.stopping.revise(interim)
            self.spent += walk.above(high) if high < math.inf else 0.0
        low = -math.inf if final else low
        self.bounds = Boundaries((*self.bounds.efficacy, high), (*self.bounds.futility, low), design.binding)
        decision: Decision = "efficacy" if value >= high else "futility" if final or value <= low else "continue"
        self.looks.append(
            MonitoredLook(
                n=int(data.n) if float(data.n).is_integer() else data.n,
                fraction=fraction,
                statistic=finite(value),
                efficacy=finite(high),
                futility=finite(low),
                alpha_spent=self.spent,
                decision=decision,
            )
        )
        return decision

    def _allowed(self, fraction: float) -> float:
        design, study = self.design, self.design.study
        planned = [n / design.n for n in design.sizes]
        if study.stopping.spends_alpha:
            return study.spending.allowed(fraction, design.level, planned, study.sides)
        total = design.level if study.stopping.keeps_level() else max(design.level, design.alpha_attained)
        spent = [look.alpha_spent for look in design.looks[:-1]]
        return float(np.interp(fraction, [0, *planned], [0, *spent, total]))

    def p_value(self) -> float | None:
        """Return the stagewise p-value: an earlier rejection, or a larger value at this look, is more extreme."""
        value = self.looks[-1].statistic
        if value is None:
            return None
        *_, walk = self.walks()
        earlier = self.looks[-2].alpha_spent if len(self.looks) > 1 else 0.0
        replicates = self.design.study.null.boundary_law(self.setting()).replicates
        floor = 1 / replicates if replicates else limits.MIN_PROBABILITY
        return min(earlier + walk.above(value) or floor, 1.0)

    def estimate(self) -> Estimate | None:
        if self.looks[-1].statistic is None:
            return None
        stopped = Stopped(sizes=self.sizes, boundaries=self.bounds.enforced(), totals=self.observed[-1].totals)
        return self.design.study.null.estimate(self.setting(), stopped)


def _cautions(course: _Course, found: Monitoring, given: int) -> Iterator[str]:
    design, study, last = found.design, found.design.study, found.looks[-1]
    setting = course.setting()
    for number, look in enumerate(found.looks, start=1):
        if look.statistic is None:
            yield f"At look {number} the data have no variance, so there is no statistic and no alpha is spent."
    if study.null.large_sample and (sparse := study.model.sparse(setting.h0, course.sizes[-1])):
        yield f"At look {len(found.looks)} {sparse}, so the large-sample bound and p-value are doubtful."
    if given > len(found.looks):
        yield f"The study stopped at look {len(found.looks)}, so the later data were not analysed."
    if last.decision == "continue" and (len(found.looks) >= len(design.looks) or last.n >= design.n):
        yield (
            f"This look has {last.fraction:.1%} of the planned information, so it counts as an interim look; "
            "if it is the last, say so with --final."
        )
    if found.p_value is not None:
        replicates = study.null.boundary_law(setting).replicates
        if replicates and found.p_value * replicates < 10:
            yield f"The p-value is too small for {replicates:,} replicates to resolve; take it as a rough limit."
        elif found.p_value <= limits.MIN_PROBABILITY:
            yield f"The p-value is below {limits.MIN_PROBABILITY:g}, the smallest that can be computed."
