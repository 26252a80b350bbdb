"""The middle step of the search: the size, effect or level at which the power is reached."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.errors import InfeasibleError
from pgxframe.roots import find_root, probit
from pgxframe.search.compatibility import drift
from pgxframe.search.problem import Point, Problem

_LARGEST_EFFECT = 1e6
_FIT_OFFSETS = np.array([-0.12, -0.04, 0.04, 0.12])
"""Where a simulated power curve is sampled, in probits from the target."""


@attrs.frozen
class _Dial:
    """One number, with which the probit of power rises about linearly."""

    point: Callable[[float], Point]
    guess: float
    slope: float
    low: float
    high: float


def reach(problem: Problem, start: Point, solve: str) -> Point:
    """Return ``start`` with ``n``, ``effect`` or ``tests`` set so that the power is just reached.

    The result stops at the limit of its range, where the power may fall short; sizes may be fractional.
    """
    dial = {"n": _size_dial, "effect": _effect_dial, "tests": _level_dial}[solve](problem, start)
    if problem.is_smooth(start):
        found = find_root(
            lambda x: problem.surplus(dial.point(x)),
            dial.guess,
            slope=dial.slope,
            low=dial.low,
            high=dial.high,
            tolerance=1e-8,
            bend=3.0,
        )
    else:
        found = _fitted(problem, dial, start.rough)
    return dial.point(found)


def first_guess(problem: Problem, effect: float, alpha: float) -> float:
    """Return the textbook one-look size, or a round number where there is no such formula."""
    per_subject = drift(problem, effect)
    if per_subject is None or not per_subject > 0:
        return 100.0
    return min(max((_spread(problem, alpha) / per_subject) ** 2, 1.0), limits.MAX_N)


def _spread(problem: Problem, alpha: float) -> float:
    assert problem.power is not None
    return max(probit(problem.power) - probit(alpha / problem.study.sides), 0.1)


def _size_dial(problem: Problem, start: Point) -> _Dial:
    return _Dial(
        lambda x: start.resized(start.n * x * x),
        guess=1.0,
        slope=_spread(problem, start.alpha),
        low=math.sqrt(len(start.sizes) / start.n),
        high=math.sqrt(limits.MAX_N / start.n),
    )


def _effect_dial(problem: Problem, start: Point) -> _Dial:
    scale = problem.hypotheses
    sign = math.copysign(1, start.effect - scale.null)
    room = min(abs((scale.high if sign > 0 else scale.low) - scale.null), _LARGEST_EFFECT) * (1 - 1e-9)
    return _Dial(
        lambda x: attrs.evolve(start, effect=scale.null + sign * math.exp(x)),
        guess=math.log(abs(start.effect - scale.null)),
        slope=_spread(problem, start.alpha),
        low=math.log(1e-12),
        high=math.log(room),
    )


def _level_dial(problem: Problem, start: Point) -> _Dial:
    # The dial is minus √(−2 log α), which is close to the critical value.
    def dialled(alpha: float) -> float:
        return -math.sqrt(-2 * math.log(alpha))

    return _Dial(
        lambda x: attrs.evolve(start, alpha=math.exp(-x * x / 2)),
        guess=dialled(start.alpha),
        slope=1.0,
        low=dialled(limits.MIN_ALPHA),
        high=dialled(problem.study.alpha),
    )


def _fitted(problem: Problem, dial: _Dial, rough: bool) -> float:
    """Solve on a line fitted through simulated powers, so that no single noisy value decides."""

    def surplus(x: float, rough: bool) -> float:
        return problem.surplus(attrs.evolve(dial.point(x).rounded(), rough=rough))

    centre = find_root(
        lambda x: surplus(x, True),
        dial.guess,
        slope=dial.slope,
        low=dial.low,
        high=dial.high,
        tolerance=0.04 / dial.slope,
    )
    for _ in range(4):
        xs = np.clip(centre + _FIT_OFFSETS / dial.slope, dial.low, dial.high)
        ys = np.array([surplus(x, rough) for x in xs])
        if not np.isfinite(ys).all() or np.ptp(xs) == 0:
            break
        slope, intercept = np.polyfit(xs - centre, ys, 1)
        if slope <= 0:
            break
        move = float(np.clip(-intercept / slope, -0.5 / dial.slope, 0.5 / dial.slope))
        centre = min(max(centre + move, dial.low), dial.high)
        if xs[0] <= centre <= xs[-1]:
            break
    return centre


def whole_size(problem: Problem, solved: Point) -> Point:
    """Return the smallest whole sizes, with the timing of ``solved``, that reach the power."""
    if solved.n >= limits.MAX_N * (1 - 1e-9):
        raise InfeasibleError(
            f"power = {problem.power:g} needs more than {limits.MAX_N:,} {problem.study.model.unit}, "
            "the limit on n; assume a larger effect."
        )
    fewest = len(solved.sizes)
    n = max(math.ceil(solved.n - 1e-6), fewest)
    if not problem.is_smooth(solved):
        return solved.resized(n).rounded()

    def enough(n: int) -> bool:
        return n >= fewest and problem.surplus(solved.resized(n).rounded()) >= -1e-12

    # Rounding the interim sizes moves the power a little, so the neighbours are checked.
    # The size that will be reported comes last, so that the law still remembers it.
    short, step = n - 1, 1
    while fewest > 1 and enough(short):
        short, n, step = short - step, short, 2 * step
    while not enough(n):
        if n >= limits.MAX_N:
            return whole_size(problem, solved.resized(limits.MAX_N))
        short, n, step = n, min(n + step, limits.MAX_N), 2 * step
    while n - short > 1:
        middle = (n + short) // 2
        short, n = (short, middle) if enough(middle) else (middle, n)
    return solved.resized(n).rounded()
