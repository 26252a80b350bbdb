"""The tests and estimates of markers that are each a table of cases and controls by genotype."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from pgxframe import limits
from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.null import Null, PValues
from pgxframe.contracts.outcomes import PER_COPY, one_step
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.summaries import GenotypeScores
from pgxframe.io.counts import GenotypeCounts
from pgxframe.progress import track
from pgxframe.scanning.findings import Findings, errors
from pgxframe.study.parse import exact_null

LEVEL = 0.05
"""What a simulated null is told, for its choice of replicates."""
_MOST_STEPS, _CONVERGED = 200, 1e-9
_FIRTH_DAMPING = 0.6


def tests_of_counts(counts: Array, criterion: Criterion, null: Null, fitted_below: float) -> Findings:
    """Return each table's test, with a full fit where p is at most ``fitted_below``."""
    found = GenotypeCounts((), np.asfortranarray(counts))
    tables, scores = GenotypeTables.from_counts(found.counts), GenotypeScores.from_counts(found.counts)
    floor = np.full(len(counts), limits.MIN_PROBABILITY)
    if not len(counts):
        tests, doubts = PValues(np.zeros(0), np.zeros(0), []), {}
    elif exact := null.exact_p_values(criterion, tables):
        tests, doubts = exact, {**exact.notes, **criterion.statistic.exact_p_doubts(tables, exact.values, exact.p)}
    else:
        tests, floor = _by_laws(found, criterion, null)
        accurate = exact_null().exact_p_values(criterion, tables) if null.large_sample else None
        doubts = errors(tests.p, accurate, "the exact p")
    findings = Findings.of(criterion, scores, tests, floor, doubts, one_step(scores), counts.sum(axis=1))
    rows = np.flatnonzero((tests.p <= fitted_below) & ~np.isnan(findings.estimate))
    findings.estimate[rows], findings.se[rows], is_firth = logistic_slopes(counts[rows])
    findings.fit[rows] = np.where(is_firth, "firth", "full")
    return findings


def _by_laws(found: GenotypeCounts, criterion: Criterion, null: Null) -> tuple[PValues, Array]:
    """Return the tests from the null's law at each marker's frequencies, and the smallest p that each resolves."""
    values = criterion.values(found.counts)
    defined = ~np.isnan(values)
    p, floor = np.full(len(values), np.nan), np.full(len(values), limits.MIN_PROBABILITY)
    fast = None
    if criterion.statistic.form != "value" and defined.any():
        scores = GenotypeScores.from_counts(found.counts.T[:, defined].T)
        fast = null.p_values(criterion, values[defined], scores.loadings(criterion.statistic))
    if fast is not None:
        p[defined] = fast
    else:
        for row in track(np.flatnonzero(defined).tolist(), "Testing markers"):
            n = found.counts[row].sum()
            law = null.boundary_law(Setting(criterion=criterion, h0=found.pooled(row), alpha=LEVEL))
            p[row], floor[row] = law.start(n, n).above(values[row]), 3 * law.resolution()
    return PValues(values, p, [null.name] * len(values)), floor


def logistic_slopes(counts: Array) -> tuple[Array, Array, NDArray[np.bool]]:
    """Return each table's log odds ratio per copy and its standard error, and where they are Firth's.

    They are where no case has fewer copies than any control, or the reverse, since the likelihood then has no maximum.
    """
    cases, controls, x = counts[:, :3], counts[:, 3:], np.array(PER_COPY)
    members = cases + controls
    (least_case, most_case), (least_control, most_control) = (
        (np.where(group > 0, x, np.inf).min(axis=1), np.where(group > 0, x, -np.inf).max(axis=1))
        for group in (cases, controls)
    )
    separated = (most_case <= least_control) | (most_control <= least_case)
    log_odds = np.log(cases.sum(axis=1) / controls.sum(axis=1))[:, None] + 0 * x
    for _ in range(_MOST_STEPS):
        chances = expit(log_odds)
        weights = members * chances * expit(-log_odds)
        total = weights.sum(axis=1, keepdims=True)
        centred = x - weights @ x[:, None] / total
        information = (weights * centred**2).sum(axis=1, keepdims=True)
        leverages = weights * (1 / total + centred**2 / information)
        residuals = cases - members * chances + separated[:, None] * leverages * (0.5 - chances)
        slope = (residuals * centred).sum(axis=1, keepdims=True) / information
        step = residuals.sum(axis=1, keepdims=True) / total + slope * centred
        length = np.abs(step).max(axis=1)
        if not (going := length > _CONVERGED).any():
            break
        damping = np.minimum(np.where(separated, _FIRTH_DAMPING, 1), 1 / np.maximum(length, 1))
        log_odds += step * (going * damping)[:, None]
    estimates = np.where(going, np.nan, log_odds[:, 1] - log_odds[:, 0])
    return estimates, np.where(going, np.nan, 1 / np.sqrt(information[:, 0])), separated
