"""Closed forms for one look in two dimensions, for many markers at once."""

import numpy as np
from scipy.special import gammaincc, ndtr, owens_t

from pgxframe import Array, Criterion


def angles_of(loadings: Array) -> Array:
    """Return each component's direction. One with no variance repeats a neighbour's, which changes no maximum."""
    angles: Array = np.arctan2(loadings[..., 1], loadings[..., 0])
    columns = angles.shape[1]
    for column, neighbour in [
        *((k, k - 1) for k in range(1, columns)),
        *((k - 1, k) for k in range(columns - 1, 0, -1)),
    ]:
        angles[:, column] = np.where(np.isnan(angles[:, column]), angles[:, neighbour], angles[:, column])
    return angles


def one_look_p(criterion: Criterion, values: Array, loadings: Array) -> Array:
    """Return P(statistic ≥ value) under H0.

    Beyond the corner between two facets at angle g lies the mass 2 T(c, tan(g/2)), with T Owen's function.
    A two-sided polygon has each corner twice. The sum has no cancellation, so far tails are accurate.
    """
    found: Array
    if criterion.statistic.form == "length":
        found = gammaincc(np.isfinite(loadings[..., 0]).sum(axis=1) / 2, values**2 / 2)
        return found
    turn = 2 * np.pi / criterion.sides
    angles = np.sort(angles_of(loadings) % turn, axis=1)
    gaps = np.diff(angles, axis=1, append=angles[:, :1] + turn)
    found = 2 * criterion.sides * owens_t(values[:, None], np.tan(np.minimum(gaps, np.pi) / 2)).sum(axis=1)
    if criterion.sides == 2:
        return np.asarray(found)
    # Below zero only the two outermost components matter, and only if all point to one side.
    span = np.minimum(turn - gaps.max(axis=1), np.pi)
    found = np.where(values >= 0, found, ndtr(-values) + 2 * owens_t(values, np.tan(span / 2)))
    return found
