"""The importance samples that follow from a subject's influence on each component.

Where a statistic is nearly linear in the cell counts, the likeliest way to its bound multiplies each cell's probability
by exp(λ · influence). That needs no pilot runs, and gives steadier weights than a fitted mixture.
"""

import math

import numpy as np

from pgxframe import Array, Multinomials, find_root
from pgxframe.toolkit.delta_method import Limit
from pgxframe.toolkit.raw_data.proposal import Mixture

_FEWEST_EFFECTIVE = 20
"""With a component that rests on fewer subjects than this, the statistic is far from linear."""
_SAFETY = 0.05
"""The share of the draws that come from H0 itself, which bounds the weights."""
_STRONGEST = 20.0


def towards(draws: Multinomials, limit: Limit, sides: int, n: float, bound: float) -> Mixture | None:
    """Return a tilt towards each component's bound on each side, or None if the statistic is far from linear."""
    each, n = limit.influences(draws), n * draws.per_unit
    if n < _FEWEST_EFFECTIVE * draws.mean_of(each**4).max() or not 0 < bound < math.inf:
        return None
    signed = [sign * influence for influence in np.moveaxis(each, -1, 0) for sign in (1, -1)[:sides]]
    tilts = [_tilt(draws, influence, bound / math.sqrt(n)) for influence in signed]
    shares = np.array([_SAFETY, *[(1 - _SAFETY) / len(tilts)] * len(tilts)])
    return Mixture(np.array([draws.probabilities, *tilts]), shares)


def _tilt(draws: Multinomials, influence: Array, target: float) -> Array:
    """Return the cell probabilities under which the mean influence is the target."""

    def tilted(strength: float) -> Array:
        weights = draws.probabilities * np.exp(strength * influence)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def excess(strength: float) -> float:
        return float(np.array(draws.shares) @ (tilted(strength) * influence).sum(axis=1)) / target - 1

    most = _STRONGEST / np.abs(influence).max()
    return tilted(find_root(excess, target, slope=1 / target, low=0.0, high=most, tolerance=1e-3 * target))
