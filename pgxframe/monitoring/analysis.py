"""Taking a study's looks one by one: as they come, or after its size was changed."""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.model import Observed
from pgxframe.contracts.stopping import Boundaries
from pgxframe.monitoring.conditional_power import ConditionalPower
from pgxframe.monitoring.nominal import Judgement, judged
from pgxframe.monitoring.real_bounds import RealBounds
from pgxframe.study.result import Design, finite

Decision = Literal["continue", "efficacy", "futility"]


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
    exact_p: float | None = None
    """The p-value of this look alone, given the margins: what a null with nominal levels judges. Under a large-sample
    null it is given at the latest look, if that null's own is small and more than 10% off."""
    nominal_level: float | None = None
    """Under a null with nominal levels, the largest ``exact_p`` that rejects H0."""


@attrs.frozen(eq=False, slots=False)
class Analysis:
    """A study just after a look."""

    course: RealBounds
    components: Array
    final: bool = False
    resized: "Analysis | None" = None
    """The look at which the size was changed, once this one comes after it."""
    slope: float = math.nan
    """How fast a single component rises with its estimand."""
    earlier: tuple[Judgement, ...] = ()

    @classmethod
    def before(cls, design: Design) -> "Analysis":
        return cls(RealBounds(design), np.zeros(0))

    @functools.cached_property
    def judgement(self) -> Judgement:
        return judged(self.course, float(self.course.design.study.criterion.combine(self.components[None])[0]))

    @property
    def value(self) -> float:
        return self.judgement.value

    @property
    def bounds(self) -> Boundaries:
        """The bounds of the looks so far, on the statistic's own scale."""
        looks = (*self.earlier, self.judgement)
        return Boundaries(
            [look.efficacy for look in looks], [look.futility for look in looks], self.course.design.binding
        )

    @property
    def decision(self) -> Decision:
        if self.value >= self.judgement.efficacy:
            return "efficacy"
        return "futility" if self.final or self.value <= self.judgement.futility else "continue"

    def _history(self) -> tuple[Judgement, ...]:
        return (*self.earlier, self.judgement) if self.course.sizes else ()

    def outlook(self) -> ConditionalPower:
        return ConditionalPower(self.course, self.components)

    def measured(self, totals: Array) -> tuple[Array, float]:
        """Return the components of some totals, and the root of the information about their estimand."""
        criterion = self.course.design.study.criterion
        estimand = criterion.statistic.estimand(criterion.summarise(totals[None]))
        return criterion.components(totals[None])[0], math.sqrt(estimand.information[0]) if estimand else math.nan

    def next(self, data: Observed, final: bool) -> "Analysis":
        """Return the next look, whose bounds follow the information observed."""
        components, slope = self.measured(data.totals)
        final = final or self.course.is_final(data)
        course = self.course.with_look(data, final, defined=not np.isnan(components).all())
        return Analysis(course, components, final, slope=slope, earlier=self._history())

    def next_resized(self, data: Observed, final: bool) -> "Analysis":
        """Return the next look of a study whose size was changed at this look or before.

        Under a large-sample law, each stage's own components are combined with the planned weights (Cui, Hung and
        Wang). Under any other, one last look keeps the conditional chance of a false rejection.
        """
        course, resized = self.course, self.resized or self
        if not course.design.study.null.large_sample:
            last = course.with_bound(
                data.size, self.outlook().final_bound(data.size), course.design.level - course.alpha_spent[-1]
            )
            last, (components, slope) = (
                attrs.evolve(last, observed=(*course.observed, data)),
                self.measured(data.totals),
            )
            return Analysis(last, components, True, resized, slope, self._history())
        planned = course.remaining()
        size = planned[-1] if final else planned[0]
        added, slope = self._added(course.observed[-1], data)
        old, new = math.sqrt(course.sizes[-1] / size), math.sqrt(1 - course.sizes[-1] / size)
        components = old * np.nan_to_num(self.components) + new * np.nan_to_num(added)
        components[np.isnan(self.components) & np.isnan(added)] = np.nan
        final = size == planned[-1]
        course = attrs.evolve(course, observed=(*course.observed, data)).extended([size], final)
        return Analysis(course, components, final, resized, old * self.slope + new * slope, self._history())

    def _added(self, before: Observed, after: Observed) -> tuple[Array, float]:
        """Return the components and slope of the subjects between two looks."""
        if after.extendable:
            return self.measured(after.totals - before.totals)
        (first, had), (both, has) = self.measured(before.totals), self.measured(after.totals)
        old, new = (had, has) if has > had else (math.sqrt(before.size), math.sqrt(after.size))
        root = math.sqrt(new**2 - old**2)
        return (both * new - np.nan_to_num(first) * old) / root, root if has > had else math.nan

    def record(self, overruled: bool = False) -> MonitoredLook:
        course, data = self.course, self.course.observed[-1]
        power = None
        if not (self.final or self.decision == "efficacy" or math.isnan(self.value)):
            start = self.resized.course.sizes[-1] if self.resized else 0.0
            power = self.outlook().power(course.design.alternative, (data.size - start) / (course.sizes[-1] - start))
        return MonitoredLook(
            n=int(data.n) if float(data.n).is_integer() else float(data.n),
            fraction=float(data.size / course.design.n),
            statistic=finite(self.value),
            efficacy=finite(self.judgement.efficacy),
            futility=finite(self.judgement.futility),
            alpha_spent=course.alpha_spent[-1],
            decision="continue" if overruled else self.decision,
            conditional_power=power,
            exact_p=self.judgement.p,
            nominal_level=self.judgement.nominal_level,
        )
