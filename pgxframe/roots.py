"""Root finding from a good guess.

Boundaries and sizes are nearly linear on the probit scale, and each evaluation is a numerical
integration. A secant from a guess needs about half the evaluations of scipy's bracketing solvers,
and needs no bracket.
"""

import math
from collections.abc import Callable

from scipy.special import ndtri

from pgxframe import tolerances
from pgxframe.errors import ConvergenceError

_MAX_STEPS = 200


def probit(probability: float) -> float:
    """Return the normal quantile; 0 and 1, and rounding beyond them, give infinities.

    Parameters
    ----------
    probability
        The chance below the quantile.

    Returns
    -------
    float
        Φ⁻¹(probability).

    Examples
    --------
    >>> round(probit(0.975), 3)
    1.96
    """
    return float(ndtri(min(max(probability, 0.0), 1.0)))


def find_root(
    rising: Callable[[float], float],
    guess: float,
    *,
    slope: float = 1.0,
    low: float = -math.inf,
    high: float = math.inf,
    tolerance: float = tolerances.ROOT,
    bend: float = math.inf,
) -> float:
    """Return where an increasing function crosses zero, or ``low`` or ``high`` if it crosses beyond.

    The method is the secant's, with bisection once the root is bracketed and a step stalls.

    Parameters
    ----------
    rising
        It may return infinities, and may jump.
    guess, slope
        Where to start, and a rough derivative there.
    low, high
        The range to search.
    tolerance
        At a jump the result is within this of it, on either side, so add twice as much to be sure of the upper one.
    bend
        For a smooth function, a limit on |f″ / 2f′|. It bounds the error of a secant step, and so saves the evaluation
        that would only confirm it.

    Returns
    -------
    float
        It is a ``ConvergenceError`` if the function gives NaN, or no root is found.

    Examples
    --------
    >>> round(find_root(lambda x: x * x - 2, 1.0, low=0), 6)
    1.414214
    """
    left, right = -math.inf, math.inf
    x = min(max(guess, low), high)
    reach = 4 / slope
    previous: tuple[float, float] | None = None
    for _ in range(_MAX_STEPS):
        y = rising(x)
        if math.isnan(y):
            break
        if y == 0 or (y < 0 and x >= high) or (y > 0 and x <= low):
            return x
        left, right = (x, right) if y < 0 else (left, x)
        if right - left < tolerance:
            return (left + right) / 2
        stalled = previous is not None and abs(y) > 0.7 * abs(previous[1])
        secant = slope if previous is None else (y - previous[1]) / (x - previous[0])
        if 0 < secant < math.inf and math.isfinite(y):
            step = -y / secant
            span = math.inf if previous is None else abs(x + step - previous[0])
            if abs(step) * min(bend * span, 1.0) < tolerance and not stalled:
                return min(max(x + step, low), high)
        else:
            step = -math.copysign(reach, y)
        previous = (x, y)
        if math.isfinite(right - left):
            x = x + step if left < x + step < right and not stalled else (left + right) / 2
        else:
            x = min(max(x + math.copysign(min(max(abs(step), tolerance), reach), step), low), high)
            reach *= 2
    raise ConvergenceError(f"a root search from {guess:g} did not converge; it ended at {x:g}.")
