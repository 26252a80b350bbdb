"""From a study with two hypotheses to its sizes, its timing and its selection rule's parameters."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from pgxframe import tolerances
from pgxframe.contracts.stopping import Stopping
from pgxframe.errors import InfeasibleError, StudyError
from pgxframe.progress import track
from pgxframe.search.closed.assembly import single_stage_n
from pgxframe.search.closed.problem import ClosedProblem
from pgxframe.search.compatibility import check, misfit, null_refusal, require
from pgxframe.search.power_equation import first_guess, solve_for_power
from pgxframe.search.problem import Choice, Point, Stream
from pgxframe.search.rounding import whole_size
from pgxframe.search.searcher import starting_point

_FRACTIONS = tuple(step / 20 for step in range(2, 19))
_VALUES_TRIED = 13
_MOST_COMBINATIONS = {False: 250, True: 20}
"""That are all tried, by whether raw data are simulated."""
_ROUGHLY, _CLOSELY = 1e-3, 2e-5
"""How near the root of the size is found, as a share of it, while comparing designs and at the end."""
_BEYOND_REASON = 1000
"""A goal that so many times the textbook's size does not reach is out of reach."""

_Choices = tuple[float, ...]
"""The interim looks' fractions, if they are open, and then the rule's open parameters."""


def require_fit(problem: ClosedProblem) -> None:
    """Raise an error unless the study's components can serve two hypotheses."""
    _require_test_fits(problem)
    _require_rules_fit(problem)
    _require_selection_fits(problem)
    check(problem, starting_point(problem), suggest=False)


def _require_test_fits(problem: ClosedProblem) -> None:
    study = problem.whole
    if study.statistic.name != (usual := study.model.defaults()["statistic"]):
        raise misfit(study.statistic, f"each of the two populations is tested by {usual!r}")
    if reason := study.model.criterion_refusal(study.criterion):
        raise misfit(study.model, reason)
    require(study.null, lambda null: null_refusal(null, problem.raw_setting()), suggest=False)


def _require_rules_fit(problem: ClosedProblem) -> None:
    study = problem.whole
    if study.stopping.open_parameters() or type(study.stopping).sizes is not Stopping.sizes:
        raise misfit(study.stopping, "with two hypotheses, a rule cannot set the sizes or leave a parameter open")
    if study.chooses_spending:
        raise StudyError("with two hypotheses the searcher does not choose the spending; name a spending function.")
    if study.solve == "tests" or (study.compare is not None and "compare" not in study.defaulted):
        raise StudyError(f"{'compare' if study.compare else 'solving for tests'} is for a study with one hypothesis.")
    is_weighted = study.weight_of_subgroup not in (0, 0.5, 1)
    if study.futility is not None and study.futility.curtails and (study.selection or is_weighted):
        raise misfit(study.futility, "there is no conditional power with a selection, or with unequal weights")


def _require_selection_fits(problem: ClosedProblem) -> None:
    study = problem.whole
    if study.selection is None:
        return
    if reason := problem.populations.selection_refusal():
        raise misfit(study.selection, reason)
    if any(getattr(rule, "binding", False) for rule in (study.stopping, study.futility)):
        raise misfit(study.selection, "the level must hold whatever the committee does, so no stop can bind")
    if study.n is not None and _open_ranges(problem) and study.objective and study.objective.varies != "power":
        raise StudyError(
            f"with n given, objective {study.objective.name!r} would choose {', '.join(_open_ranges(problem))} to stop "
            "at once, whatever the power; give power instead."
        )


def _open_ranges(problem: ClosedProblem) -> dict[str, tuple[float, float]]:
    return dict(problem.protocol.rule.open_parameters()) if problem.protocol.rule else {}


def solved(problem: ClosedProblem) -> tuple[ClosedProblem, Choice]:
    """Return the problem with its selection rule settled, and the whole sizes that answer it."""
    study, start = problem.whole, starting_point(problem)
    if study.n is None:
        start = start.resized(max(first_guess(problem, start), study.look_count))
        problem.largest_n = min(problem.largest_n, math.ceil(_BEYOND_REASON * start.n))
    choice = Choice(start)
    if study.chooses_timing or _open_ranges(problem):
        problem, choice = _chosen(problem, start)
    point = _completed(problem, choice.point if study.n is None else choice.point.rounded(), _CLOSELY)
    if study.n is None:
        point = _whole(problem, point)
    elif study.power is not None and problem.surplus(point) < -_ROUGHLY and not problem.is_raw:
        raise InfeasibleError(f"n = {study.n} is too small for power = {study.power:g} at any effect.")
    return problem, attrs.evolve(choice, point=point)


def _completed(problem: ClosedProblem, point: Point, tolerance: float) -> Point:
    study = problem.whole
    unknown = "n" if study.n is None else study.solve or ("beta" if study.uses_beta else None)
    return point if unknown is None else solve_for_power(problem, point, unknown, tolerance)


def _whole(problem: ClosedProblem, point: Point) -> Point:
    study = problem.whole
    try:
        point = whole_size(problem, point).point
    except InfeasibleError:
        power = problem.behaviour(point.rounded(), point.effect, Stream.SEARCH)[1]
        raise InfeasibleError(
            f'power = {study.power:g} for "{problem.protocol.goal}" is out of reach: even n = {point.n:,.0f} gives '
            f"{power:.3f}. Under the effects assumed that hypothesis is true, or the rules give it up."
        ) from None
    if point.n > (cap := _cap(problem, point)):
        raise InfeasibleError(
            f"max_n = {cap:,.0f} is too small for power = {study.power:g}; the smallest n that works is {point.n}."
        )
    return point


def _cap(problem: ClosedProblem, point: Point) -> float:
    assert point.beta is not None
    if isinstance(cap := problem.whole.max_n, str):
        return single_stage_n(problem, point, 1 - point.beta) or math.inf
    return cap or math.inf


def _chosen(problem: ClosedProblem, start: Point) -> tuple[ClosedProblem, Choice]:
    """Return the timing and the rule's parameters that the objective prefers, from grids of each."""
    study, ranges = problem.whole, _open_ranges(problem)
    interims = study.look_count - 1 if study.chooses_timing else 0
    fractions = tuple(each for each in study.look_grid or _FRACTIONS if each < 1)
    grids = [fractions] * interims + [tuple(np.linspace(*span, _VALUES_TRIED).round(10)) for span in ranges.values()]
    cap, latest = _cap(problem, start) if study.n is None else math.inf, start

    @functools.cache
    def design_of(choices: _Choices) -> tuple[tuple[float, ...], ClosedProblem, Point]:
        nonlocal latest
        own = problem
        if ranges:
            rule: Any = study.selection
            own = problem.with_selection(attrs.evolve(rule, **dict(zip(ranges, choices[interims:], strict=True))))
        sizes = tuple(latest.n * share for share in ((*choices[:interims], 1.0) if interims else start.fractions))
        point = _completed(own, attrs.evolve(latest, sizes=sizes, rough=True), _ROUGHLY)
        if point.n < problem.largest_n * (1 - tolerances.ROUNDING):
            latest = point
            return own.rank(point, cap), own, point
        return (math.inf,), own, point

    def is_valid(choices: _Choices) -> bool:
        return all(a < b for a, b in itertools.pairwise(choices[:interims]))

    most = _MOST_COMBINATIONS[problem.is_raw]
    first = [fractions[(look + 1) * len(fractions) // (interims + 1)] for look in range(interims)]
    first += [grid[len(grid) // 2] for grid in grids[interims:]]
    best, tried_all = _lowest(lambda choices: design_of(choices)[0], grids, is_valid, tuple(first), most)
    _, problem, point = design_of(best)
    warnings = (
        [] if tried_all else ["The design is the best that a local search of a grid found, not an exhaustive one."]
    )
    names = [*["the timing"] * interims, *ranges]
    for name in dict.fromkeys(
        name for name, x, grid in zip(names, best, grids, strict=True) if x in (grid[0], grid[-1])
    ):
        warnings.append(
            f"The objective puts {name} at the end of the range searched; it serves the one effect assumed."
        )
    return problem, Choice(attrs.evolve(point, rough=False), tried_all and not problem.is_raw, tuple(warnings))


def _lowest(
    rank: Callable[[_Choices], tuple[float, ...]],
    grids: Sequence[Sequence[float]],
    is_valid: Callable[[_Choices], bool],
    first: _Choices,
    most: int,
) -> tuple[_Choices, bool]:
    """Try every combination if there are few, else change one choice at a time. Say whether all were tried."""
    combinations = (
        list(itertools.islice(filter(is_valid, itertools.product(*grids)), most + 1)) if len(grids) < 4 else []
    )
    if 0 < len(combinations) <= most:
        return min(track(combinations, "Trying designs"), key=rank), True
    current = first
    while True:
        before = current
        for place, grid in enumerate(track(grids, "Trying designs")):
            moves = [(*current[:place], value, *current[place + 1 :]) for value in grid]
            current = min([current, *filter(is_valid, moves)], key=rank)
        if current == before:
            return current, False
