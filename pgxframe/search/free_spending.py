"""Choosing the spending together with the timing, under a smooth law."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from pgxframe.errors import PluginError
from pgxframe.roots import find_root
from pgxframe.search.descent import descend
from pgxframe.search.power_equation import complete
from pgxframe.search.problem import Choice, Point, Problem
from pgxframe.search.rounding import enough, whole_size
from pgxframe.search.timing import choose

_NEAR = 0.01
"""A rival whose loss at the chosen timing is within this share of the best gets a timing of its own."""
_MOST_SHIFT = 3.0
_SHIFT_TOLERANCE = 1e-6


def choose_spending(problem: Problem, start: Point, cap: float) -> Choice:
    """Return whole sizes and shares of the error rates, from the best of the rule's rivals and never worse than it."""

    def rank(point: Point) -> tuple[float, ...]:
        return problem.rank(point, cap)

    rivals = _rivals(problem)
    best = min((_finished(problem, rival, complete(rival, start)) for rival in rivals), key=rank)
    choice = choose(problem, best, cap)
    if problem.study.n is not None:
        candidates = [best, complete(problem, choice.point.rounded())]
    else:
        candidates = [best, whole_size(problem, choice.point).point, *_at_whole_sizes(problem, choice.point, best, cap)]
    if problem.study.chooses_timing:
        candidates += _near_rivals(problem, rivals, min(candidates, key=rank), cap)
    return attrs.evolve(choice, point=min(candidates, key=rank))


def _rivals(problem: Problem) -> list[Problem]:
    """Return the problem under each ordinary rule, in place of those that are searched."""
    rules = (problem.alpha_spending, problem.beta_spending)
    searched = [rule for rule in rules if rule and rule.is_searched()]
    if not searched[0].rivals():
        raise PluginError(f"spending {searched[0].name!r} is searched, so it needs rivals to start from.")
    return [
        problem.with_rules(problem.stopping, *(rival if rule in searched else rule for rule in rules))
        for rival in searched[0].rivals()
    ]


def _finished(problem: Problem, rival: Problem, point: Point) -> Point:
    """Return a rival's design at whole sizes, with what it spends written as shares."""
    point = whole_size(rival, point).point if problem.study.n is None else complete(rival, point.rounded())
    plan = rival.plan(point)
    if rival.alpha_spending is not problem.alpha_spending:
        point = attrs.evolve(point, alpha_shares=tuple(spent / plan.alpha for spent in plan.alpha_allowed))
    if rival.beta_spending is not problem.beta_spending:
        point = attrs.evolve(point, beta_shares=tuple(spent / plan.beta_allowed[-1] for spent in plan.beta_allowed))
    return point


def _near_rivals(problem: Problem, rivals: Sequence[Problem], best: Point, cap: float) -> Iterator[Point]:
    """Yield the design, at its own best timing, of each rival that comes near the best at that one's timing."""
    excess, least, *_ = problem.rank(best, cap)
    for rival in rivals:
        point = complete(rival, attrs.evolve(best, alpha_shares=(), beta_shares=()))
        if excess > 0 or rival.rank(point, cap)[1] <= least + _NEAR * abs(least):
            yield _finished(problem, rival, choose(rival, point, cap).point)


def _at_whole_sizes(problem: Problem, solved: Point, rival: Point, cap: float) -> Iterator[Point]:
    """Yield designs at the whole sizes around ``solved``, with their spending tuned to just reach the power."""
    study = problem.study
    assert study.objective is not None
    below, above = max(math.floor(solved.n), study.look_count), min(math.ceil(solved.n), cap)
    if study.objective.varies != "n":
        tuned = [_spending_the_surplus(problem, solved.resized(n).rounded()) for n in {below, above}]
    else:
        # The loss is n alone, so what rounding leaves of the power goes to the expected size, which breaks ties.
        start = solved.resized(max(above, below))
        if study.chooses_timing and study.look_grid is None:
            start = descend(problem, start, timing=True, cap=None)[0]
        starts = [start.rounded(), rival] if rival.n <= above else [start.rounded()]
        tuned = [descend(problem, point, timing=False, cap=None)[0] for point in starts]
    yield from (point for point in tuned if enough(problem, point))


def _spending_the_surplus(problem: Problem, point: Point) -> Point:
    """Return the point with every interim look spending more, or less, so that the power is just reached.

    At an optimum each look trades power for loss at the same rate, so this one move is as good as any.
    """
    field = "beta_shares" if point.beta_shares else "alpha_shares"
    shares = ndtri(np.array(getattr(point, field)))

    def shifted(by: float) -> Point:
        return attrs.evolve(point, **{field: tuple(ndtr(shares + by).tolist())})  # type: ignore[arg-type]

    by = find_root(
        lambda by: -problem.surplus(shifted(by)),
        0.0,
        slope=0.2,
        low=-_MOST_SHIFT,
        high=_MOST_SHIFT,
        tolerance=_SHIFT_TOLERANCE,
    )
    return shifted(by - 2 * _SHIFT_TOLERANCE)
