"""What may become of a study at an interim look, given only the value of its statistic there."""

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

from pgxframe.contracts.counting import CountLaw
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.source import Source
from pgxframe.contracts.walk import DiscreteWalk, Law
from pgxframe.errors import StudyError
from pgxframe.roots import find_root, probit

if TYPE_CHECKING:
    from pgxframe.contracts.null import Null

Assumption: TypeAlias = Literal["planned", "observed", "predictive"] | float
"""What the later data follow: the planned effect, the one observed, an average over effects, or an effect given."""

_FARTHEST = 30.0
"""On the scale of a normal deviate. A futility bound below minus this is none."""


@attrs.frozen(eq=False)
class ConditionalChances:
    """A study's null and model, as far as conditional power needs them."""

    null: "Null"
    setting: Setting
    source: Callable[[float], Source]
    effect: float

    def power(
        self, n: float, value: float, sizes: Sequence[float], efficacy: Sequence[float], under: Assumption
    ) -> float:
        """Return the chance of reaching an efficacy bound at one of these later looks."""
        planned = self._planned
        future: Source | Literal["observed", "predictive"]
        if under == "observed" or under == "predictive":
            future = under
        else:
            future = planned if under == "planned" else self.source(under)
        law = self.null.conditional_law(self.setting, planned, n, value, future)
        if law is None:
            raise StudyError(
                f"null {self.null.name!r} gives no conditional power for statistic "
                f"{self.setting.criterion.statistic.name!r}; use another null, or another futility rule."
            )
        walks = law.follow(sizes, [-math.inf] * len(sizes), efficacy)
        return min(sum(walk.above(high) for walk, high in zip(walks, efficacy, strict=True) if high < math.inf), 1.0)

    @functools.cached_property
    def _planned(self) -> Source:
        return self.source(self.effect)


def highest_value(rising: Callable[[float], float], threshold: float, law: Law, n: float, two_sided: bool) -> float:
    """Return the highest value of a statistic at size n at which a chance that rises with it is below a threshold."""
    if isinstance(law, CountLaw) and isinstance(walk := law.start(n, n), DiscreteWalk):
        values = walk.atoms()[0].tolist()
        below = bisect.bisect_left(values, True, key=lambda value: rising(value) >= threshold)
        return float(values[below - 1]) if below else -math.inf
    lowest = 0.0 if two_sided else -_FARTHEST
    found = find_root(lambda value: probit(rising(value)) - probit(threshold), 1.0, low=lowest, high=_FARTHEST)
    return found if found > lowest else -math.inf
