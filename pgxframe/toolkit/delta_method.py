"""The delta method: from a statistic and a subject's moments to a drift and a covariance.

The statistic is differentiated along independent ways in which the totals vary, each in its own standard deviations.
Moving Σy with Σy² held still would instead change a variance by twice the mean, and so depend on where zero is.
"""

import functools
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe import tolerances
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.source import Moments, Multinomials, Source
from pgxframe.contracts.statistic import Criterion
from pgxframe.errors import LOST_DIGITS, PluginError, StudyError
from pgxframe.toolkit.differences import directional_derivatives

_FIRST_STEP = 0.01
"""In standard deviations."""
_NO_MEAN = 1e-10
"""A total whose mean is fewer standard deviations than this from zero has a sign, and is no rare count."""
_RIDGES = (1e-14, 1e-13, 1e-12, 1e-10)
"""What is added to the totals' correlations, which are singular if a group's size is fixed, to factorise them. Its
share of the components' covariance is taken off again."""
_WORST_ERROR = 1e-3
"""Of the components' standard deviations."""
_NO_VARIANCE = 1e-10
"""An eigenvalue of the components' covariance that is this share of the largest adds no dimension."""
_LEAST_VARIANCE = 1e-14
_SAME_COVARIANCE = 1e-6


@attrs.frozen(eq=False)
class Limit:
    """At size n a statistic's components are normal, with mean ``drift`` √n and this covariance."""

    drift: Array
    covariance: Array
    columns: tuple[int, ...]
    """Which of the statistic's components these are: those that have a value."""
    gradient: Array
    """What each component gains from each total, with a row per total."""
    error: float = 0.0
    """About how far differencing and rounding may have put a component's standard deviation off."""

    def standardised(self) -> "Limit":
        """Return the limit with no drift, and the correlations as its covariance."""
        sd = np.sqrt(np.diag(self.covariance))
        return attrs.evolve(self, drift=np.zeros_like(self.drift), covariance=self.covariance / np.outer(sd, sd))

    def is_near(self, other: "Limit") -> bool:
        """Return whether the two differ by no more than the error of differencing."""
        same_drift = abs(self.drift - other.drift).max() < tolerances.NO_DRIFT
        return bool(same_drift and abs(self.covariance - other.covariance).max() < _SAME_COVARIANCE + 2 * self.error)

    def rank(self) -> int:
        """Return the number of dimensions that the components span."""
        eigenvalues = np.linalg.eigvalsh(self.covariance)
        return int((eigenvalues > max(_NO_VARIANCE, (10 * self.error) ** 2) * eigenvalues.max(initial=0)).sum())

    def loadings(self, rank: int) -> Array:
        """Return L, of shape (components, rank), for which L Lᵀ is nearest the covariance.

        Under H1 the estimated variances add a slight dimension to the rank under H0, of the order of
        the squared effect. It is folded in by keeping each component's own variance.
        """
        eigenvalues, vectors = np.linalg.eigh(self.covariance)
        found = vectors[:, -rank:] * np.sqrt(np.maximum(eigenvalues[-rank:], _LEAST_VARIANCE))
        variances = np.maximum(np.diag(self.covariance), _LEAST_VARIANCE)
        result: Array = found * np.sqrt(variances / (found**2).sum(axis=1))[:, None]
        return result

    def influences(self, draws: Multinomials) -> Array:
        """Return the standardised influence of a subject in each cell, with shape (groups, cells, components)."""
        added = self.gradient if draws.contributions is None else draws.contributions @ self.gradient
        found = added.reshape(*draws.probabilities.shape, -1)
        found = found - (draws.probabilities[..., None] * found).sum(axis=1, keepdims=True)
        return np.asarray(found / np.sqrt(np.maximum(draws.mean_of(found**2), _LEAST_VARIANCE**2)))


def drift_at(criterion: Criterion, means: Array) -> Array:
    """Return the components over √n of very large studies, whose totals per subject are the rows of ``means``.

    Parameters
    ----------
    criterion
        The statistic, applied to a model's totals.
    means
        A row of totals per subject for each study.

    Returns
    -------
    Array
        A row of components for each.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> drift_at(study.criterion, np.array([[0.3, 1.0]])).round(6)
    array([[0.3]])
    """
    return criterion.components(tolerances.LARGE_N * means) / math.sqrt(tolerances.LARGE_N)


@attrs.frozen(eq=False)
class _ByIdentity:
    """Lets a cache know a source, which need not be hashable, as the very object that it is."""

    source: Source

    def __hash__(self) -> int:
        return id(self.source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.source is self.source


def linearise(criterion: Criterion, source: Source, columns: tuple[int, ...] | None = None) -> Limit:
    """Return the large-sample law of a statistic's components, by the delta method.

    With g the components per √n as a function of the totals per subject, whose mean is μ and covariance Σ, the drift is
    g(μ) and the covariance g′(μ)ᵀ Σ g′(μ).

    Parameters
    ----------
    criterion
        The statistic, applied to a model's totals.
    source
        How the totals arise. It must have ``moments``.
    columns
        The components to keep. Default: those that have a value at the mean.

    Returns
    -------
    Limit
        It is a ``StudyError`` if rounding leaves a standard deviation in doubt by more than 0.1%.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> limit = linearise(study.criterion, study.model.source(0.2))
    >>> limit.drift.round(6), limit.covariance.round(6)
    (array([0.2]), array([[1.]]))
    """
    return _linearised(criterion, _ByIdentity(source), columns)


@functools.lru_cache(maxsize=8)
def _linearised(criterion: Criterion, key: _ByIdentity, columns: tuple[int, ...] | None) -> Limit:
    moments = key.source.moments()
    assert moments is not None
    (at_mean,) = drift_at(criterion, moments.mean[None])
    kept: list[int] = np.flatnonzero(np.isfinite(at_mean)).tolist() if columns is None else list(columns)
    if not np.isfinite(at_mean[kept]).all():
        raise PluginError(
            f"statistic {criterion.statistic.name!r} has no value near the expected totals, "
            "so it has no large-sample law there."
        )
    order, factor, ridge = _cholesky(moments)
    gradient = np.zeros((len(moments.mean), len(kept)))
    if not (kept and len(order)):
        return Limit(at_mean[kept], np.zeros((len(kept), len(kept))), tuple(kept), gradient)
    directions = np.zeros((len(order), len(moments.mean)))
    directions[:, order] = factor.T
    mean, sd = np.abs(moments.mean[order]), np.sqrt(np.diag(moments.covariance)[order])
    # A step is small beside its own total, so that a rare cell's count stays positive.
    steps = _FIRST_STEP * np.where(mean > _NO_MEAN * sd, np.minimum(mean / sd, 1), 1)
    rounding = np.finfo(float).eps * mean / np.diag(factor)
    slopes, errors = directional_derivatives(
        lambda means: drift_at(criterion, means)[:, kept], moments.mean, directions, steps, rounding
    )
    gradient[order] = np.linalg.solve(factor.T, np.nan_to_num(slopes))
    per_sd = gradient[order] * sd[:, None]
    covariance = slopes.T @ slopes - ridge * per_sd.T @ per_sd
    largest_sd = math.sqrt(max(1.0, float(np.nan_to_num(np.diag(covariance)).max())))
    # The totals' covariances were rounded too, which matters where their large terms nearly cancel.
    variance_error = np.finfo(float).eps * float(np.abs(per_sd).sum(axis=0).max()) ** 2
    error = float(np.linalg.norm(errors)) + variance_error / (2 * largest_sd)
    if not error <= _WORST_ERROR * largest_sd:
        raise StudyError(
            f"the variance of statistic {criterion.statistic.name!r} cannot be found accurately. " + LOST_DIGITS
        )
    return Limit(at_mean[kept], covariance, tuple(kept), gradient, error)


def _cholesky(moments: Moments) -> tuple[NDArray[np.intp], Array, float]:
    """Return the totals that are random, the least variable first, their covariance's Cholesky factor, and its ridge.

    In that order a rare cell moves only along its own direction, and the commonest makes up the size of its group.
    """
    variances = np.diag(moments.covariance)
    order = np.array([total for total in np.argsort(variances, kind="stable") if variances[total] > 0], dtype=np.intp)
    sd = np.sqrt(variances[order])
    correlation = moments.covariance[np.ix_(order, order)] / np.outer(sd, sd)
    for ridge in _RIDGES:
        try:
            return order, sd[:, None] * np.linalg.cholesky(correlation + ridge * np.eye(len(order))), ridge
        except np.linalg.LinAlgError:
            continue
    # A covariance that was itself found numerically may be a little indefinite.
    ridge = -2 * float(np.linalg.eigvalsh(correlation)[0])
    return order, sd[:, None] * np.linalg.cholesky(correlation + ridge * np.eye(len(order))), ridge
