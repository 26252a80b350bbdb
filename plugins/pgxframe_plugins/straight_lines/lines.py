"""Two lines on the score z·√n against n, which is Z against V with V counted in subjects."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import attrs

from pgxframe import Boundaries, Interim, Null, Plan, Setting, Stopping, parameter

_GRID = 50
"""The looks over which continuous monitoring is integrated."""
_OVERSHOOT = 0.583
"""How far a path seen at intervals passes a line on average, in standard deviations of one step."""
_ORDINARY_LOOKS = "leave out continuous, and give a number of looks"


def correction(sizes: Sequence[float]) -> float:
    """Return how far the lines are drawn in at the last of these looks: the Christmas tree correction."""
    return _OVERSHOOT * math.sqrt(sizes[-1] - (sizes[-2] if len(sizes) > 1 else 0))


@attrs.frozen
class Lines:
    efficacy_intercept: float
    efficacy_slope: float
    futility_intercept: float
    futility_slope: float

    def at(self, sizes: Sequence[float], sides: int, meet_halfway: bool) -> tuple[float, float]:
        """Return the futility and efficacy bounds on z at the last of these looks, where they may have crossed."""
        n, inward = sizes[-1], correction(sizes)
        high = (self.efficacy_intercept - inward + self.efficacy_slope * n) / math.sqrt(n)
        low = (self.futility_intercept + inward + self.futility_slope * n) / math.sqrt(n)
        if meet_halfway and low > high:
            low = high = (low + high) / 2
        return -math.inf if sides == 2 and low <= 0 else min(low, high), high

    def boundaries(self, plan: Plan, meet_halfway: bool) -> Boundaries:
        sides = plan.setting.criterion.sides
        pairs = [self.at(plan.sizes[: look + 1], sides, meet_halfway) for look in range(len(plan.sizes))]
        futility, efficacy = zip(*pairs, strict=True)
        constants = attrs.asdict(self) | ({"v_per_subject": plan.information} if plan.information else {})
        return plan.trimmed(Boundaries(efficacy, futility, binding=True, constants=constants))

    @classmethod
    def of(cls, boundaries: Boundaries) -> "Lines":
        return cls(**{name: boundaries.constants[name] for name in attrs.fields_dict(cls)})


@attrs.frozen
class StraightLines(Stopping):
    """Real looks take the lines with the correction for their own spacing, and the last spends the α left."""

    spends_alpha: ClassVar[bool] = False
    paces_futility: ClassVar[bool] = False
    counts_observed_v: ClassVar[bool] = True

    continuous: bool = parameter(False, help="Look after every observation.")

    def is_continuous(self) -> bool:
        return self.continuous

    def defaults(self) -> Mapping[str, object]:
        return {**self.usual, "looks": _GRID} if self.continuous else self.usual

    def refusal(self, setting: Setting, looks: int) -> str | None:
        statistic = setting.criterion.statistic
        return (
            f"its lines need a standardised statistic, which {statistic.name!r} is not"
            if statistic.form == "value"
            else None
        )

    def null_refusal(self, null: Null, setting: Setting) -> str | None:
        if not self.continuous or null.large_sample:
            return None
        if not null.nominal_levels:
            return f"continuous lines are for a Brownian motion, which raw data do not follow; {_ORDINARY_LOOKS}"
        if setting.h0.multinomials() is not None:
            return f"continuous lines do not allow for the jumps of an exact p-value of counts; {_ORDINARY_LOOKS}"
        return None

    def explain(self, boundaries: Boundaries) -> Iterator[str]:
        lines, each = Lines.of(boundaries), boundaries.constants.get("v_per_subject")
        # Z is z √V, and V is n times that of a subject.
        score, time, root = ("Whitehead's Z", "V", math.sqrt(each)) if each else ("z x sqrt(n)", "n", 1.0)
        yield (
            f"For {score}, the efficacy line is {lines.efficacy_intercept * root:.5g} + "
            f"{lines.efficacy_slope / root:.5g} {time} and the futility line is "
            f"{lines.futility_intercept * root:.5g} + {lines.futility_slope / root:.5g} {time}. Each is drawn in by "
            f"{_OVERSHOOT} times the root of the step in {time}"
            + (f", which is {root**2:.4g} for one observation." if self.continuous else ".")
        )

    def revise(self, interim: Interim) -> tuple[float, float]:
        low, high = Lines.of(interim.planned).at(interim.sizes, interim.setting.criterion.sides, self.continuous)
        # With one component, no fit of H0 changes the level of continuous lines, so they need no guard.
        is_as_planned = self.continuous and interim.setting.component_count() == 1
        if not interim.final:
            return low, high if is_as_planned else interim.within_level(high)
        bound = interim.null.spend_above(interim.alpha_left)[0]
        # Near the point where continuous lines meet, too few studies are left for the α left to place a bound.
        bound = max(bound, low) if self.continuous else bound
        return -math.inf, min(bound, high) if is_as_planned else bound
