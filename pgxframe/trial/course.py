"""The bounds of the looks taken. Each is found from the data up to its own look, so none ever changes."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.model import Observed
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.stopping import Boundaries, Interim
from pgxframe.contracts.walk import Law, Walk
from pgxframe.errors import PluginError
from pgxframe.search.problem import Problem, Stream
from pgxframe.search.stops import run
from pgxframe.study.result import Design

_NEARLY_ALL = 0.98
"""Groups are never quite as planned, so the planned n with this share of the information ends a study."""


@attrs.frozen(eq=False)
class Course:
    """A study in progress: an entry for each look, real or foreseen."""

    design: Design
    observed: tuple[Observed, ...] = ()
    """The real looks."""
    sizes: tuple[float, ...] = ()
    efficacy: tuple[float, ...] = ()
    futility: tuple[float, ...] = ()
    alpha_spent: tuple[float, ...] = ()
    beta_spent: float = 0.0

    @property
    def bounds(self) -> Boundaries:
        return Boundaries(self.efficacy, self.futility, self.design.binding)

    def setting(self) -> Setting:
        """Return the test, with H0 fitted to the data so far. Nominal levels keep the planned H0 for their scale."""
        study, model = self.design.study, self.design.study.model
        return Setting(
            criterion=study.criterion,
            h0=model.source(model.hypotheses().null) if study.null.nominal_levels else model.fitted_null(self.observed),
            alpha=self.design.level,
            seed=(study.seed, int(Stream.MONITOR)),
            looks=len(self.sizes),
        )

    def planned_setting(self) -> Setting:
        model = self.design.study.model
        return attrs.evolve(self.setting(), h0=model.source(model.hypotheses().null), beta=self.design.beta)

    def null(self) -> Law:
        return self.design.study.null.boundary_law(self.setting())

    def is_final(self, data: Observed) -> bool:
        """Return whether a look has all the information that was planned, or all the subjects of a one-look study."""
        fraction = data.size / self.design.n
        return fraction > 1 - limits.MIN_STEP or (
            data.n >= self.design.n and (fraction >= _NEARLY_ALL or len(self.design.looks) == 1)
        )

    def remaining(self) -> tuple[float, ...]:
        """Return the planned looks still to come. The latest look stands for the planned one nearest to it."""
        planned = self.design.sizes
        halfway = [(before + size) / 2 for before, size in itertools.pairwise((0, *planned[:-1]))]
        return planned[sum(self.sizes[-1] >= size for size in halfway) :]

    def with_look(self, data: Observed, final: bool, defined: bool = True) -> "Course":
        """Return the course with a real look. One with no statistic has no bounds, and spends nothing."""
        taken = attrs.evolve(self, observed=(*self.observed, data))
        return taken.extended([data.size], final) if defined else taken.with_bound(data.size, math.inf)

    def with_bound(self, size: float, efficacy: float, spends: float = 0.0) -> "Course":
        """Return the course with a look whose bound is given."""
        return attrs.evolve(
            self,
            sizes=(*self.sizes, size),
            efficacy=(*self.efficacy, efficacy),
            futility=(*self.futility, -math.inf),
            alpha_spent=(*self.alpha_spent, (0.0, *self.alpha_spent)[-1] + spends),
        )

    def extended(self, more: Sequence[float], final: bool = True) -> "Course":
        """Return the course with the bounds of further looks, of which the last may be the final one."""
        design, study = self.design, self.design.study
        whole = attrs.evolve(self, sizes=(*self.sizes, *more))
        sizes, setting = whole.sizes, whole.setting()
        efficacy, futility, alpha, beta = [*self.efficacy], [*self.futility], [0.0, *self.alpha_spent], self.beta_spent
        nulls = whole.null().follow(sizes, futility if design.binding else [-math.inf] * len(sizes), efficacy)
        h1s = None
        if study.beta_spending is not None and len(more) > final:
            law = study.null.law(whole.planned_setting(), study.model.source(design.alternative))
            h1s = law.follow(sizes, futility, efficacy)
        for look, null in enumerate(nulls):
            last = final and look == len(sizes) - 1
            h1 = next(h1s) if h1s and not last else None
            if look < len(self.sizes):
                continue
            low, high = study.stopping.revise(
                self._interim(sizes[: look + 1], last, setting, null, h1, alpha[-1], beta)
            )
            futility.append(low := -math.inf if last else min(low, high))
            efficacy.append(high)
            alpha.append(alpha[-1] + (null.above(high) if high < math.inf else 0.0))
            if alpha[-1] > 1.02 * max(design.level, design.alpha_attained):
                raise PluginError(
                    f"stopping {study.stopping.name!r} would spend {alpha[-1]:.3g} by look {look + 1}, "
                    "above the level; "
                    "revise must return (futility, efficacy), and pass a fixed bound through interim.within_level."
                )
            beta += h1.below(low) if h1 and low > -math.inf else 0.0
        return Course(design, self.observed, sizes, tuple(efficacy), tuple(futility), tuple(alpha[1:]), beta)

    def _interim(
        self,
        sizes: tuple[float, ...],
        final: bool,
        setting: Setting,
        null: Walk,
        h1: Walk | None,
        alpha: float,
        beta: float,
    ) -> Interim:
        design, study = self.design, self.design.study
        fraction = 1.0 if final else sizes[-1] / design.n
        level = design.level if study.stopping.keeps_level() else max(design.level, design.alpha_attained)
        spent = planned_spending(design)
        missed = list(itertools.accumulate(design.under_h1.stop_futility))
        return Interim(
            sizes=sizes,
            final=final,
            planned_sizes=design.sizes,
            planned=design.boundaries,
            setting=setting,
            null=null,
            h1=h1,
            alpha_allowance=_left(self._allowed(study.alpha_spending, fraction, level, spent, study.sides), alpha),
            alpha_left=_left(level, alpha),
            beta_allowance=_left(self._allowed(study.beta_spending, fraction, design.beta or 0.0, missed, 1), beta),
        )

    def _allowed(
        self, rule: Spending | None, fraction: float, total: float, planned: Sequence[float], sides: int
    ) -> float:
        """Return the error allowed by now: by the spending function, or else at the pace of the planned looks."""
        fractions = [n / self.design.n for n in self.design.sizes]
        if rule is not None and not rule.rivals():
            return rule.allowed(fraction, total, fractions, sides)
        return float(np.interp(fraction, [0, *fractions], [0, *planned[:-1], total]))

    def p_value(self, value: float) -> float:
        """Return the stagewise p-value: an earlier rejection, or a larger value at this look, is more extreme."""
        law, bounds = self.null(), self.bounds.enforced()
        *_, walk = law.follow(self.sizes, bounds.futility, bounds.efficacy)
        return min((0.0, *self.alpha_spent)[-2] + walk.above(value) or law.resolution(), 1.0)


def planned_spending(design: Design) -> list[float]:
    """Return the α that a design's bounds spend by each look. A discrete test attains less than nominal levels do."""
    if not design.study.null.nominal_levels:
        return [look.alpha_spent for look in design.looks]
    law = design.study.null.boundary_law(Problem(design.study).setting(design.level))
    return list(itertools.accumulate(run(law, design.sizes, design.boundaries.enforced()).efficacy))


def _left(allowed: float, spent: float) -> float:
    return allowed - spent if allowed > spent * (1 + 1e-7) else 0.0
