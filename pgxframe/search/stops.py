"""Taking a law through boundaries."""

import itertools
import math
from collections.abc import Sequence

import attrs

from pgxframe.contracts.stopping import Boundaries
from pgxframe.contracts.walk import Law
from pgxframe.errors import LawError
from pgxframe.roots import probit


@attrs.frozen
class Stops:
    """The chance of stopping at each look. Ending without a rejection counts as futility."""

    efficacy: tuple[float, ...]
    futility: tuple[float, ...]
    standard_error: float | None
    undefined: float = 0.0
    """The chance of reaching the end with no statistic."""
    doubt: str | None = None

    @property
    def reject(self) -> float:
        return sum(self.efficacy)

    @property
    def probit(self) -> float:
        """The chance of rejecting on the probit scale, from whichever tail is smaller."""
        return probit(self.reject) if self.reject < 0.999 else -probit(sum(self.futility))

    @property
    def reach(self) -> tuple[float, ...]:
        """The chance that each look takes place."""
        ended = itertools.accumulate(a + b for a, b in zip(self.efficacy[:-1], self.futility, strict=False))
        return (1.0, *(max(1 - share, 0.0) for share in ended))


def run(law: Law, sizes: Sequence[float], bounds: Boundaries) -> Stops:
    """Take a law through the boundaries."""
    efficacy, futility, second_moments = [], [], []
    for look, walk in enumerate(law.follow(sizes, bounds.futility, bounds.efficacy)):
        low, high = bounds.futility[look], bounds.efficacy[look]
        efficacy.append(walk.above(high) if high < math.inf else 0.0)
        if look == len(sizes) - 1:
            futility.append(walk.short_of(high))
        else:
            futility.append(walk.below(min(low, math.nextafter(high, -math.inf))) if low > -math.inf else 0.0)
        if law.replicates and high < math.inf:
            second_moments.append(walk.second_moment(high))
    if not all(0 <= chance < math.inf for chance in efficacy + futility):
        raise LawError(f"its law {type(law).__qualname__} gave probabilities of {efficacy + futility}.")
    error = law.standard_error(efficacy, second_moments)
    return Stops(tuple(efficacy), tuple(futility), error, walk.undefined(), law.doubt(sum(efficacy), error))
