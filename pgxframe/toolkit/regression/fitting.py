"""From the columns that a model has read to its ``Outcomes``, with what must be said about the covariates."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pgxframe import Array, Covariates, DataError, GenotypeScores, Subjects
from pgxframe.io.covariates import require_independent
from pgxframe.limits import MAX_COVARIATE_TERMS
from pgxframe.toolkit.regression.cox import CoxNull
from pgxframe.toolkit.regression.linear import LinearNull, LinearOutcomes, departure_from_normal
from pgxframe.toolkit.regression.logistic import LogisticNull
from pgxframe.toolkit.regression.ratio_fit import RatioOutcomes
from pgxframe.toolkit.regression.regression import Regression
from pgxframe.toolkit.regression.terms import with_intercept

N = TypeVar("N")
Rows = NDArray[np.bool]
_MARKED_SKEWNESS, _MARKED_KURTOSIS = 0.5, 1.0
_HEAVY_TIES = 0.15


def _under_h0(
    subjects: Subjects,
    columns: Mapping[str, Sequence[Array]],
    fit: Callable[[int, Rows, Array], N],
    is_perfect: Callable[[N], bool],
) -> list[tuple[Rows, N]]:
    """Return each look's complete rows and its fit under H0, refusing covariates that the last look cannot use."""
    covariates = subjects.covariates()
    # Only someone who has everything else counts as removed by a covariate.
    lacks_more = [np.isnan(np.array(look)).any(axis=0) for look in zip(*columns.values(), strict=True)]
    known = [np.where(look.known | rows, 0.0, np.nan) for look, rows in zip(covariates, lacks_more, strict=True)]
    used = subjects.complete({**columns, "value of a covariate": known})
    last, origin = len(used) - 1, subjects.tables[-1].origin
    if not used[-1].any():
        raise DataError(f"{origin} has no subject with everything that the test needs. {subjects.notes[-1]}")
    latest = Covariates(covariates[-1].matrix[used[-1]], covariates[-1].names)
    subjects.notes += require_independent(latest, origin)
    nulls = [fit(look, rows, with_intercept(covariates[look].matrix[rows])) for look, rows in enumerate(used)]

    def predicts(names: Sequence[str]) -> bool:
        return is_perfect(fit(last, used[-1], with_intercept(latest.matrix[:, np.isin(latest.names, names)])))

    if latest.names and is_perfect(nulls[-1]) and not predicts([]):
        names = list(dict.fromkeys(latest.names))
        alone = [f"the covariate {name} predicts" for name in names if predicts([name])]
        culprit = alone[0] if alone else f"the covariates {', '.join(names)} together predict"
        raise DataError(
            f"in {origin}, {culprit} the outcome perfectly, which leaves nothing for a marker to explain; "
            "adjust for less."
        )
    return list(zip(used, nulls, strict=True))


def _strata(columns: Mapping[str, Sequence[Array]], look: int, rows: Rows) -> NDArray[np.intp]:
    """Return the stratum of each of a look's complete rows, numbered from 0."""
    labels = columns["stratum"][look][rows] if "stratum" in columns else np.zeros(rows.sum())
    distinct, strata = np.unique(labels, return_inverse=True)
    if len(distinct) > MAX_COVARIATE_TERMS:
        raise DataError(f"there are {len(distinct):,} strata, and the limit in a regression is {MAX_COVARIATE_TERMS}.")
    return strata


def _stratified(columns: Mapping[str, Sequence[Array]], look: int, rows: Rows, covariates: Array) -> Array:
    """Return the covariates with an intercept for each stratum."""
    strata = _strata(columns, look, rows)
    return with_intercept(np.hstack([covariates, np.eye(strata.max() + 1)[strata]])) if strata.any() else covariates


def logistic_outcomes(
    subjects: Subjects, columns: Mapping[str, Sequence[Array]], case_share: float = 0.5
) -> list[Regression]:
    """Return each look's logistic regression of a binary outcome on the covariates.

    Parameters
    ----------
    subjects
        The tables, whose selection names the covariates. Its notes gain what was left out.
    columns
        The values that have been read, by name, with an array for each look. ``outcome`` is 1 for a case and 0 for a
        control. Any ``stratum`` has a number for each. A subject who lacks any of the values is left out.
    case_share
        The planned share of cases, by which the information is turned into a size.

    Returns
    -------
    list of Regression
        It is a ``DataError`` if the covariates are collinear, or predict every outcome.

    Examples
    --------
    >>> subjects = Subjects([Table("trial", ["outcome"], [["1"], ["1"], ["0"], ["0"]], range(4))], Selection())
    >>> (found,) = logistic_outcomes(subjects, {"outcome": subjects.outcomes("outcome")})
    >>> found.scores(np.array([[2.0, 1, 1, 0]])).scores.u.round(6) + 0
    array([[-0.5,  0. ,  0.5]])
    """
    y = columns["outcome"]

    def fit(look: int, rows: Rows, x: Array) -> LogisticNull:
        return LogisticNull.of(y[look][rows], _stratified(columns, look, rows, x))

    fits = _under_h0(subjects, columns, fit, lambda h0: not h0.informative.any())
    if (informative := fits[-1][1].informative).any() and not informative.all():
        subjects.notes.append(
            f"The covariates predict the outcome of {(~informative).sum():,} subjects perfectly, as in a category with "
            "no cases or no controls, so those add nothing to a test."
        )
    return [
        RatioOutcomes(
            used=used,
            size=float(null.y.sum() * (1 - null.y).sum()) / max(len(null.y), 1) / (case_share * (1 - case_share)),
            values=null.y,
            cases=None if subjects.selection.covariates or "stratum" in columns else null.y == 1,
            null=null,
        )
        for used, null in fits
    ]


def linear_outcomes(subjects: Subjects, columns: Mapping[str, Sequence[Array]]) -> list[Regression]:
    """Return each look's linear regression of a measurement on the covariates.

    Parameters
    ----------
    subjects, columns
        As for ``logistic_outcomes``, with the measurement as ``outcome``.

    Returns
    -------
    list of Regression
        Their scores are ``MeasuredScores``.

    Examples
    --------
    >>> subjects = Subjects([Table("trial", ["dose"], [["1"], ["2"], ["4"], ["5"]], range(4))], Selection())
    >>> (found,) = linear_outcomes(subjects, {"outcome": subjects.measurements("dose")})
    >>> found.fit(np.array([0.0, 0, 1, 1])).slope().se.round(4)
    array([0.7071])
    """
    y = columns["outcome"]

    def fit(look: int, rows: Rows, x: Array) -> LinearNull:
        return LinearNull(y[look][rows], _stratified(columns, look, rows, x))

    fits = _under_h0(subjects, columns, fit, lambda h0: h0.is_perfect)
    latest = fits[-1][1]
    if not np.ptp(latest.y):
        raise DataError(f"every subject of {subjects.tables[-1].origin} has the outcome {latest.y[0]:g}.")
    skewness, kurtosis = departure_from_normal(latest.residuals) or (0.0, 0.0)
    if abs(skewness) > _MARKED_SKEWNESS or kurtosis > _MARKED_KURTOSIS:
        subjects.notes.append(
            f"The residuals are not normal (skewness {skewness:.2g}, excess kurtosis {kurtosis:.2g}), so very small "
            "p-values from Student's t are rough; a logarithm or a square root of the outcome may suit it better."
        )
    return [LinearOutcomes(used=used, size=float(used.sum()), values=null.y, null=null) for used, null in fits]


def cox_outcomes(
    subjects: Subjects, columns: Mapping[str, Sequence[Array]], event_rate: float = 1.0
) -> list[Regression]:
    """Return each look's Cox regression of a censored time on the covariates, with Efron's treatment of ties.

    Parameters
    ----------
    subjects, columns
        As for ``logistic_outcomes``, with ``time``, and ``event status`` as 1 for an event and 0 if censored.
    event_rate
        The planned share of subjects with an event, by which the events are turned into a size.

    Returns
    -------
    list of Regression
        Their scores are those of the partial likelihood.

    Examples
    --------
    >>> subjects = Subjects([Table("trial", ["time"], [["1"], ["2"]], range(2))], Selection())
    >>> (found,) = cox_outcomes(subjects, {"time": [np.array([1.0, 2])], "event status": [np.ones(2)]})
    >>> found.scores(np.array([[1.0, 0]])).scores.u.round(6) + 0
    array([[-0.5,  0.5,  0. ]])
    """
    times, events = columns["time"], columns["event status"]

    def fit(look: int, rows: Rows, x: Array) -> CoxNull:
        return CoxNull.of(times[look][rows], events[look][rows], _strata(columns, look, rows), x[:, 1:])

    fits = _under_h0(subjects, columns, fit, lambda h0: h0.is_perfect)
    if (tied := fits[-1][1].sets.tied_share()) > _HEAVY_TIES:
        subjects.notes.append(
            f"The times are coarse: a typical event shares its time with {tied:.0%} of those at risk. Cox's tests and "
            "estimates then understate an effect; finer times, or a binary outcome, would have more power."
        )
    return [
        RatioOutcomes(
            used=used,
            size=float(null.event.sum()) / event_rate,
            values=np.where(null.event == 1, null.time, np.nan),
            null=null,
        )
        for used, null in fits
    ]


def equivalent_genotypes(scores: GenotypeScores, counts: Array) -> Array:
    """Return the genotypes' shares at which unadjusted trend tests are as correlated as a marker's adjusted ones.

    Parameters
    ----------
    scores
        One replicate.
    counts
        The subjects with 0, 1 and 2 copies, whose own shares serve where no others match.

    Returns
    -------
    Array
        Three shares q. Without covariates −vᵢⱼ is proportional to qᵢ qⱼ, so each q is inversely as the others' pair.

    Examples
    --------
    >>> equivalent_genotypes(GenotypeScores.from_counts(np.array([[30.0, 10, 10, 30, 20, 0]])), np.ones(3)).round(6)
    array([0.6, 0.3, 0.1])
    """
    opposite = -scores.v[0][[1, 0, 0], [2, 2, 1]]
    shares = 1 / opposite if (opposite > 0).all() else np.asarray(counts, dtype=float)
    return np.asarray(shares / max(shares.sum(), np.finfo(float).tiny))
