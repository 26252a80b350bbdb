"""The innermost step of the search: bounds and chances of stopping at one point."""

import enum
import math
from collections.abc import Sequence

import attrs

from pgxframe.contracts.null import Setting
from pgxframe.contracts.objective import Performance
from pgxframe.contracts.stopping import Boundaries, Plan, Stopping
from pgxframe.contracts.walk import Law
from pgxframe.errors import PluginError
from pgxframe.roots import probit
from pgxframe.study.record import Study, whole
from pgxframe.study.result import expected_size


class Stream(enum.IntEnum):
    """Independent sets of random numbers, so that what is reported never steered the search."""

    BOUNDS = 0
    SEARCH = 1
    REPORT_H0 = 2
    REPORT_H1 = 3
    MONITOR = 4
    SIMULATE_H0 = 5
    SIMULATE_H1 = 6


@attrs.frozen
class Point:
    """Everything that the searcher may vary."""

    sizes: tuple[float, ...]
    effect: float
    alpha: float
    rough: bool = False

    @property
    def n(self) -> float:
        return self.sizes[-1]

    @property
    def fractions(self) -> tuple[float, ...]:
        return tuple(size / self.n for size in self.sizes)

    def resized(self, n: float) -> "Point":
        """Return the point with the same timing and another last size."""
        return attrs.evolve(self, sizes=tuple(fraction * n for fraction in self.fractions))

    def rounded(self) -> "Point":
        """Return the point at whole sizes, with at least one subject in each stage."""
        sizes: list[int] = []
        for look, size in enumerate(self.sizes, start=1):
            room = whole(self.n) - (len(self.sizes) - look)
            # Sizes are products of fractions, so one that should be a half may fall just short of it.
            sizes.append(min(max(whole(size * (1 + 1e-13)), sizes[-1] + 1 if sizes else 1), room))
        return attrs.evolve(self, sizes=tuple(sizes))


@attrs.frozen
class Stops:
    """The chance of stopping at each look. Ending without a rejection counts as futility."""

    efficacy: tuple[float, ...]
    futility: tuple[float, ...]
    standard_error: float | None

    @property
    def reject(self) -> float:
        return sum(self.efficacy)

    @property
    def probit(self) -> float:
        """The chance of rejecting on the probit scale, from whichever tail is smaller."""
        return probit(self.reject) if self.reject < 0.999 else -probit(sum(self.futility))

    def expected(self, sizes: Sequence[float]) -> float:
        return expected_size(sizes, [a + b for a, b in zip(self.efficacy, self.futility, strict=True)])


def run(law: Law, sizes: Sequence[float], bounds: Boundaries) -> Stops:
    """Take a law through the boundaries."""
    efficacy, futility, second_moment = [], [], 0.0
    for look, walk in enumerate(law.follow(sizes, bounds.futility, bounds.efficacy)):
        low, high = bounds.futility[look], bounds.efficacy[look]
        efficacy.append(walk.above(high) if high < math.inf else 0.0)
        if look == len(sizes) - 1:
            futility.append(walk.short_of(high))
        else:
            futility.append(walk.below(min(low, math.nextafter(high, -math.inf))) if low > -math.inf else 0.0)
        if law.replicates and high < math.inf:
            second_moment += walk.second_moment(high)
    if not all(0 <= chance < math.inf for chance in efficacy + futility):
        raise PluginError(f"the law {type(law).__qualname__} gave probabilities of {efficacy + futility}.")
    error = math.sqrt(max(second_moment - sum(efficacy) ** 2, 0) / law.replicates) if law.replicates else None
    return Stops(tuple(efficacy), tuple(futility), error)


class Problem:
    """A study's components, with the laws that have been built for them."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.stopping: Stopping = study.stopping
        self.power = study.power
        self.criterion = study.criterion
        self.hypotheses = study.model.hypotheses()
        self.h0 = study.model.source(self.hypotheses.null)
        self._laws: dict[float | None, Law] = {}

    def setting(self, alpha: float, stream: Stream = Stream.BOUNDS, rough: bool = False) -> Setting:
        beta = None if self.power is None else 1 - self.power
        seed = (self.study.seed, int(stream))
        return Setting(criterion=self.criterion, h0=self.h0, alpha=alpha, beta=beta, seed=seed, rough=rough)

    def law(self, point: Point, effect: float | None, stream: Stream) -> Law:
        """Return the law at an effect, or for None the law that sets the efficacy bounds."""
        if effect in self._laws:
            return self._laws[effect]
        setting, null = self.setting(point.alpha, stream, point.rough), self.study.null
        if effect is None:
            law = null.boundary_law(setting)
        else:
            law = null.law(setting, self.h0 if effect == self.hypotheses.null else self.study.model.source(effect))
        if law.replicates is None:
            # Equal laws become one object, which can then reuse its own work.
            law = self._laws[effect] = next((known for known in self._laws.values() if known == law), law)
        return law

    def is_smooth(self, point: Point) -> bool:
        return self.law(point, None, Stream.BOUNDS).smooth and self.law(point, point.effect, Stream.SEARCH).smooth

    def boundaries(self, point: Point) -> Boundaries:
        study, fractions = self.study, point.fractions
        plan = Plan(
            sizes=point.sizes,
            criterion=self.criterion,
            alpha=point.alpha,
            alpha_allowed=tuple(study.spending.allowed(t, point.alpha, fractions, study.sides) for t in fractions),
            null=self.law(point, None, Stream.BOUNDS),
            h1=self.law(point, point.effect, Stream.SEARCH),
        )
        found = self.stopping.boundaries(plan)
        complete = len(found.efficacy) == len(found.futility) == len(fractions)
        if not complete or any(map(math.isnan, found.efficacy + found.futility)):
            raise PluginError(f"stopping {self.stopping.name!r} must give each look its bounds; it gave {found}.")
        return found

    def under_h1(self, point: Point) -> Stops:
        return run(self.law(point, point.effect, Stream.SEARCH), point.sizes, self.boundaries(point))

    def surplus(self, point: Point) -> float:
        """Return the power less its target, on the probit scale."""
        assert self.power is not None
        return self.under_h1(point).probit - probit(self.power)

    def performance(self, point: Point) -> Performance:
        bounds = self.boundaries(point)
        h0 = run(self.law(point, self.hypotheses.null, Stream.BOUNDS), point.sizes, bounds)
        h1 = run(self.law(point, point.effect, Stream.SEARCH), point.sizes, bounds)
        return Performance(
            sizes=point.sizes,
            power=h1.reject,
            expected_n_null=h0.expected(point.sizes),
            expected_n_alternative=h1.expected(point.sizes),
        )
