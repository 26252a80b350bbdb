"""From a fractional size to the smallest whole one that reaches the power."""

import math

from pgxframe import tolerances
from pgxframe.errors import InfeasibleError
from pgxframe.limits import MAX_N
from pgxframe.search.lattice.laws import Laws
from pgxframe.search.problem import Choice, Point, Problem

SCANNED = 8
"""How many smaller sizes are tried, where power is a sawtooth and theory gives no floor."""


def enough(problem: Problem, point: Point) -> bool:
    """Return whether a point has the power asked for."""
    return problem.surplus(point) >= -tolerances.EXACT_SUM


def too_large(problem: Problem, point: Point) -> InfeasibleError:
    """Return the error for a power that no size reaches."""
    assert point.beta is not None
    return InfeasibleError(
        f"power = {1 - point.beta:g} needs more than {problem.largest_n:,} {problem.study.model.unit_of_n()}, "
        f"the limit on n with null {problem.study.null.name!r}; assume a larger effect"
        + (", or use another null." if problem.largest_n not in (MAX_N, problem.h0.largest()) else ".")
    )


def whole_size(problem: Problem, solved: Point) -> Choice:
    """Return the smallest whole sizes, with the timing of ``solved``, that reach the power."""
    fewest, most = len(solved.sizes), problem.largest_n
    n = max(math.ceil(solved.n - tolerances.WHOLE), fewest)

    def at(n: int) -> Point:
        return solved.resized(n).rounded()

    if n >= most and not enough(problem, at(most)):
        raise too_large(problem, solved)
    if not problem.is_smooth(solved):
        if problem.is_simulated(solved) or Laws.of(problem, solved):
            return Choice(at(n))
        doubt = (
            f"Power is a sawtooth in n, and only the {SCANNED} or so sizes below were tried; a smaller n may reach it."
        )
        return Choice(at(n), False, (doubt,))
    # Rounding the interim sizes moves the power a little, so the neighbours are checked. The size that will be
    # reported comes last, so that the law still remembers it.
    short, step = n - 1, 1
    while short >= fewest > 1 and enough(problem, at(short)):
        short, n, step = max(short - step, fewest - 1), short, 2 * step
    while not enough(problem, at(n)):
        if n >= most:
            raise too_large(problem, solved)
        short, n, step = n, min(n + step, most), 2 * step
    while n - short > 1:
        middle = (n + short) // 2
        short, n = (short, middle) if enough(problem, at(middle)) else (middle, n)
    return Choice(at(n))
