"""A study whose early data show more of the effect than its late ones, or less.

A source's subjects are all alike, so its statistic drifts as √n. A model may say how far an early look leads that.
Moving the statistic by so much is the same as moving the look's bounds the other way.
"""

import math
from collections.abc import Callable, Sequence

import attrs

from pgxframe.contracts.model import Model
from pgxframe.contracts.walk import Law, Walk


def with_early_drift(law: Law, model: Model, effect: float, last_size: float | None = None) -> Law:
    """Return the law at an effect, moved at each look. ``last_size`` is the plan's, if the looks may not reach it."""
    lead = model.early_drift(effect)
    return law if lead is None else _MovedLaw(law, lead, last_size)


def moved_by(lead: Callable[[float], float] | None, n: float, last_size: float) -> float:
    return 0.0 if lead is None else lead(min(n / last_size, 1.0)) * math.sqrt(n)


@attrs.define(eq=False)
class _MovedLaw(Law):
    even: Law
    lead: Callable[[float], float]
    last_size: float | None
    smooth: bool = attrs.field(init=False, default=attrs.Factory(lambda self: self.even.smooth, takes_self=True))
    replicates: int | None = attrs.field(
        init=False, default=attrs.Factory(lambda self: self.even.replicates, takes_self=True)
    )

    def start(self, n: float, horizon: float) -> Walk:
        return _MovedWalk(
            self.even.start(n, horizon), n, lambda size: moved_by(self.lead, size, self.last_size or horizon)
        )

    def standard_error(self, chances: Sequence[float], second_moments: Sequence[float]) -> float | None:
        return self.even.standard_error(chances, second_moments)

    def doubt(self, chance: float, standard_error: float | None) -> str | None:
        return self.even.doubt(chance, standard_error)


@attrs.define(eq=False)
class _MovedWalk(Walk):
    even: Walk
    n: float
    move_at: Callable[[float], float]

    def _even(self, bound: float) -> float:
        return bound - self.move_at(self.n)

    def above(self, bound: float) -> float:
        return self.even.above(self._even(bound))

    def below(self, bound: float) -> float:
        return self.even.below(self._even(bound))

    def short_of(self, bound: float) -> float:
        return self.even.short_of(self._even(bound))

    def undefined(self) -> float:
        return self.even.undefined()

    def second_moment(self, bound: float) -> float:
        return self.even.second_moment(self._even(bound))

    def spend_below(self, allowance: float) -> tuple[float, float]:
        bound, spent = self.even.spend_below(allowance)
        return bound + self.move_at(self.n), spent

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        return _MovedWalk(self.even.advance(self._even(futility), self._even(efficacy), n), n, self.move_at)
