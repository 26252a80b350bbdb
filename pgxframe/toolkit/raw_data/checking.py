"""Raw studies that are judged as monitoring would judge them under a large-sample null."""

import functools

import attrs

from pgxframe import Array, GenotypeScores, Law, Multinomials, Null, Setting, Source
from pgxframe.toolkit.delta_method import linearise
from pgxframe.toolkit.raw_data import tilts
from pgxframe.toolkit.raw_data.nominal import PLAIN_LEVEL, NominalCriterion, simulated_law
from pgxframe.toolkit.raw_data.tilted import TiltedLaw

_REJECTIONS = {True: 1600, False: 10_000}
"""Simulated rejections under H0, by whether the check is rough."""
_WEIGHTED = {True: 16_000, False: 64_000}
"""Replicates under H1, or sampled by importance."""
_MOST_PLAIN = {True: 400_000, False: 2_000_000}
_FEWEST_REJECTIONS = 100


def law_of_raw_studies(null: Null, setting: Setting, source: Source) -> Law | None:
    """Return a large-sample null's ``true_law``, or None if the level is too small to simulate.

    Parameters
    ----------
    null
        It must give ``p_values`` if the statistic has several genetic components.
    setting, source
        As ``true_law`` is given them.

    Returns
    -------
    Law or None
        Monitoring takes the components' correlations from each study's own data, and so does this law.

    Examples
    --------
    >>> study = pgxframe.design({"model": {"name": "normal", "effect": 0.2}}).study
    >>> setting = Setting(criterion=study.criterion, h0=study.model.source(0), alpha=0.05)
    >>> round(law_of_raw_studies(study.null, setting, setting.h0).start(9, 9).above(1.645), 2)
    0.05
    """
    criterion, under_h0 = setting.criterion, source is setting.h0
    if isinstance(source, Multinomials) and source.finer:
        source = source.finer()
    replicates = _WEIGHTED[setting.rough]
    if under_h0 and (setting.alpha >= PLAIN_LEVEL or source.multinomials() is None):
        replicates = min(round(_REJECTIONS[setting.rough] / setting.alpha), _MOST_PLAIN[setting.rough])
        if replicates * setting.alpha < _FEWEST_REJECTIONS:
            return None

    def p_values(totals: Array) -> Array:
        scores = criterion.summarise(totals)
        assert isinstance(scores, GenotypeScores)
        values = criterion.combine(scores.components(criterion.statistic))
        found = null.p_values(criterion, values, scores.loadings(criterion.statistic))
        assert found is not None
        return found

    genetic = isinstance(criterion.summarise(source.empty(1)), GenotypeScores)
    # Monitoring takes the components' correlations from the data, and leaves out one that has no variance there.
    refits = genetic and setting.component_count() > 1
    judged = NominalCriterion.by(p_values, setting, null.boundary_law(setting)) if refits else criterion
    law = simulated_law(judged, source, setting, replicates, under_h0)
    if not isinstance(law, TiltedLaw) or (draws := source.multinomials()) is None:
        return law
    if not genetic:
        # A variance from small cells opens remote ways into the tail, which must be scouted.
        return attrs.evolve(law, thorough=True)
    if criterion.statistic.form == "length":
        return law
    limit = linearise(criterion, source)
    return attrs.evolve(law, proposal=functools.partial(tilts.towards, draws, limit, criterion.sides))
