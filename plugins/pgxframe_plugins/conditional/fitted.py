"""The accurate test of a marker that has been fitted with covariates, or whose outcome is not one table of counts."""

from collections.abc import Callable

import attrs
import numpy as np

from pgxframe import Array, Criterion, DataError, GenotypeScores, MarkerFit, MeasuredScores, PValues, Walk
from pgxframe_plugins.conditional import linear, spherical
from pgxframe_plugins.conditional.fourier import FOURIER_DEPTH
from pgxframe_plugins.conditional.genetic import GeneticTest, smallest_p
from pgxframe_plugins.conditional.listed import SMALLEST_P, Listed

LARGE_SAMPLE, STUDENT, _RESAMPLING = "large-sample", "t", "resampling"
_LOOK_DEPTH, _SCAN_DEPTH = 50.0, 12.0
"""How far into its tails a law is listed, on the log scale. A look needs its bounds too, and a scan only its p."""
_UNRESOLVED = 1e-12
"""A smaller p-value of several tables is found again, term by term."""
_SMALL_P, _STRIKING, _NOTICEABLY = 0.01, 1e-4, 10.0


@attrs.define(eq=False)
class Tail(Walk):
    """The continuous law of one look."""

    chance_above: Callable[[float], float]

    def above(self, bound: float) -> float:
        return self.chance_above(bound)

    def below(self, bound: float) -> float:
        return 1 - self.above(bound)

    def advance(self, futility: float, efficacy: float, n: float) -> Walk:
        raise TypeError("a law given the margins is that of one look")


@attrs.frozen(eq=False)
class ScoresAlone(MarkerFit):
    """A look that offers nothing but its scores."""

    own: GenotypeScores

    def scores(self) -> GenotypeScores:
        return self.own


def law_of_fit(
    criterion: Criterion, scores: GenotypeScores, fit: MarkerFit, depth: float = _LOOK_DEPTH
) -> tuple[float, Walk, str]:
    """Return a marker's statistic, its law under H0, and the name of the method."""
    if (tables := fit.tables()) is not None:
        return *GeneticTest(criterion).law(tables), "exact"
    if (possible := fit.possible_scores(depth)) is not None:
        points, masses = possible
        factor = fit.overspending() if scores.components(criterion.statistic).size > 1 else 1.0
        return *_listed(criterion, scores, points, factor * masses), "convolution"
    smooth = STUDENT if isinstance(scores, MeasuredScores) else LARGE_SAMPLE
    if not linear.is_linear(criterion.statistic):
        return *_listed(criterion, scores, *spherical.polar_grid(scores)), smooth
    return _Facets(criterion, scores, fit).law(smooth)


def _listed(criterion: Criterion, scores: GenotypeScores, points: Array, masses: Array) -> tuple[float, Walk]:
    # The data go last, as a point of no mass, since they may lie beyond the others.
    components = scores.with_scores(np.vstack([points, scores.u])).components(criterion.statistic)
    masses = np.append(masses, 0.0)
    if criterion.statistic.by_smallest_p:
        (values,) = smallest_p(components.T[:, None], masses[None], criterion.sides)
    else:
        values = criterion.combine(components)
    return float(values[-1]), Listed(values, masses, float(values[-1]), linear.TIE, SMALLEST_P)


@attrs.frozen(eq=False)
class _Facets:
    """The law of a linear statistic: that of normal theory, corrected by each trend test's own accurate tail."""

    criterion: Criterion
    scores: GenotypeScores
    fit: MarkerFit

    def law(self, smooth: str) -> tuple[float, Walk, str]:
        (components,) = self.scores.components(self.criterion.statistic)
        value = float(self.criterion.combine(components[None])[0])
        if all(self.fit.tail(x, max(value, 1.0)) is None for x in self._codings() if np.isfinite(x).all()):
            return value, Tail(self._smooth), smooth
        method = _RESAMPLING if smooth == STUDENT else "saddlepoint"
        if not self.criterion.statistic.by_smallest_p:
            return value, Tail(self._corrected), method
        sides, each = self.criterion.sides, zip(self._codings(), components.tolist(), strict=True)
        least = min(self._own(x, abs(z) if sides == 2 else z) for x, z in each if not np.isnan(z))
        return (
            spherical.trend_bound(self.scores, min(max(least / sides, SMALLEST_P), 1 - 1e-6)),
            Tail(self._smooth),
            method,
        )

    def _codings(self) -> Array:
        """Return the genotype scores of each trend test, with NaN for one that has no variance."""
        if self.criterion.statistic.form == "length":
            present = np.eye(3)[np.diag(self.scores.v[0]) > 0]
            return np.asarray(present if len(present) == 3 else present[:1])
        moves = np.eye(3) - np.eye(3)[0]
        return np.asarray(self.scores.with_scores(moves).components(self.criterion.statistic).T)

    def _smooth(self, bound: float) -> float:
        return float(spherical.p_values(self.criterion, self.scores, np.array([bound]))[0])

    def _own(self, x: Array, z: float) -> float:
        """Return the p-value of one trend test. Resampling may only raise that of Student's t."""
        normal = float(spherical.trend_tail(self.scores, np.array([z]))[0])
        tails = (self.fit.tail(sign * x, z) for sign in (1, -1)[: self.criterion.sides])
        found = sum(normal if tail is None else tail for tail in tails)
        return max(found, self.criterion.sides * normal) if isinstance(self.scores, MeasuredScores) else found

    def _corrected(self, bound: float) -> float:
        if bound <= 0:
            return self._smooth(bound)
        codings = self._codings()
        if self.criterion.statistic.form == "length":
            shares = np.ones(len(codings))
        else:
            shares = spherical.facet_shares(self.criterion, self.scores, bound)
        defined = np.isfinite(codings).all(axis=1)
        own = np.array([self._own(x, bound) for x in codings[defined]])
        normal = self.criterion.sides * float(spherical.trend_tail(self.scores, np.array([bound]))[0])
        return min(max(self._smooth(bound) + float(shares[defined] @ (own - normal)), float(own.max())), 1.0)


def test_fitted_markers(
    criterion: Criterion, scores: GenotypeScores, fit: Callable[[int], MarkerFit | None], shortcuts: bool
) -> PValues:
    """Return each marker's test. With ``shortcuts``, normal theory stands where p is large or the counts are."""
    statistic, is_measured = criterion.statistic, isinstance(scores, MeasuredScores)
    values = criterion.combine(scores.components(statistic))
    methods = np.full(len(values), STUDENT if is_measured else LARGE_SAMPLE, dtype=object)
    if linear.is_linear(statistic):
        p = spherical.p_values(criterion, scores, values)
    else:
        own, methods[:] = statistic.p_values(scores, values, criterion.sides), LARGE_SAMPLE
        p = np.full(len(values), np.nan) if own is None else np.array(own, dtype=float)
    is_safe = p > (_SMALL_P if is_measured else _safe_p(scores)) if shortcuts else False
    by_normal_theory = p.copy()
    for row in np.flatnonzero(~np.isnan(values) & ~np.asarray(is_safe)).tolist():
        own_fit, one = fit(row), scores.of_replicates(np.array([row]))
        if own_fit is not None:
            # A measurement's scores are exact already; any other's are found again, without the missing subjects.
            values[row], p[row], methods[row] = _tested(criterion, one if is_measured else own_fit.scores(), own_fit)
        elif np.isnan(p[row]):
            value, law = _listed(criterion, one, *spherical.polar_grid(one))
            p[row] = law.above(value)
    is_raised = p > _NOTICEABLY * by_normal_theory
    methods[(methods == _RESAMPLING) & (p <= by_normal_theory * (1 + linear.TIE))] = STUDENT
    notes = {
        row: _raised(criterion, by_normal_theory[row], is_measured)
        for row in np.flatnonzero(is_raised & (by_normal_theory < _STRIKING)).tolist()
    }
    return PValues(values, np.where(np.isnan(values), np.nan, p), methods.tolist(), notes=notes)


def _raised(criterion: Criterion, normal_p: float, is_measured: bool) -> str:
    """Return a clause about a p-value that is far above that of normal theory."""
    cause = "long-tailed residuals and a rare genotype make" if is_measured else "a rare genotype makes"
    is_a_maximum = len(criterion.statistic.component_names()) > 1 and not criterion.statistic.by_smallest_p
    advice = ", and may swamp the other tests (try --statistic min3)" if is_a_maximum else ""
    return f"{cause} normal theory's p of {max(normal_p, SMALLEST_P):.2g} far too small{advice}"


def _safe_p(scores: GenotypeScores) -> Array:
    """Return the large-sample p-value above which the accurate one is not below 0.01, or is much the same."""
    variances = np.diagonal(scores.v, axis1=1, axis2=2)
    least, most = np.where(variances > 0, variances, np.inf).min(axis=1), variances.max(axis=1)
    return np.select([most < 5, least < 10, least < 50], [0.2, 0.04, 0.02], 0.001)


def _tested(criterion: Criterion, scores: GenotypeScores, fit: MarkerFit) -> tuple[float, float, str]:
    if np.isnan(scores.components(criterion.statistic)).all():
        return np.nan, np.nan, ""
    if (tables := fit.tables()) is not None:
        (value,), (p,), _ = GeneticTest(criterion).p_values(tables, FOURIER_DEPTH, saddlepoint=False)
        if p > _UNRESOLVED:
            return value, p, "exact"
    try:
        value, law, method = law_of_fit(criterion, scores, fit, _SCAN_DEPTH)
    except DataError:
        # Tables that are too large to convolve are not sparse.
        values = criterion.combine(scores.components(criterion.statistic))
        return values[0], spherical.p_values(criterion, scores, values)[0], LARGE_SAMPLE
    return value, min(law.above(value), 1.0), method
