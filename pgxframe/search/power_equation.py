"""The middle step of the search: the size, effect or error rate at which the power is reached."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from pgxframe import limits, tolerances
from pgxframe.roots import find_root, probit
from pgxframe.search.lattice.laws import Laws
from pgxframe.search.problem import Point, Problem
from pgxframe.search.rounding import SCANNED, enough

_SMALLEST_EFFECT, _LARGEST_EFFECT = 1e-12, 1e6
_FIT_OFFSETS = np.array([-0.12, -0.04, 0.04, 0.12])
"""Where a noisy power curve is sampled, in probits from the target."""


@attrs.frozen
class _Unknown:
    """One number, with which the probit of power rises about linearly against its target."""

    point: Callable[[float], Point]
    guess: float
    slope: float
    low: float
    high: float


def solve_for_power(problem: Problem, start: Point, solve: str, tolerance: float = tolerances.ROOT) -> Point:
    """Return ``start`` with ``n``, ``effect``, ``tests`` or ``beta`` set so that the power is just reached.

    The result stops at the limit of its range, where the power may fall short; sizes may be fractional.
    """
    unknowns = {"n": _size_unknown, "effect": _effect_unknown, "tests": _level_unknown, "beta": _beta_unknown}
    unknown = unknowns[solve](problem, start)
    if problem.is_simulated(start):
        return _on_grid(problem, unknown.point(_fitted(problem, unknown, start.rough)))
    smooth = problem.is_smooth(start)
    if solve == "n" and not smooth:
        return _scanned(problem, start, unknown)
    found = find_root(
        lambda x: problem.surplus(unknown.point(x) if smooth else unknown.point(x).rounded()),
        unknown.guess,
        slope=unknown.slope,
        low=unknown.low,
        high=unknown.high,
        tolerance=tolerance,
        bend=3.0 if smooth else math.inf,
    )
    # An exact law may jump at the root, and the power is reached on its far side.
    return _on_grid(problem, unknown.point(found if smooth else min(found + 2 * tolerance, unknown.high)))


def _on_grid(problem: Problem, point: Point) -> Point:
    step = problem.hypotheses.step
    return attrs.evolve(point, effect=round(point.effect / step) * step) if step else point


def _scanned(problem: Problem, start: Point, unknown: _Unknown) -> Point:
    """Return the first size with the power, counting up: under an exact law, power is a sawtooth in n.

    A count law gives a size below which none can have it. Otherwise the count starts ``SCANNED`` below a crossing.
    """

    def at(n: float) -> Point:
        return start.resized(max(round(n), len(start.sizes))).rounded()

    if laws := Laws.of(problem, start):
        first = laws.floor(problem.largest_n)
    else:
        surplus = functools.cache(lambda n: problem.surplus(at(n)))
        tolerance = 1 / start.n
        root = find_root(
            lambda x: surplus(round(unknown.point(x).n)),
            1.0,
            slope=unknown.slope,
            low=unknown.low,
            high=unknown.high,
            tolerance=tolerance,
        )
        first = round(unknown.point(root).n) - SCANNED
    for n in range(max(first, len(start.sizes)), problem.largest_n):
        if enough(problem, at(n)):
            return at(n)
    return at(problem.largest_n)


def complete(problem: Problem, point: Point) -> Point:
    """Return a valid design with this timing, by solving for whatever the study leaves open."""
    study = problem.study
    solve = "n" if study.n is None else study.solve or ("beta" if study.uses_beta else None)
    return point if solve is None else solve_for_power(problem, point, solve)


def first_guess(problem: Problem, point: Point) -> float:
    """Return the textbook one-look size, or a round number where there is no such formula."""
    per_subject = problem.drift(point.effect)
    guess = (_spread(problem, point) / per_subject) ** 2 if per_subject and per_subject > 0 else 100.0
    return min(max(guess, 1.0), problem.largest_n)


def _spread(problem: Problem, point: Point) -> float:
    assert point.beta is not None
    return max(-probit(point.beta) - probit(point.alpha / problem.study.sides), 0.1)


def _size_unknown(problem: Problem, start: Point) -> _Unknown:
    return _Unknown(
        lambda x: start.resized(start.n * x * x),
        guess=1.0,
        slope=_spread(problem, start),
        low=math.sqrt(len(start.sizes) / start.n),
        high=math.sqrt(problem.largest_n / start.n),
    )


def _effect_unknown(problem: Problem, start: Point) -> _Unknown:
    scale = problem.hypotheses
    sign = math.copysign(1, start.effect - scale.null)
    room = min(abs((scale.high if sign > 0 else scale.low) - scale.null), _LARGEST_EFFECT) * (1 - tolerances.ROUNDING)
    return _Unknown(
        lambda x: attrs.evolve(start, effect=scale.null + sign * math.exp(x)),
        guess=math.log(abs(start.effect - scale.null)),
        slope=_spread(problem, start),
        low=math.log(_SMALLEST_EFFECT),
        high=math.log(room),
    )


def _level_unknown(problem: Problem, start: Point) -> _Unknown:
    # The unknown is minus √(−2 log α), which is close to the critical value.
    def on_scale(alpha: float) -> float:
        return -math.sqrt(-2 * math.log(alpha))

    return _Unknown(
        lambda x: attrs.evolve(start, alpha=math.exp(-x * x / 2)),
        guess=on_scale(start.alpha),
        slope=1.0,
        low=on_scale(smallest_level(problem)),
        high=on_scale(problem.study.alpha),
    )


def smallest_level(problem: Problem) -> float:
    """Return the smallest level per test that can be resolved."""
    return min(max(problem.study.null.smallest_level(), limits.MIN_ALPHA), problem.study.alpha)


def _beta_unknown(problem: Problem, start: Point) -> _Unknown:
    assert start.beta is not None
    return _Unknown(
        lambda x: attrs.evolve(start, beta=math.erfc(-x / math.sqrt(2)) / 2),
        guess=probit(start.beta),
        slope=0.9,
        low=probit(1 - limits.MAX_POWER),
        high=-probit(start.alpha),
    )


def _fitted(problem: Problem, unknown: _Unknown, rough: bool) -> float:
    """Solve on a line fitted through noisy powers, so that no single one of them decides."""

    def surplus(x: float, rough: bool) -> float:
        return problem.surplus(attrs.evolve(unknown.point(x).rounded(), rough=rough))

    centre = find_root(
        lambda x: surplus(x, True),
        unknown.guess,
        slope=unknown.slope,
        low=unknown.low,
        high=unknown.high,
        tolerance=0.04 / unknown.slope,
    )
    for _ in range(4):
        xs = np.clip(centre + _FIT_OFFSETS / unknown.slope, unknown.low, unknown.high)
        ys = np.array([surplus(x, rough) for x in xs])
        if not np.isfinite(ys).all() or np.ptp(xs) == 0:
            break
        slope, intercept = np.polyfit(xs - centre, ys, 1)
        if slope <= 0:
            break
        move = float(np.clip(-intercept / slope, -0.5 / unknown.slope, 0.5 / unknown.slope))
        centre = min(max(centre + move, unknown.low), unknown.high)
        if xs[0] <= centre <= xs[-1]:
            break
    return centre
