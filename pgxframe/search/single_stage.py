"""The one-look study against which a design is compared."""

import copy
from typing import ClassVar

from pgxframe.contracts.stopping import Boundaries, Plan, Stopping
from pgxframe.search.problem import Point, Problem
from pgxframe.search.reach import first_guess, reach


class _OneLook(Stopping):
    name: ClassVar[str] = "one look"

    def boundaries(self, plan: Plan) -> Boundaries:
        return Boundaries((plan.null.start(plan.sizes[0], plan.sizes[0]).spend_above(plan.alpha)[0],))


def single_stage(problem: Problem, effect: float, alpha: float, power: float) -> tuple[Problem, Point]:
    """Return the one-look problem with this level and power, and its size before rounding."""
    single = copy.copy(problem)
    single.stopping, single.power = _OneLook(), power
    return single, reach(single, Point((first_guess(single, effect, alpha),), effect, alpha), "n")
