"""The exact p-value of a look, beside that of a null which only approximates it."""

import math

import attrs
import numpy as np

from pgxframe import limits
from pgxframe.contracts.model import Observed
from pgxframe.errors import DataError
from pgxframe.monitoring.analysis import Analysis
from pgxframe.search.compatibility import null_refusal
from pgxframe.study.parse import exact_null

_WORTH_CHECKING = 0.1
"""Above this p-value, an error changes nothing."""
_AMPLE = 100
"""With this variance in every genotype's score, many tables take long to convolve, and are not sparse."""
_MISLEADING = 2.0
"""The factor by which a small p-value must be off to deserve a warning."""


@attrs.frozen
class Check:
    """The p-values of one look alone."""

    own: float
    exact: float

    def misleads(self, nominal_level: float) -> bool:
        """Return whether the two lie on either side of the look's nominal level, or are small and far apart."""
        low, high = sorted((self.own, self.exact))
        return low <= nominal_level < high or (low < 0.01 and high > _MISLEADING * low)


def exact_check(analysis: Analysis) -> Check | None:
    """Return a large-sample null's p-value of the latest look with the exact one, if they differ."""
    history, data = analysis.history, analysis.history.observed[-1]
    if (
        not history.design.study.null.large_sample
        or analysis.resized
        or math.isnan(analysis.value)
        or not _checkable(data)
    ):
        return None
    law, null, setting = history.null(), exact_null(), attrs.evolve(history.planned_setting(), alpha=0.05, looks=1)
    own = max(law.start(1, 1).above(analysis.value), law.resolution())
    if own > max(_WORTH_CHECKING, 2 * history.design.level) or null_refusal(null, setting):
        return None
    try:
        found = null.look_law(setting, data)
    except DataError:
        return None  # The tables are too large to list, and so are not sparse.
    exact = own if found is None else min(found[1].above(found[0]), 1.0)
    return Check(own, exact) if abs(own / max(exact, limits.MIN_PROBABILITY) - 1) > limits.P_VALUE_TOLERANCE else None


def _checkable(data: Observed) -> bool:
    if data.tables is None:
        return data.fit is not None
    variances = np.diag(data.tables.scores().v[0])
    return data.tables.counts.shape[1] == 1 or bool(((variances > 0) & (variances < _AMPLE)).any())
