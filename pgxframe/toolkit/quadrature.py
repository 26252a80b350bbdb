"""Gauss-Legendre rules and the normal kernel, of which the recursions over looks are made."""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from pgxframe.contracts.arrays import Array

_MOST_NODES = 32
"""In one panel."""


@functools.cache
def _unit_rule(nodes: int, panels: int) -> tuple[Array, Array]:
    if panels == 1:
        points, weights = legendre.leggauss(nodes)
        return (points + 1) / 2, weights / 2
    points, weights = _unit_rule(nodes, 1)
    return (np.arange(panels)[:, None] + points).ravel() / panels, np.tile(weights, panels) / panels


def gauss_legendre(low: float, high: float, nodes: float) -> tuple[Array, Array]:
    """Return an even number of nodes on an interval, at least so many, and their weights.

    Parameters
    ----------
    low, high
        The ends of the interval.
    nodes
        The fewest nodes. More than 32 are shared among equal panels.

    Returns
    -------
    tuple of Array
        The nodes and the weights.

    Examples
    --------
    >>> x, weights = gauss_legendre(0, 3, nodes=4)
    >>> round(float(weights @ x**2), 9)
    9.0
    """
    panels = math.ceil(nodes / _MOST_NODES)
    points, weights = _unit_rule(2 * math.ceil(nodes / panels / 2), panels)
    return low + (high - low) * points, (high - low) * weights


def normal_kernel(first: Array, second: Array, sd: float) -> Array:
    """Return the normal density of each difference between ``first`` (rows) and ``second`` (columns).

    Parameters
    ----------
    first, second
        Points on a line.
    sd
        The kernel's standard deviation.

    Returns
    -------
    Array
        φ((first − second) / sd) / sd.

    Examples
    --------
    >>> normal_kernel(np.zeros(1), np.array([0.0, 1.0]), sd=1).round(4)
    array([[0.3989, 0.242 ]])
    """
    scale = math.sqrt(0.5) / sd
    found: Array = np.subtract.outer(first * scale, second * scale)
    found *= found
    # Beyond this the density would be subnormal, which is useless and many times slower.
    np.minimum(found, 700.0, out=found)
    np.subtract(-math.log(sd * math.sqrt(2 * math.pi)), found, out=found)
    return np.exp(found, out=found)
