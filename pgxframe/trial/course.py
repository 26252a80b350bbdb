"""The bounds of the looks taken. Each is found from the data up to its own look, so none ever changes."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.model import Observed
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.stopping import Boundaries, Interim
from pgxframe.contracts.walk import Law, Walk
from pgxframe.search.problem import Stream
from pgxframe.study.result import Design, finite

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
    conditional_power: float | None = None
    """At an interim look, the chance of going on to reject H0 if the planned effect is true."""


@attrs.define(eq=False)
class Course:
    """A study in progress."""

    design: Design
    observed: list[Observed] = attrs.field(factory=list)
    looks: list[MonitoredLook] = attrs.field(factory=list)
    efficacy: list[float] = attrs.field(factory=list)
    futility: list[float] = attrs.field(factory=list)
    alpha_spent: float = 0.0
    beta_spent: float = 0.0

    @property
    def sizes(self) -> tuple[float, ...]:
        return tuple(data.size for data in self.observed)

    @property
    def bounds(self) -> Boundaries:
        return Boundaries(self.efficacy, self.futility, self.design.binding)

    def setting(self) -> Setting:
        study = self.design.study
        return Setting(
            criterion=study.criterion,
            h0=study.model.fitted_null(self.observed),
            alpha=self.design.level,
            seed=(study.seed, int(Stream.MONITOR)),
            looks=len(self.observed),
        )

    def null(self) -> Law:
        return self.design.study.null.boundary_law(self.setting())

    def _here(self, law: Law, bounds: Boundaries) -> Walk:
        *_, walk = law.follow(self.sizes, bounds.futility, bounds.efficacy)
        return walk

    def _under_h1(self) -> Walk | None:
        study, model = self.design.study, self.design.study.model
        if study.beta_spending is None:
            return None
        planned = attrs.evolve(self.setting(), h0=model.source(model.hypotheses().null), beta=self.design.beta)
        return self._here(study.null.law(planned, model.source(self.design.alternative)), self.bounds)

    def is_final(self, data: Observed) -> bool:
        """Return whether a look has all the information that was planned."""
        fraction = data.size / self.design.n
        return fraction > 1 - limits.MIN_STEP or (data.n >= self.design.n and fraction >= _NEARLY_ALL)

    def take(self, data: Observed, value: float, final: bool) -> Decision:
        """Add a look at which the statistic has this value, and return its decision."""
        self.observed.append(data)
        low, high = (-math.inf, math.inf) if math.isnan(value) else self._revised(final)
        self.futility.append(low)
        self.efficacy.append(high)
        decision: Decision = "efficacy" if value >= high else "futility" if final or value <= low else "continue"
        self.looks.append(
            MonitoredLook(
                n=int(data.n) if float(data.n).is_integer() else float(data.n),
                fraction=float(data.size / self.design.n),
                statistic=finite(value),
                efficacy=finite(high),
                futility=finite(low),
                alpha_spent=self.alpha_spent,
                decision=decision,
            )
        )
        return decision

    def _revised(self, final: bool) -> tuple[float, float]:
        design, study = self.design, self.design.study
        fraction = 1.0 if final else self.sizes[-1] / design.n
        level = design.level if study.stopping.keeps_level() else max(design.level, design.alpha_attained)
        alpha = self._allowed(
            study.alpha_spending, fraction, level, [look.alpha_spent for look in design.looks], study.sides
        )
        missed = list(itertools.accumulate(design.under_h1.stop_futility))
        beta = self._allowed(study.beta_spending, fraction, design.beta or 0.0, missed, 1)
        null, h1 = self._here(self.null(), self.bounds.enforced()), None if final else self._under_h1()
        low, high = study.stopping.revise(
            Interim(
                sizes=self.sizes,
                final=final,
                planned_sizes=design.sizes,
                planned=design.boundaries,
                setting=self.setting(),
                null=null,
                h1=h1,
                alpha_allowance=_left(alpha, self.alpha_spent),
                alpha_left=_left(level, self.alpha_spent),
                beta_allowance=_left(beta, self.beta_spent),
            )
        )
        low = -math.inf if final else min(low, high)
        self.alpha_spent += null.above(high) if high < math.inf else 0.0
        self.beta_spent += h1.below(low) if h1 and low > -math.inf else 0.0
        return low, high

    def _allowed(
        self, rule: Spending | None, fraction: float, total: float, planned: Sequence[float], sides: int
    ) -> float:
        """Return the error allowed by now: by the spending function, or else at the pace of the planned looks."""
        fractions = [n / self.design.n for n in self.design.sizes]
        if rule is not None and not rule.rivals():
            return rule.allowed(fraction, total, fractions, sides)
        return float(np.interp(fraction, [0, *fractions], [0, *planned[:-1], total]))

    def p_value(self) -> float | None:
        """Return the stagewise p-value: an earlier rejection, or a larger value at this look, is more extreme."""
        value = self.looks[-1].statistic
        if value is None:
            return None
        law = self.null()
        earlier = self.looks[-2].alpha_spent if len(self.looks) > 1 else 0.0
        return min(earlier + self._here(law, self.bounds.enforced()).above(value) or law.resolution(), 1.0)


def _left(allowed: float, spent: float) -> float:
    return allowed - spent if allowed > spent * (1 + 1e-7) else 0.0
