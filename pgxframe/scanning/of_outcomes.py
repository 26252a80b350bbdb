"""The tests and estimates of markers against a model's fitted outcomes."""

import numpy as np
from numpy.typing import NDArray

from pgxframe import limits
from pgxframe.contracts.null import Null, PValues
from pgxframe.contracts.outcomes import MarkerFit, MarkerScores, Outcomes, Slopes
from pgxframe.contracts.reader import CALLS_AT_ONCE
from pgxframe.contracts.statistic import Criterion
from pgxframe.contracts.summaries import GenotypeScores
from pgxframe.errors import PluginError, StudyError
from pgxframe.io.markers.block import Block
from pgxframe.io.markers.one_by_one import stacked
from pgxframe.scanning.findings import Findings, errors
from pgxframe.study.parse import exact_null
from pgxframe.toolkit.likelihood.choices import slope_of
from pgxframe.workers.memory import keep_freed_memory

_FEWEST_AT_ONCE = 16
"""With fewer markers in a product, the time goes on reading the subjects' terms."""


def tests_of_outcomes(
    block: Block, rows: NDArray[np.intp], outcomes: Outcomes, criterion: Criterion, null: Null, fitted_below: float
) -> Findings:
    """Return the tests of some of a block's markers, with a full fit where p is at most ``fitted_below``."""
    calls = block.calls
    assert calls is not None
    scored = _scored(block, rows, outcomes, refit=fitted_below >= 1)
    scores, notes = scored.scores, dict(scored.notes)
    if not isinstance(scores, criterion.statistic.reads):
        raise StudyError(
            f"statistic {criterion.statistic.name!r} reads counts, and {block.names[rows[0]]} has dosages; give "
            "--hard-calls."
        )

    def fit(row: int) -> MarkerFit | None:
        return outcomes.fit(calls.read(rows[[row]])[0])

    if (tests := null.fitted_p_values(criterion, scores, fit)) is not None:
        doubts = tests.notes
    else:
        tests = _large_sample(criterion, null, scores)
        doubts = errors(tests.p, exact_null().fitted_p_values(criterion, scores, fit), "the accurate p")
    notes |= {row: f"{notes[row]}; {doubt}" if row in notes else doubt for row, doubt in doubts.items()}
    floor, slopes = np.full(len(rows), limits.MIN_PROBABILITY), outcomes.slopes(scores)
    n = block.counts[rows].sum(axis=1) if scored.n is None else scored.n
    found = Findings.of(criterion, scores, tests, floor, notes, slopes, n)
    if slopes.fit == "one-step":
        for row in np.flatnonzero((tests.p <= fitted_below) & ~np.isnan(found.estimate)).tolist():
            if (full := _full_slope(fit(row))) is not None:
                found.estimate[row], found.se[row], found.fit[row] = full.estimate[0], full.se[0], full.fit
    return found


def _scored(block: Block, rows: NDArray[np.intp], outcomes: Outcomes, refit: bool) -> MarkerScores:
    """Return the markers' scores, reading a few at a time."""
    assert block.calls is not None
    keep_freed_memory()
    step = max(CALLS_AT_ONCE // len(outcomes.values), _FEWEST_AT_ONCE)
    starts = range(0, len(rows), step)
    parts = [outcomes.scores(block.calls.read(rows[start : start + step]), refit) for start in starts]
    scores = stacked([part.scores for part in parts])
    if np.shape(scores.u) != (len(rows), 3):
        raise PluginError(f"{type(outcomes).__name__}.scores must give three scores for each row of copies.")
    counts = [part.n for part in parts if part.n is not None]
    notes = {start + row: note for start, part in zip(starts, parts, strict=True) for row, note in part.notes.items()}
    return MarkerScores(scores, np.concatenate(counts) if counts else None, notes)


def _large_sample(criterion: Criterion, null: Null, scores: GenotypeScores) -> PValues:
    values = criterion.combine(scores.components(criterion.statistic))
    p, defined = np.full(len(values), np.nan), np.flatnonzero(~np.isnan(values))
    if len(defined):
        found = null.p_values(criterion, values[defined], scores.of_replicates(defined).loadings(criterion.statistic))
        if found is None:
            raise StudyError(f"null {null.name!r} cannot test dosages; leave it out, or give --hard-calls.")
        p[defined] = found
    return PValues(values, p, [null.name] * len(values))


def _full_slope(fit: MarkerFit | None) -> Slopes | None:
    if fit is None:
        return None
    tables = fit.tables()
    return fit.slope() or (None if tables is None else slope_of(tables))
