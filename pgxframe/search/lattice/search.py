"""From a study with a count law to its best whole-number design."""

import bisect
import math
from collections.abc import Sequence

import attrs

from pgxframe import limits
from pgxframe.contracts.stopping import Boundaries
from pgxframe.errors import InfeasibleError, StudyError
from pgxframe.search.lattice.frontier import Frontier
from pgxframe.search.lattice.laws import Laws
from pgxframe.search.lattice.prefixes import NO_BOUND, Candidate
from pgxframe.search.lattice.strategies import Lattice
from pgxframe.search.problem import Choice, Point, Problem
from pgxframe.search.stops import run
from pgxframe.study.result import Admissible, finite
from pgxframe.tolerances import EXACT_SUM
from pgxframe.toolkit.spending import spend_the_rest


def choose_bounds(problem: Problem, laws: Laws, start: Point, cap: float) -> Choice:
    """Return the sizes and bounds with the lowest loss. ``start`` has the single-stage size, or the study's n.

    If none is within ``cap``, return the design with the smallest n.
    """
    study, single_n, most = problem.study, int(start.n), problem.largest_n
    if study.n is not None:
        # With the size given, a design must keep the power of the one-look test of that size.
        power = min(laws.one_look(single_n)[0], _power_after_first_stage(problem, start))
        laws, cap = attrs.evolve(laws, power=power - EXACT_SUM), single_n
    lattice = _lattice(problem, laws, single_n)
    exhaustive = study.look_count == 2 or (study.look_count == 3 and lattice.proves_three_stages)
    # Fewer stages may need a larger n than is allowed, and they are where the search for more stages starts.
    frontier = _search(problem, lattice, int(min(max(cap, single_n), most)))
    if frontier.hull and frontier.hull[0].n <= cap < frontier.cap:
        frontier = _capped(problem, lattice, frontier, int(cap), exhaustive)
    if frontier.best is None:
        frontier = _search(problem, lattice, most) if study.n is None else frontier
    if frontier.best is None:
        first_stage = " after this first_stage" if study.first_stage else ""
        raise InfeasibleError(
            f"no design with {study.look_count} looks and at most {frontier.cap:,} subjects has this level and "
            f"power{first_stage}."
        )
    best = frontier.best if frontier.hull[0].n <= cap else frontier.hull[0]
    sizes, bounds = _placed(laws, best)
    local = (
        f"With {study.look_count} stages at this size the search was not exhaustive: the design is no worse than "
        "the best found with fewer stages, but a better one may exist."
    )
    listed = zip(frontier.hull, frontier.weights(), strict=True) if frontier.lists_admissible else ()
    admissible = tuple(_admissible(problem, laws, design, weights) for design, weights in listed)
    point = attrs.evolve(
        start, sizes=sizes, beta=start.beta if study.n is None else min(max(1 - laws.power, EXACT_SUM), 1 - EXACT_SUM)
    )
    return Choice(point, exhaustive, () if exhaustive else (local,), bounds, admissible)


def _power_after_first_stage(problem: Problem, start: Point) -> float:
    """Return the power of a first stage whose bounds are fixed, with one more look at the study's n; or else 1."""
    size, *fixed = problem.study.first_stage or (start.n,)
    if not fixed or size >= start.n:
        return 1.0
    low, high = (*fixed, math.inf)[:2]
    plan = problem.plan(attrs.evolve(start, sizes=(size, start.n)))
    bounds = spend_the_rest(plan, Boundaries([high, math.inf], [low, -math.inf], binding=True))
    return sum(run(plan.h1, plan.sizes, bounds).efficacy)


def _lattice(problem: Problem, laws: Laws, single_n: int) -> Lattice:
    """Return the space of designs that the study allows."""
    study, interims = problem.study, problem.study.look_count - 1
    futility = study.beta_spending is not None and len(problem.without_futility) < interims
    efficacy = study.alpha_spending is not None and len(problem.without_efficacy) < interims
    if not (futility or efficacy):
        raise StudyError("no interim look may have a bound, so the exact search has nothing to choose; take one look.")
    _check(problem, single_n, futility and efficacy)
    floor = study.n or laws.floor(problem.largest_n)
    found = Lattice(
        laws, floor, single_n, futility, efficacy, interims, problem.without_futility, problem.without_efficacy
    )
    if study.first_stage is None:
        return found
    size, most = (
        int(study.first_stage[0]),
        min(study.n or math.inf, problem.largest_n, _limit(problem, futility and efficacy)),
    )
    if size + interims > most:
        raise StudyError(f"first_stage has {size:,} subjects, which leaves no room for the rest within {most:,}.")
    return attrs.evolve(found, first_size=size, first_bounds=_as_counts(problem, laws, size, study.first_stage[1:]))


def _as_counts(problem: Problem, laws: Laws, size: int, bounds: Sequence[float]) -> tuple[int, int] | None:
    """Return a fixed first stage's futility and efficacy bounds as counts, if it has any."""
    if not bounds:
        return None
    low, high = (*bounds, math.inf)[:2]
    no_efficacy = 0 in problem.without_efficacy or problem.alpha_spending is None
    no_futility = 0 in problem.without_futility or problem.study.beta_spending is None
    if (low > -math.inf and no_futility) or (high < math.inf and no_efficacy):
        raise StudyError("first_stage has a bound that the stopping rule, efficacy_looks or futility_looks leaves out.")
    values = [laws.h0.value(size, count) for count in range(size + 1)]
    lowest_rejecting = bisect.bisect_left(values, high)
    return bisect.bisect_right(values, low) - 1, lowest_rejecting if lowest_rejecting <= size else NO_BOUND


def _search(problem: Problem, lattice: Lattice, cap: int) -> Frontier:
    frontier = Frontier(problem, cap, lists_admissible=problem.study.n is None)
    lattice.two_stages(frontier)
    for looks in range(3, problem.study.look_count + 1):
        if frontier.best is None:
            break
        fewer = list(dict.fromkeys([frontier.best, frontier.hull[0], frontier.hull[-1]]))
        frontier = attrs.evolve(frontier, best=None, hull=[])
        lattice.one_more_stage(frontier, fewer)
        # Later stages build on the proven best of three, so that they can never be worse than it.
        if looks == 3 and frontier.best and lattice.proves_three_stages:
            lattice.three_stages(frontier)
    return frontier


def _capped(problem: Problem, lattice: Lattice, loose: Frontier, cap: int, exhaustive: bool) -> Frontier:
    """Search again under a cap below the single-stage size, from the designs that are within it."""
    within = [design for design in loose.hull if design.n <= cap]
    frontier = attrs.evolve(loose, cap=cap, best=min(within), hull=within)
    if problem.study.look_count == 2:
        lattice.two_stages(frontier)
    elif exhaustive:
        lattice.three_stages(frontier)
    return frontier


def _limit(problem: Problem, both: bool) -> int:
    return limits.MAX_TWO_STAGE_N[both] if problem.study.look_count == 2 else limits.MAX_MANY_STAGE_N


def _check(problem: Problem, single_n: int, both: bool) -> None:
    study = problem.study
    if not all(rule.is_searched() for rule in (study.alpha_spending, study.beta_spending) if rule):
        raise StudyError("the exact search chooses both kinds of bound or neither; give alpha and beta one spending.")
    if not study.chooses_timing or study.look_grid or study.solve:
        raise StudyError(
            "the exact search chooses the sizes itself: give looks as a count, with no look_grid or solve."
        )
    if not (study.futility.binding if study.futility else study.stopping.binds()):
        raise StudyError("the exact search counts on the futility stops being obeyed; set binding = true.")
    if single_n > (limit := _limit(problem, both)):
        raise StudyError(
            f"the single-stage size is {single_n:,}, and the exact search with {study.look_count} stages and this "
            f"stopping rule is limited to {limit:,}; name a spending function instead."
        )


def _placed(laws: Laws, design: Candidate) -> tuple[tuple[int, ...], Boundaries]:
    """Return the sizes, and the bounds on the statistic's own scale."""
    efficacy = [math.inf if high > min(n, NO_BOUND - 1) else laws.h0.value(n, high) for n, _, high in design.looks]
    futility = [-math.inf if low < 0 else laws.h0.value(n, low) for n, low, _ in design.looks]
    return tuple(look[0] for look in design.looks), Boundaries(efficacy, futility, max(futility) > -math.inf)


def _admissible(problem: Problem, laws: Laws, design: Candidate, weights: tuple[float, float]) -> Admissible:
    sizes, bounds = _placed(laws, design)
    return Admissible(
        sizes=sizes,
        futility=tuple(map(finite, bounds.futility)),
        efficacy=tuple(map(finite, bounds.efficacy)),
        expected_n=design.expected_n,
        weights=weights,
        notation=problem.study.model.notation(problem.study.statistic, sizes, bounds),
    )
