"""Two lines on the score z·√n against n, which is Z against V with V counted in subjects."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs

from pgxframe import Boundaries, Interim, Plan, Setting, Stopping

_OVERSHOOT = 0.583
"""How far a path seen at intervals passes a line on average, in standard deviations of one step."""


def correction(sizes: Sequence[float]) -> float:
    """Return how far the lines are drawn in at the last of these looks: the Christmas tree correction."""
    return _OVERSHOOT * math.sqrt(sizes[-1] - (sizes[-2] if len(sizes) > 1 else 0))


@attrs.frozen
class Lines:
    efficacy_intercept: float
    efficacy_slope: float
    futility_intercept: float
    futility_slope: float

    def at(self, sizes: Sequence[float], sides: int) -> tuple[float, float]:
        """Return the futility and efficacy bounds on z at the last of these looks."""
        n, inward = sizes[-1], correction(sizes)
        high = (self.efficacy_intercept - inward + self.efficacy_slope * n) / math.sqrt(n)
        low = (self.futility_intercept + inward + self.futility_slope * n) / math.sqrt(n)
        return -math.inf if sides == 2 and low <= 0 else min(low, high), high

    def boundaries(self, plan: Plan) -> Boundaries:
        pairs = [self.at(plan.sizes[: look + 1], plan.setting.criterion.sides) for look in range(len(plan.sizes))]
        futility, efficacy = zip(*pairs, strict=True)
        return plan.trimmed(Boundaries(efficacy, futility, binding=True, constants=attrs.asdict(self)))


@attrs.frozen
class StraightLines(Stopping):
    """Real looks take the lines with the correction for their own spacing, and the last spends the α left."""

    spends_alpha: ClassVar[bool] = False
    paces_futility: ClassVar[bool] = False

    def refusal(self, setting: Setting, looks: int) -> str | None:
        statistic = setting.criterion.statistic
        return (
            f"its lines need a standardised statistic, which {statistic.name!r} is not"
            if statistic.form == "value"
            else None
        )

    def explain(self, boundaries: Boundaries) -> Iterator[str]:
        lines = Lines(**boundaries.constants)
        yield (
            f"On the scale of z x sqrt(n), the lines are {lines.efficacy_intercept:.5g} + {lines.efficacy_slope:.5g} n "
            f"and {lines.futility_intercept:.5g} + {lines.futility_slope:.5g} n, each drawn in by {_OVERSHOOT} times "
            "the root of the step in n."
        )

    def revise(self, interim: Interim) -> tuple[float, float]:
        if interim.final:
            return -math.inf, interim.null.spend_above(interim.alpha_left)[0]
        low, high = Lines(**interim.planned.constants).at(interim.sizes, interim.setting.criterion.sides)
        return low, interim.within_level(high)
