"""The exact law of a measurement's scores, given the genotypes and covariates, when its errors are normal.

The residuals then point in any of their ν directions alike. Their part in the plane of the genotypes has a uniform
angle, and a length above ρ√ν with chance (1 − ρ²)^(ν/2 − 1). One trend test in that plane is Student's t, and the
length is Fisher's F. With ν infinite the scores are normal.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri, owens_t, stdtr, stdtrit

from pgxframe import Array, Criterion, GenotypeScores, MeasuredScores
from pgxframe.toolkit import gauss_legendre

_NODES = 20
_NEGLIGIBLE = 25.0
"""An integrand that has fallen by this much on the log scale is dropped."""
_NEARLY_ONE = 1 - 2**-52
_STRAIGHT = math.pi - 1e-7
_RADII, _ANGLES, _SPARE_RADIUS = 400, 240, 5.0


def _degrees(scores: GenotypeScores) -> Array | None:
    return np.where(scores.degrees > 1, scores.degrees, np.nan) if isinstance(scores, MeasuredScores) else None


def _squared_correlation(z: Array, degrees: Array) -> Array:
    return np.asarray(np.minimum(z**2 / degrees, _NEARLY_ONE))


def trend_tail(scores: GenotypeScores, z: Array) -> Array:
    """Return the chance that one trend test reaches z."""
    if (degrees := _degrees(scores)) is None:
        return np.asarray(ndtr(-z))
    t = z * np.sqrt((degrees - 1) / degrees / (1 - _squared_correlation(z, degrees)))
    return np.asarray(stdtr(degrees - 1, -t))


def trend_bound(scores: GenotypeScores, chance: float) -> float:
    """Return the z that one replicate's trend test reaches with a chance."""
    if (degrees := _degrees(scores)) is None:
        return float(-ndtri(chance))
    t = -float(stdtrit(degrees[0] - 1, chance))
    return t * math.sqrt(degrees[0]) / math.hypot(math.sqrt(degrees[0] - 1), t)


def _length_tail(scores: GenotypeScores, length: Array) -> Array:
    if (degrees := _degrees(scores)) is None:
        return np.exp(-(length**2) / 2)
    return np.asarray(np.exp((degrees / 2 - 1) * np.log1p(-_squared_correlation(length, degrees))))


def _wedge(scores: GenotypeScores, z: Array, gaps: Array) -> Array:
    """Return the chance of lying beyond a facet at distance z, within half of a gap from its normal: Owen's T."""
    half = np.minimum(gaps, math.pi) / 2
    if (degrees := _degrees(scores)) is None:
        return np.asarray(owens_t(z[:, None], np.tan(half)))
    squared, power = _squared_correlation(z, degrees), degrees / 2 - 1
    steepness = np.maximum(squared / (1 - squared), np.finfo(float).tiny)
    farthest = np.arctan(np.sqrt(-np.expm1(-_NEGLIGIBLE / np.maximum(power, 0.1)) / steepness))
    widths, (nodes, weights) = np.minimum(half, farthest[:, None]), gauss_legendre(0.0, 1.0, _NODES)
    shrinkage = np.minimum(steepness[:, None, None] * np.tan(widths[..., None] * nodes) ** 2, _NEARLY_ONE)
    integrals = np.exp(power[:, None, None] * np.log1p(-shrinkage)) @ weights * widths
    wedges = _length_tail(scores, z)[:, None] * integrals / (2 * math.pi)
    return np.where(gaps > _STRAIGHT, trend_tail(scores, np.abs(z))[:, None] / 2, wedges)


def _angles(loadings: Array, sides: int) -> Array:
    """Return each component's direction. One with no variance repeats another's, which changes no maximum."""
    angles = np.arctan2(loadings[..., 1], loadings[..., 0]) % (2 * math.pi / sides)
    return np.where(np.isnan(angles), np.fmax.reduce(angles, axis=1, keepdims=True), angles)


def p_values(criterion: Criterion, scores: GenotypeScores, values: Array) -> Array:
    """Return the chance that the largest of some trend tests, or their length, reaches each replicate's value."""
    loadings = scores.loadings(criterion.statistic)
    if criterion.statistic.form == "length":
        is_a_plane = np.isfinite(loadings[..., 0]).sum(axis=1) > 1
        return np.where(is_a_plane, _length_tail(scores, np.maximum(values, 0)), 2 * trend_tail(scores, values)).clip(
            0, 1
        )
    if loadings.shape[1] == 1:
        return np.minimum(criterion.sides * trend_tail(scores, values), 1)
    turn, angles = 2 * math.pi / criterion.sides, np.sort(_angles(loadings, criterion.sides), axis=1)
    gaps = np.diff(angles, axis=1, append=angles[:, :1] + turn)
    found = 2 * criterion.sides * _wedge(scores, values, gaps).sum(axis=1)
    if criterion.sides == 2:
        return np.where(values < 0, 1.0, found)
    # Below zero only the two outermost components matter.
    span = turn - gaps.max(axis=1, keepdims=True)
    return np.where(values < 0, trend_tail(scores, values) + 2 * _wedge(scores, values, span)[:, 0], found)


def facet_shares(criterion: Criterion, scores: GenotypeScores, z: float) -> Array:
    """Return the share of each component's own tail that is nearer to it than to any other, for one replicate."""
    loadings = scores.loadings(criterion.statistic)
    defined = np.isfinite(loadings[0, :, 0])
    (angles,) = _angles(loadings[:, defined], criterion.sides)
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles.min() + 2 * math.pi / criterion.sides)
    (wedges,), shares = _wedge(scores, np.array([z]), gaps[None]), np.zeros(len(defined))
    tail = max(float(trend_tail(scores, np.array([z]))[0]), np.finfo(float).tiny)
    shares[np.flatnonzero(defined)[order]] = np.minimum((wedges + np.roll(wedges, 1)) / tail, 1)
    return shares


def polar_grid(scores: GenotypeScores) -> tuple[Array, Array]:
    """Return points that stand for one replicate's scores under H0, and their chances. Any statistic can use them."""
    variances, directions = np.linalg.eigh(scores.v[0])
    axes = directions[:, 1:] * np.sqrt(np.maximum(variances[1:], 0))
    seen = float(np.linalg.norm(np.linalg.lstsq(axes, scores.u[0], rcond=1e-6)[0]))
    degrees = _degrees(scores)
    edges = np.linspace(
        0, min(seen + _SPARE_RADIUS, math.inf if degrees is None else math.sqrt(degrees[0])), _RADII + 1
    )
    masses = -np.diff(np.append(_length_tail(scores, edges[:-1]), 0))
    radii, angles = (edges[:-1] + edges[1:]) / 2, (np.arange(_ANGLES) + 0.5) * 2 * math.pi / _ANGLES
    points = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return points.reshape(-1, 2) @ axes.T, np.repeat(masses / _ANGLES, _ANGLES)
