"""Derivatives by central differences, with steps that adapt to the function, and an estimate of their error.

Each direction is differenced at a ladder of shrinking steps. Two neighbouring steps give Richardson's extrapolation,
whose error is of the fourth order, and two neighbouring extrapolations differ by about the error of the coarser one.
Curvature spoils large steps and rounding small ones, so each direction keeps the rung at which that error is least.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array

_SHRINK = 3.7
"""Not a whole number, so that two steps which were rounded alike cannot seem to agree."""
_FIRST_RUNGS, _MOST_RUNGS = 3, 12
_SETTLED = 1e-7


def directional_derivatives(
    function: Callable[[Array], Array], point: Array, directions: Array, steps: Array, rounding: Array
) -> tuple[Array, Array]:
    """Return the derivatives of a function of rows, with a row for each direction, and the error of each row.

    ``steps`` is the largest multiple of each direction to move by. ``rounding`` is the multiple that is lost in adding
    it to the point. Where no step gives a finite value, the error is infinite.
    """

    def differences(rows: NDArray[np.intp], rungs: NDArray[np.intp]) -> Array:
        """Return shape (rungs, rows, outputs)."""
        sizes = steps[rows] / _SHRINK ** rungs[:, None]
        moves = (sizes[..., None] * directions[rows]).reshape(-1, len(point))
        with np.errstate(all="ignore"):
            up, down = function(np.vstack([point + moves, point - moves])).reshape(2, *sizes.shape, -1)
            return np.asarray((up - down) / (2 * sizes[..., None]))

    unsettled = np.arange(len(directions))
    coarse, middle, fine = differences(unsettled, np.arange(_FIRST_RUNGS))
    best, errors = np.full_like(fine, np.nan), np.full(len(directions), np.inf)
    for rung in range(_FIRST_RUNGS - 1, _MOST_RUNGS):
        with np.errstate(all="ignore"):
            estimate = _extrapolated(middle, fine)
            from_rounding = rounding[unsettled] * _SHRINK**rung / steps[unsettled] * np.abs(coarse).max(axis=1)
            error = np.abs(estimate - _extrapolated(coarse, middle)).max(axis=1) + from_rounding
        # A step that rounding all but swallows gives differences of zero, which agree.
        resolved = steps[unsettled] / _SHRINK**rung > 10 * rounding[unsettled]
        better = resolved & (error < errors[unsettled])
        best[unsettled[better]], errors[unsettled[better]] = estimate[better], error[better]
        going_on = resolved & (errors[unsettled] > _SETTLED)
        if not going_on.any():
            break
        unsettled, coarse, middle = unsettled[going_on], middle[going_on], fine[going_on]
        (fine,) = differences(unsettled, np.array([rung + 1]))
    return best, errors


def _extrapolated(coarse: Array, fine: Array) -> Array:
    """Return Richardson's extrapolation, in which the two differences' errors of the second order cancel."""
    return fine + (fine - coarse) / (_SHRINK**2 - 1)
