"""When the large-sample law needs checking.

Its error grows with the skew of the score and the depth of the tail, and depends on the cells that the statistic really
uses. The first terms of Edgeworth's series put a size on it. They are used only to tell designs that are surely right,
which need no simulation, from the rest. Their constants are empirical, and the comparison `accuracy` checks them.
"""

import math
from collections.abc import Sequence

import numpy as np

from pgxframe import Array, Boundaries, Setting, Source
from pgxframe.toolkit import Limit, drift_at

SAFE_LEVEL_ERROR = 0.07
"""As a share of the level."""
SAFE_POWER_ERROR = 0.012
_CURVATURE_STEP = 0.01


def _moments(source: Source, limit: Limit) -> tuple[Array, Array] | None:
    """Return the third and fourth moments of the standardised influence of a unit of size on each component."""
    if (draws := source.multinomials()) is None:
        return None
    influences = limit.influences(draws)
    return draws.mean_of(influences**3) / math.sqrt(draws.per_unit), draws.mean_of(influences**4) / draws.per_unit


def _curvature(setting: Setting, limit: Limit, fourth: Array) -> Array:
    """Return each component's second derivative along its own likeliest way out. An estimated variance bends it."""
    moments = setting.h0.moments()
    assert moments is not None
    steps = _CURVATURE_STEP / np.sqrt(fourth)
    moves = (moments.covariance @ limit.gradient * steps).T
    up, down = (np.diag(drift_at(setting.criterion, moments.mean + side * moves)[:, limit.columns]) for side in (1, -1))
    return np.asarray((up + down - 2 * limit.drift) / steps**2)


def level_error(setting: Setting, null: Limit, sizes: Sequence[float], boundaries: Boundaries) -> float:
    """Return about how far the true level might exceed the large-sample one, as a share of it."""
    looks = [(n, abs(bound)) for n, bound in zip(sizes, boundaries.efficacy, strict=True) if math.isfinite(bound)]
    if not looks:
        return 0.0
    n, z = np.array(looks).T[..., None]
    if (moments := _moments(setting.h0, null)) is None:
        # A second random total serves to estimate a variance, which gives the tails of Student's t.
        errors = z**4 / (4 * n) if _random_totals(setting.h0) > 1 else 0 * z
    else:
        third, fourth = moments
        skew = np.abs(third + 3 * _curvature(setting, null, fourth)) / np.sqrt(n)
        exponent = np.minimum(skew * z**3 / 6, 30)
        # On two sides, what one tail gains the other loses, at first.
        from_skew = np.cosh(exponent) - 1 if setting.criterion.sides == 2 else np.expm1(exponent)
        from_lattice = z / np.sqrt(n) / (2 * len(null.columns))
        errors = from_skew + fourth / n * z**4 / 48 + from_lattice
    # Each look counts for its nominal level.
    weights = np.exp(-(z**2 - z.min() ** 2) / 2).ravel()
    return float(weights @ errors.mean(axis=1) / weights.sum())


def _random_totals(source: Source) -> int:
    moments = source.moments()
    assert moments is not None
    return int(np.count_nonzero(np.diag(moments.covariance)))


def power_error(h1: Source, limit: Limit, n: float, unit_variance: bool) -> float:
    """Return about how far the true power might be from the large-sample one."""
    leading = int(np.abs(limit.drift).argmax())
    error = abs(math.sqrt(limit.covariance[leading, leading]) - 1) / 4 if unit_variance else 0.0
    if (moments := _moments(h1, limit)) is None:
        return error
    # The power rests on the component with the most drift, and on the others once they rest on very few subjects.
    effective_n = n / np.maximum(moments[1], 1)
    return float(error + 0.07 / math.sqrt(effective_n[leading]) + 0.015 / effective_n.min())
