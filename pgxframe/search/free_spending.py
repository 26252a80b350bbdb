"""Choosing the spending together with the timing, under a smooth law."""

import math
from collections.abc import Iterator

import attrs

from pgxframe.contracts.spending import Spending
from pgxframe.search.descent import descend
from pgxframe.search.power_equation import complete
from pgxframe.search.problem import Choice, Point, Problem
from pgxframe.search.rounding import enough, whole_size
from pgxframe.search.timing import choose

_ROUNDING_MATTERS = 20_000
"""Below this size, what rounding leaves of the power is worth spending."""


def choose_spending(problem: Problem, start: Point, cap: float) -> Choice:
    """Return whole sizes and shares of the error rates, never worse than under any of the rule's rivals."""
    rivals = list(_rivals(problem, start, cap))
    best = min(rivals, key=lambda point: problem.rank(point, cap))
    choice = choose(problem, best, cap)
    if problem.study.n is not None:
        candidates = [best, complete(problem, choice.point.rounded())]
    else:
        candidates = [best, whole_size(problem, choice.point).point, *_at_whole_sizes(problem, choice.point, best, cap)]
    return attrs.evolve(choice, point=min(candidates, key=lambda point: problem.rank(point, cap)))


def _rivals(problem: Problem, start: Point, cap: float) -> Iterator[Point]:
    """Yield the finished design of each ordinary rule, with what it spends written as shares."""
    free = [rule if rule and rule.is_searched() else None for rule in (problem.alpha_spending, problem.beta_spending)]
    for rival in next(filter(None, free)).rivals():
        alpha: Spending | None = rival if free[0] else problem.alpha_spending
        other = problem.with_rules(problem.stopping, alpha, rival if free[1] else problem.beta_spending)
        point = choose(other, start, cap).point if problem.study.chooses_timing else complete(other, start)
        point = whole_size(other, point).point if problem.study.n is None else complete(other, point.rounded())
        plan = other.plan(point)
        yield attrs.evolve(
            point,
            alpha_shares=tuple(spent / plan.alpha for spent in plan.alpha_allowed) if free[0] else (),
            beta_shares=tuple(spent / plan.beta_allowed[-1] for spent in plan.beta_allowed) if free[1] else (),
        )


def _at_whole_sizes(problem: Problem, solved: Point, rival: Point, cap: float) -> Iterator[Point]:
    """Yield designs at the whole sizes around ``solved``, with their spending tuned to just reach the power."""
    study = problem.study
    assert study.objective is not None
    if solved.n > _ROUNDING_MATTERS and study.objective.varies != "n":
        return
    starts = [rival]
    for n in {max(math.floor(solved.n), study.look_count), min(math.ceil(solved.n), cap)}:
        point = solved.resized(n)
        if study.chooses_timing and study.look_grid is None:
            point = descend(problem, point, timing=True, cap=None)[0]
        starts.append(point.rounded())
    for start in starts:
        tuned = descend(problem, start, timing=False, cap=None)[0]
        if enough(problem, tuned):
            yield tuned
