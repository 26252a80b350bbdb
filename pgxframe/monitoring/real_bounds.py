"""The bounds of the looks taken. Each is found from the data up to its own look, so none ever changes."""

import itertools
import math
from collections.abc import Sequence

import attrs

from pgxframe import limits
from pgxframe.contracts.model import Observed
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.stopping import Boundaries, Interim
from pgxframe.contracts.walk import Law
from pgxframe.errors import PluginError
from pgxframe.monitoring.planned_errors import PlannedErrors
from pgxframe.search.problem import Stream
from pgxframe.study.result import Design

_NEARLY_ALL = 0.98
"""Groups are never quite as planned, so the planned n with this share of the information ends a study."""
_OVERSPENT = 1.02
"""So many times the level is more than numerical error, or a simulation's."""


@attrs.frozen(eq=False)
class RealBounds:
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

    def with_look(self, data: Observed, final: bool, defined: bool = True) -> "RealBounds":
        """Return the course with a real look. One with no statistic has no bounds, and spends nothing."""
        taken = attrs.evolve(self, observed=(*self.observed, data))
        return taken.extended([data.size], final) if defined else taken.with_bound(data.size, math.inf)

    def with_bound(self, size: float, efficacy: float, spends: float = 0.0) -> "RealBounds":
        """Return the course with a look whose bound is given."""
        return attrs.evolve(
            self,
            sizes=(*self.sizes, size),
            efficacy=(*self.efficacy, efficacy),
            futility=(*self.futility, -math.inf),
            alpha_spent=(*self.alpha_spent, (0.0, *self.alpha_spent)[-1] + spends),
        )

    def extended(self, more: Sequence[float], final: bool = True) -> "RealBounds":
        """Return the course with the bounds of further looks, of which the last may be the final one."""
        design, study, errors = self.design, self.design.study, PlannedErrors(self.design)
        whole = attrs.evolve(self, sizes=(*self.sizes, *more))
        sizes, setting = whole.sizes, whole.setting()
        efficacy, futility, alpha, beta = [*self.efficacy], [*self.futility], [0.0, *self.alpha_spent], self.beta_spent
        nulls = whole.null().follow(sizes, futility if design.binding else [-math.inf] * len(sizes), efficacy)
        h1s = None
        adds_an_interim = len(more) > 1 or not final
        if adds_an_interim and self._spends_beta():
            law = study.null.law(whole.planned_setting(), study.model.source(design.alternative))
            h1s = law.follow(sizes, futility, efficacy)
        for look, null in enumerate(nulls):
            last = final and look == len(sizes) - 1
            h1 = next(h1s) if h1s and not last else None
            if look < len(self.sizes):
                continue
            interim = Interim(
                sizes=sizes[: look + 1],
                final=last,
                planned_sizes=design.sizes,
                planned=design.boundaries,
                setting=setting,
                null=null,
                h1=h1,
                alpha_allowance=_left(errors.alpha_allowed(sizes[look], last), alpha[-1]),
                alpha_left=_left(errors.level, alpha[-1]),
                beta_allowance=_left(errors.beta_allowed(sizes[look]), beta),
            )
            low, high = self._revised(interim, errors)
            futility.append(low)
            efficacy.append(high)
            alpha.append(alpha[-1] + (null.above(high) if high < math.inf else 0.0))
            beta += h1.below(low) if h1 and low > -math.inf else 0.0
            is_the_protocols = interim.as_planned and high == design.boundaries.efficacy[look]
            if alpha[-1] > alpha[-2] and self.overspends(alpha[-1]) and not is_the_protocols:
                raise PluginError(
                    f"stopping {study.stopping.name!r} would spend {alpha[-1]:.3g} by look {look + 1}, above the "
                    "level; revise must return (futility, efficacy), and pass a fixed bound through "
                    "interim.within_level."
                )
        return RealBounds(design, self.observed, sizes, tuple(efficacy), tuple(futility), tuple(alpha[1:]), beta)

    def overspends(self, alpha: float) -> bool:
        """Return whether so much α is clearly more than the design has."""
        design = self.design
        return alpha > _OVERSPENT * max(design.level, design.alpha_attained) and (
            alpha > _OVERSPENT * PlannedErrors(design).level
        )

    def _spends_beta(self) -> bool:
        study = self.design.study
        has_futility = any(look.futility is not None for look in self.design.looks)
        return study.beta_spending is not None or (has_futility and study.stopping.paces_futility)

    def _revised(self, interim: Interim, errors: PlannedErrors) -> tuple[float, float]:
        """Return the rule's futility and efficacy bounds, without those that the study leaves out at such a look."""
        study = self.design.study
        low, high = study.stopping.revise(interim)
        if interim.final:
            return -math.inf, high
        look = errors.nearest_interim(interim.sizes[-1])
        if study.efficacy_looks is not None and (look is None or look + 1 not in study.efficacy_looks):
            high = math.inf
        if study.futility_looks is not None and (look is None or look + 1 not in study.futility_looks):
            low = -math.inf
        return min(low, high), high

    def p_value(self, value: float) -> float:
        """Return the stagewise p-value: an earlier rejection, or a larger value at this look, is more extreme."""
        law, bounds = self.null(), self.bounds.enforced()
        *_, walk = law.follow(self.sizes, bounds.futility, bounds.efficacy)
        spent_earlier = self.alpha_spent[-2] if len(self.sizes) > 1 else 0.0
        p_value = spent_earlier + walk.above(value)
        return min(p_value, 1.0) if p_value > 0 else law.resolution()


def _left(allowed: float, spent: float) -> float:
    return allowed - spent if allowed > spent * (1 + 1e-7) else 0.0
