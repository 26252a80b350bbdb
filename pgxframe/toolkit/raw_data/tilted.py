"""A walk whose upper tails come from weighted draws, and whose lower ones from plain simulation.

Each look draws its own studies from their start, tilted for its own size, so the looks' estimates are independent.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from pgxframe import Array, Law, Walk, track
from pgxframe.toolkit.raw_data.plain import SimulatedLaw
from pgxframe.toolkit.raw_data.proposal import DEEPEST, Mixture, fit

_CHUNK = 2**12
_FEWEST_EFFECTIVE = 100


@attrs.define(eq=False)
class TiltedLaw(Law):
    """A simulated law of multinomial draws whose upper tails are sampled by importance, down to 1e-40."""

    plain: SimulatedLaw
    replicates: int
    thorough: bool
    """Whether to scout the tail, which a search that is only finding its bearings can do without."""
    _proposal: Callable[[float, float], Mixture | None] | None = None
    """What may know, from a size and a bound, where to draw from, so that no mixture need be fitted."""

    def start(self, n: float, horizon: float) -> Walk:
        return _TiltedWalk(self, self.plain.start(n, horizon), (n,), ())

    def resolution(self) -> float:
        return DEEPEST

    def standard_error(self, chances: Sequence[float], second_moments: Sequence[float]) -> float:
        return math.sqrt(max(sum(second_moments) - sum(chance**2 for chance in chances), 0) / self.replicates)

    def doubt(self, chance: float, standard_error: float | None) -> str | None:
        if not chance:
            return "No importance sample reached the bound: its chance is too small to find, or it cannot be reached."
        if standard_error and (effective := (chance / standard_error) ** 2) < _FEWEST_EFFECTIVE:
            return (
                f"The importance weights are degenerate: the chance {chance:.3g} rests on about {effective:.0f} "
                "replicates, so it and its standard error are unreliable; raise replicates, or use enumeration."
            )
        return None


@attrs.frozen(eq=False)
class _Sample:
    values: Array
    weights: Array
    """Each divided by the number of replicates."""

    def above(self, bound: float) -> float:
        return float(self.weights[self.values >= bound].sum())

    def spend_above(self, allowance: float) -> tuple[float, float]:
        values, index = np.unique(-self.values, return_inverse=True)
        spent = np.bincount(index, self.weights).cumsum()
        count = int(np.searchsorted(spent, allowance, side="right"))
        return (-float(values[count - 1]), float(spent[count - 1])) if count else (math.inf, 0.0)


@attrs.define(eq=False)
class _TiltedWalk(Walk):
    law: TiltedLaw
    plain: Walk
    sizes: tuple[float, ...]
    bounds: tuple[tuple[float, float], ...]
    _aimed: tuple[float, _Sample] | None = None
    """The latest sample, and the bound that it was drawn for."""

    def _draw(self, bound: float, chance: float) -> _Sample:
        law, criterion, draws = self.law, self.law.plain.criterion, self.law.plain.source.multinomials()
        assert draws is not None
        seed = (*law.plain.seed, len(self.sizes), 1)
        known = law._proposal(self.sizes[-1], bound) if law._proposal else None
        mixture = known or fit(
            criterion,
            draws,
            self.sizes[-1],
            bound,
            max(chance, DEEPEST),
            np.random.default_rng((*seed, 1)),
            law.thorough,
        )
        groups, found = [draws.group_sizes(n) for n in self.sizes], []
        for first in track(range(0, law.replicates, _CHUNK), f"Sampling the tail at size {self.sizes[-1]:,.0f}"):
            count = min(_CHUNK, law.replicates - first)
            running = np.ones(count, dtype=bool)
            for look, counts in enumerate(mixture.draw(count, groups, np.random.default_rng((*seed, 2, first)))):
                values = criterion.values(draws.totals(np.asfortranarray(counts)))
                if look < len(self.bounds):
                    running &= ~((values <= self.bounds[look][0]) | (values >= self.bounds[look][1]))
            running &= ~np.isnan(values)
            found.append([values[running], mixture.weights(counts[running], draws.probabilities) / law.replicates])
        return _Sample(*np.hstack(found))

    def _reaching(self, bound: float) -> _Sample:
        if self._aimed is None or bound > self._aimed[0]:
            self._aimed = bound, self._draw(bound, 0.0)
        return self._aimed[1]

    def above(self, bound: float) -> float:
        return self._reaching(bound).above(bound)

    def second_moment(self, bound: float) -> float:
        sample = self._reaching(bound)
        return float((sample.weights[sample.values >= bound] ** 2).sum() * self.law.replicates)

    def spend_above(self, allowance: float) -> tuple[float, float]:
        if allowance < DEEPEST:
            return math.inf, 0.0
        sample = self._draw(math.inf, allowance)
        bound, spent = sample.spend_above(allowance)
        self._aimed = bound, sample
        return bound, spent

    def below(self, bound: float) -> float:
        return self.plain.below(bound)

    def short_of(self, bound: float) -> float:
        return self.plain.short_of(bound)

    def undefined(self) -> float:
        return self.plain.undefined()

    def spend_below(self, allowance: float) -> tuple[float, float]:
        return self.plain.spend_below(allowance)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        return _TiltedWalk(
            self.law, self.plain.advance(futility, efficacy, n), (*self.sizes, n), (*self.bounds, (futility, efficacy))
        )
