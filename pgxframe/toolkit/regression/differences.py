"""Differences between the genotypes' means, with Student's t as the pivot at every look."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy.special import stdtr

from pgxframe import Array, Criterion, Estimate, MeasuredScores, Stopped, probit
from pgxframe.limits import MIN_PROBABILITY
from pgxframe.toolkit.likelihood.ratios import Contrast, contrasts
from pgxframe.toolkit.likelihood.stagewise import Stop, stagewise_limits, stagewise_method, stopping_totals
from pgxframe.toolkit.regression.terms import NO_VARIANCE

_GRID = np.sinh(np.linspace(-6, 6, 12_001))
"""Where an earlier look is tried, in standard errors from zero."""
_WIDEST = 1e13
"""In standard errors. With one degree of freedom, t has very long tails."""


@attrs.frozen(eq=False)
class _Coefficient:
    """A least-squares estimate at one look."""

    scores: MeasuredScores
    x: Array
    total: float
    se: float
    degrees: float
    per_degree: float = math.nan
    """The information in a degree of freedom, as the last look shows it. An earlier look's own variance is noisy."""

    @classmethod
    def of(cls, scores: MeasuredScores, contrast: Contrast) -> "_Coefficient | None":
        """Return the estimate, or None if the data cannot show it."""
        u, v, degrees = scores.u[0], scores.v[0], float(scores.degrees[0])
        has_other = contrast.other is not None and contrast.other @ v @ contrast.other > 0
        codings = np.array([contrast.x, contrast.other] if has_other else [contrast.x])
        information = codings @ v @ codings.T
        if degrees <= len(codings) or np.linalg.eigvalsh(information)[0] <= NO_VARIANCE * np.trace(v):
            return None
        inverse = np.linalg.inv(information)
        estimates = inverse @ codings @ u
        variance = (degrees - estimates @ codings @ u) / (degrees - len(codings))
        if variance <= NO_VARIANCE**2:
            return None
        return cls(scores, contrast.x, float(estimates[0]), math.sqrt(variance * inverse[0, 0]), degrees - len(codings))

    def deviate(self, effect: float, total: float, /) -> float:
        t = (total - effect) / self.se
        return math.copysign(probit(max(float(stdtr(self.degrees, -abs(t))), MIN_PROBABILITY)), t)

    def information(self, effect: float, /) -> float:
        return self.degrees * self.per_degree

    def stops(self, criterion: Criterion, stopped: Stopped, look: int, outcome: float) -> list[Stop]:
        """Return the estimates at which this look would have stopped the study, with the same residuals."""
        u, v, degrees = self.scores.u[0], self.scores.v[0], float(self.scores.degrees[0])
        totals = self.se * _GRID
        shifts = totals - self.total
        # The variance under H0 includes whatever the marker explains.
        gained = 2 * shifts * (self.x @ u) + shifts**2 * (self.x @ v @ self.x)
        moved = (u + np.outer(shifts, v @ self.x)) / np.sqrt(1 + gained / degrees)[:, None]
        values = criterion.combine(self.scores.with_scores(moved).components(criterion.statistic))
        return stopping_totals(totals, values, stopped, look, lambda total: total > outcome)


def differences(
    criterion: Criterion, looks: Sequence[MeasuredScores], stopped: Stopped, confidence: float
) -> Iterator[Estimate]:
    """Yield the slope that a single trend test estimates, or else each genotype's difference from the first."""
    for contrast in contrasts(criterion, looks[-1]):
        found = [_Coefficient.of(scores, contrast) for scores in looks]
        pivots = {look: pivot for look, pivot in enumerate(found) if pivot is not None}
        last = found[-1]
        if last is None or (stopped.resized_at and len(pivots) < len(looks)):
            continue
        in_units = [attrs.evolve(pivot, per_degree=1 / (last.se**2 * last.degrees)) for pivot in pivots.values()]
        earlier = (
            [] if stopped.resized_at else [pivots[k].stops(criterion, stopped, k, last.total) for k in pivots][:-1]
        )
        limits = (last.total - _WIDEST * last.se, last.total + _WIDEST * last.se)
        low, value, high = stagewise_limits(
            in_units, earlier, stopped, [last.total] * 3, confidence, last.total, limits
        )
        method = stagewise_method(stopped, "least squares", "Student's t interval")
        yield Estimate(contrast.name, method, value, (low, high), confidence)
