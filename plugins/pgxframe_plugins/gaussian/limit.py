"""The delta method: from a statistic and a subject's moments to a drift and a covariance."""

import attrs
import numpy as np

from pgxframe import Array, Criterion, PluginError, Source

LARGE = 1e12
"""A size at which corrections such as n − 1 for n vanish."""
_STEP = 1e-4
_NEGLIGIBLE = 1e-10


@attrs.frozen(eq=False)
class Limit:
    """At size n the components are normal, with mean ``drift`` √n and this covariance."""

    drift: Array
    covariance: Array
    columns: tuple[int, ...]
    """Which of the statistic's components these are: those that have a value."""
    gradient: Array
    """What each component gains from each total, with a row per total."""

    def standardised(self) -> "Limit":
        sd = np.sqrt(np.diag(self.covariance))
        return attrs.evolve(self, drift=np.zeros_like(self.drift), covariance=self.covariance / np.outer(sd, sd))

    def is_near(self, other: "Limit") -> bool:
        """Return whether the two differ by no more than the error of differencing."""
        return bool(
            abs(self.drift - other.drift).max() < 1e-13 and abs(self.covariance - other.covariance).max() < 1e-6
        )

    def rank(self) -> int:
        eigenvalues = np.linalg.eigvalsh(self.covariance)
        return int((eigenvalues > _NEGLIGIBLE * eigenvalues[-1]).sum())

    def loadings(self, rank: int) -> Array:
        """Return L, of shape (components, rank), for which L Lᵀ is nearest the covariance.

        Under H1 the estimated variances add a slight dimension to the rank under H0, of the order of
        the squared effect. It is folded in by keeping each component's own variance.
        """
        eigenvalues, vectors = np.linalg.eigh(self.covariance)
        found = vectors[:, -rank:] * np.sqrt(np.maximum(eigenvalues[-rank:], 1e-14))
        variances = np.maximum(np.diag(self.covariance), 1e-14)
        result: Array = found * np.sqrt(variances / (found**2).sum(axis=1))[:, None]
        return result


def linearise(criterion: Criterion, source: Source, columns: tuple[int, ...] | None = None) -> Limit:
    """Return the limit by central differences around the expected totals."""
    moments = source.moments()
    assert moments is not None
    random = np.flatnonzero(np.diag(moments.covariance) > 0)
    covariance = moments.covariance[random][:, random]
    sd = np.sqrt(np.diag(covariance))
    # A step is small beside its own total, so that a rare cell's count stays positive.
    steps = _STEP * np.clip(np.abs(moments.mean[random]), _STEP * sd, sd)
    moves = np.zeros((len(random), len(moments.mean)))
    moves[np.arange(len(random)), random] = steps
    totals = LARGE * np.vstack([moments.mean, moments.mean + moves, moments.mean - moves])
    values = criterion.components(totals) / np.sqrt(LARGE)
    if columns is None:
        columns = tuple(np.flatnonzero(np.isfinite(values[0])).tolist())
    values = values[:, columns]
    if not np.isfinite(values).all():
        raise PluginError(
            f"statistic {criterion.statistic.name!r} has no value near the expected totals, "
            "so it has no large-sample law there."
        )
    jacobian = (values[1 : len(random) + 1] - values[len(random) + 1 :]) / (2 * steps[:, None])
    gradient = np.zeros((len(moments.mean), len(columns)))
    gradient[random] = jacobian
    return Limit(values[0], jacobian.T @ covariance @ jacobian, columns, gradient)
