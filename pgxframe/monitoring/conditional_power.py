"""What may become of a study at an interim look: its conditional power, and the size that would raise it."""

import bisect
import functools
import math
from typing import Literal

import attrs
import numpy as np

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.null import Origin
from pgxframe.contracts.source import Source
from pgxframe.contracts.stopping import Boundaries
from pgxframe.contracts.walk import Law
from pgxframe.errors import StudyError
from pgxframe.monitoring.real_bounds import RealBounds
from pgxframe.roots import find_root
from pgxframe.search.stops import run
from pgxframe.study.record import DEFAULT_POWER

Basis = Literal["observed", "planned"]
_DRAWS = 4000
_MOST_GROWTH = 4


@attrs.frozen(kw_only=True)
class Reestimate:
    """A new size, chosen at an interim look."""

    n: int
    """As in a design, sizes count subjects who come as planned, in their groups and their follow-up."""
    more: int
    """What is needed beyond the worth of the data so far."""
    sizes: tuple[int, ...]
    """The looks still to come."""
    effect: float
    """The effect that the rest of the study is sized for."""
    conditional_power: float
    target: float


@attrs.frozen(eq=False)
class ConditionalPower:
    """The rest of a study, from its latest look, if the planned looks that remain come on time."""

    course: RealBounds
    components: Array

    @functools.cached_property
    def _ahead(self) -> RealBounds:
        return self.course.extended(self.course.remaining())

    def _origin(self, pace: float = 1.0) -> Origin:
        data = self.course.observed[-1]
        totals = data.totals if data.extendable and data.size == self.course.sizes[-1] else None
        return Origin(n=self.course.sizes[-1], components=self.components, totals=totals, pace=pace, tables=data.tables)

    def _source(self, effect: float) -> Source:
        """Return how the later subjects arise at an effect, with the genotype frequencies seen so far."""
        return self.course.design.study.model.fitted_source(self.course.observed, effect)

    def _onward(self, effect: float, pace: float = 1.0, rough: bool = True) -> Law | None:
        study, setting = self.course.design.study, self._ahead.planned_setting()
        if study.null.nominal_levels:
            setting = attrs.evolve(setting, rough=rough)
        else:
            setting = attrs.evolve(setting, h0=self._source(study.model.hypotheses().null))
        return study.null.onward(setting, self._source(effect), self._origin(pace))

    @functools.cached_property
    def _onward_under_h0(self) -> Law | None:
        study, setting = self.course.design.study, self._ahead.setting()
        if study.null.nominal_levels:
            return self._onward(study.model.hypotheses().null, rough=False)
        return study.null.onward(setting, setting.h0, self._origin())

    def _later(self, bounds: Boundaries) -> tuple[tuple[float, ...], Boundaries]:
        done = len(self.course.sizes)
        return self._ahead.sizes[done:], Boundaries(bounds.efficacy[done:], bounds.futility[done:])

    def power(self, effect: float, pace: float = 1.0) -> float | None:
        """Return the chance of going on to reject H0, with futility stops obeyed; None if the null cannot say."""
        law = self._onward(effect, pace)
        return None if law is None else min(run(law, *self._later(self._ahead.bounds)).reject, 1.0)

    def final_bound(self, n: float) -> float:
        """Return the bound of one last look, at any size, that keeps the conditional chance of a false rejection."""
        if (law := self._onward_under_h0) is None:
            name = self.course.design.study.null.name
            raise StudyError(f"null {name!r} gives no conditional law, so the size cannot be changed.")
        return law.start(n, n).spend_above(self._conditional_error)[0]

    @functools.cached_property
    def _conditional_error(self) -> float:
        law = self._onward_under_h0
        return run(law, *self._later(self._ahead.bounds.enforced())).reject if law else 0.0

    def observed_effect(self) -> float:
        """Return the effect whose expected components lie level with those observed, along the way from H0 to H1."""
        design, n = self.course.design, self.course.sizes[-1]
        scale = design.study.model.hypotheses()
        gap = design.alternative - scale.null

        def expected(share: float) -> Array:
            source = self._source(scale.null + share * gap)
            if moments := source.moments():
                return design.study.criterion.components(n * moments.mean[None])
            drawn = source.extend(source.empty(_DRAWS), 0, n, np.random.default_rng(0))
            return design.study.criterion.components(drawn.mean(axis=0)[None])

        if not gap:
            raise StudyError("the design assumes no effect, so it gives no direction in which to re-estimate the size.")
        way = expected(1) - expected(0)
        low, high = sorted((limit - scale.null) / gap for limit in (scale.low, scale.high))
        share = find_root(
            lambda x: float(np.nansum((expected(x) - self.components) * way) / np.nansum(way**2)),
            1.0,
            low=max(low, -1e3) * (1 - 1e-6),
            high=min(high, 1e3) * (1 - 1e-6),
            tolerance=1e-6,
        )
        effect = scale.null + share * gap
        return round(effect / scale.step) * scale.step if scale.step else effect

    def reestimate(self, basis: Basis, target: float | None, max_n: int | None) -> Reestimate:
        """Return the smallest size, from the planned one to ``max_n``, whose conditional power reaches the target."""
        design, study, now = self.course.design, self.course.design.study, self.course.sizes[-1]
        effect = design.alternative if basis == "planned" else self.observed_effect()
        target = target or study.power or DEFAULT_POWER
        if max_n is not None and max_n < design.n:
            raise StudyError(
                f"max_n = {max_n:,} is below the planned n = {design.n:,}; re-estimation only adds subjects."
            )
        most = min(max_n or _MOST_GROWTH * design.n, study.model.source(effect).largest() or math.inf)

        @functools.cache
        def power(n: int) -> float:
            if study.null.large_sample:
                found = self.power(effect, (n - now) / (design.n - now))
            else:
                law = self._onward(effect)
                found = None if law is None else law.start(n, n).above(self.final_bound(n))
            if found is None:
                raise StudyError(
                    f"null {study.null.name!r} gives no conditional power, so the size cannot be re-estimated."
                )
            return found

        candidates = range(design.n, int(most))
        n = design.n + (
            power(design.n) < target and bisect.bisect_left(candidates, True, key=lambda n: power(n) >= target)
        )
        # More subjects only lower the power when the effect points the wrong way.
        n = n if power(n) > power(design.n) else design.n
        later = self.course.remaining() if study.null.large_sample else (design.n,)
        sizes = tuple(round(now + (size - now) * (n - now) / (design.n - now)) for size in later)
        return Reestimate(
            n=n, more=math.ceil(n - now), sizes=sizes, effect=effect, conditional_power=power(n), target=target
        )
