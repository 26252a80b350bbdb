"""Stopping rules whose bounds spend the error rates look by look."""

import math
from typing import ClassVar

import attrs

from pgxframe import Boundaries, Plan, Stopping


@attrs.frozen
class Efficacy(Stopping):
    """Stop early only to reject H0, at bounds that follow the spending rule."""

    name: ClassVar[str] = "efficacy"

    def boundaries(self, plan: Plan) -> Boundaries:
        efficacy: list[float] = []
        spent = 0.0
        walks = plan.null.follow(plan.sizes, [-math.inf] * len(plan.sizes), efficacy)
        for walk, allowed in zip(walks, plan.alpha_allowed, strict=True):
            # What a discrete law could not spend at one look is carried to the next.
            bound, used = walk.spend_above(allowed - spent if allowed > spent * (1 + 1e-12) else 0.0)
            efficacy.append(bound)
            spent += used
        return Boundaries(tuple(efficacy))
