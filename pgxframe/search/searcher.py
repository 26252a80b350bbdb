"""From a study to a design."""

import itertools
import math

import attrs

from pgxframe import limits
from pgxframe.contracts.stopping import Boundaries
from pgxframe.errors import InfeasibleError
from pgxframe.roots import probit
from pgxframe.search.cautions import cautions
from pgxframe.search.compatibility import check
from pgxframe.search.problem import Point, Problem, Stops, Stream, run
from pgxframe.search.reach import reach, whole_size
from pgxframe.search.single_stage import single_stage
from pgxframe.search.timing import Choice, choose_timing
from pgxframe.study.parse import StudyLike, as_study
from pgxframe.study.result import Characteristics, Design, Look, finite

_RETRIES = 5


def design(study: StudyLike) -> Design:
    """Return the design for a study, given as a mapping or as a TOML or JSON file.

    Raises ``StudyError`` for bad input, and ``InfeasibleError`` when no design meets the study.
    """
    problem = Problem(as_study(study))
    check(problem)
    return _size_for_power(problem) if problem.study.n is None else _at_fixed_size(problem)


def _size_for_power(problem: Problem) -> Design:
    study, effect = problem.study, problem.hypotheses.alternative
    assert study.power is not None
    assert effect is not None
    single, solved = single_stage(problem, effect, study.level, study.power)
    single_n = int(whole_size(single, solved).n)
    cap = single_n if isinstance(study.max_n, str) else study.max_n or math.inf
    start = Point(study.fractions, effect, study.level).resized(max(solved.n, study.look_count))
    if study.look_count == 1 and study.stopping.keeps_level():
        choice = Choice(solved)
    elif study.chooses_timing:
        choice = choose_timing(problem, start, lambda point: reach(problem, point, "n"), cap)
        if not problem.is_smooth(start):
            choice = attrs.evolve(choice, point=reach(problem, choice.point, "n"))
    else:
        choice = Choice(reach(problem, start, "n"))
    point = whole_size(problem, choice.point)
    if point.n > cap:
        limit = f'max_n = "{study.max_n}" ({cap})' if isinstance(study.max_n, str) else f"max_n = {cap}"
        raise InfeasibleError(
            f"{limit} is too small for power = {study.power:g}; the smallest n that works is {point.n}."
        )
    for attempt in range(_RETRIES + 1):
        bounds = problem.boundaries(point)
        h1 = run(problem.law(point, effect, Stream.REPORT_H1), point.sizes, bounds)
        near_enough = h1.reject >= study.power - 2 * (h1.standard_error or 1)
        if near_enough or attempt == _RETRIES or point.n >= min(cap, limits.MAX_N):
            break
        # A discrete statistic's power is a sawtooth in n, and the fitted curve may have landed in a dip.
        growth = 2 * (probit(study.power) - h1.probit) / (probit(study.power) - probit(study.level))
        n = min(math.ceil(point.n * (1 + min(growth, 0.5))), cap, limits.MAX_N)
        point = choice.point.resized(n).rounded()
    known = single_n if study.stopping.keeps_level() else None
    return _assemble(problem, attrs.evolve(choice, point=point), bounds, h1, known)


def _at_fixed_size(problem: Problem) -> Design:
    study, scale = problem.study, problem.hypotheses
    assert study.n is not None
    effect = scale.alternative
    if effect is None or (study.solve == "effect" and effect == scale.null):
        effect = scale.null + min(1.0, (scale.high - scale.null) / 2)

    def complete(point: Point) -> Point:
        return reach(problem, point, study.solve) if study.solve else point

    choice = Choice(Point(study.fractions, effect, study.level).resized(study.n))
    if study.chooses_timing:
        choice = choose_timing(problem, choice.point, complete, math.inf)
    point = complete(choice.point.rounded())
    tests = None
    if study.solve == "tests":
        tests = math.floor(study.alpha / point.alpha * (1 + 1e-9))
        point = attrs.evolve(point, alpha=study.alpha / tests)
    bounds = problem.boundaries(point)
    h1 = run(problem.law(point, point.effect, Stream.REPORT_H1), point.sizes, bounds)
    if study.power is not None and h1.reject < study.power - 1e-6 - 4 * (h1.standard_error or 0):
        best = "even a single test has" if tests else f"even {scale.name} = {point.effect:.4g} gives"
        raise InfeasibleError(f"n = {study.n} is too small for power = {study.power:g}: {best} power {h1.reject:.3f}.")
    return _assemble(problem, attrs.evolve(choice, point=point), bounds, h1, None, tests)


def _assemble(
    problem: Problem, choice: Choice, bounds: Boundaries, h1: Stops, single_n: int | None, tests: int | None = None
) -> Design:
    study, point = problem.study, choice.point
    sizes = [int(size) for size in point.sizes]
    law = problem.law(point, problem.hypotheses.null, Stream.REPORT_H0)
    level = run(law, sizes, bounds.enforced())
    h0 = level if bounds == bounds.enforced() else run(law, sizes, bounds)
    if len(sizes) == 1:
        single_n = sizes[0]
    elif single_n is None:
        single_n = _single_stage_n(problem, point, level, h1)
    looks = [
        Look(
            n=n,
            efficacy=finite(high),
            futility=finite(low) if n < sizes[-1] else None,
            alpha_spent=spent,
            nominal_p=law.start(n, n).above(high) if high < math.inf else None,
        )
        for n, high, low, spent in zip(
            sizes, bounds.efficacy, bounds.futility, itertools.accumulate(level.efficacy), strict=True
        )
    ]
    found = Design(
        study=study,
        looks=tuple(looks),
        under_h0=Characteristics.from_stops(sizes, h0.efficacy, h0.futility, h0.standard_error),
        under_h1=Characteristics.from_stops(sizes, h1.efficacy, h1.futility, h1.standard_error),
        single_stage_n=single_n,
        alpha_attained=looks[-1].alpha_spent,
        binding=bounds.binding,
        exhaustive=choice.exhaustive,
        tests=tests,
        effect=point.effect if study.solve == "effect" else None,
        versions=study.versions(),
        warnings=(),
    )
    return attrs.evolve(found, warnings=(*cautions(problem, found), *choice.warnings))


def _single_stage_n(problem: Problem, point: Point, level: Stops, h1: Stops) -> int | None:
    """Return the one-look size with this design's level and power, where those can be matched."""
    alpha = point.alpha if problem.stopping.keeps_level() else level.reject
    power = problem.power or h1.reject
    error = 4 * (h1.standard_error or 0)
    if not (limits.MIN_ALPHA / 2 <= alpha <= 0.5 and alpha * 1.001 + error < power < 1 - 1e-9 - error):
        return None
    try:
        return int(whole_size(*single_stage(problem, point.effect, alpha, power)).n)
    except InfeasibleError:
        return None
