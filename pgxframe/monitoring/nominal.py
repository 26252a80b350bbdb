"""A look whose bounds stand for nominal levels: from those levels to the statistic's own scale, and back."""

import math

import attrs

from pgxframe.contracts.walk import DiscreteWalk, Walk
from pgxframe.errors import DataError
from pgxframe.monitoring.history import LookHistory
from pgxframe.tolerances import SOLVED_CHANCE

_PRECISION = 1 + SOLVED_CHANCE
"""A p-value that equals a nominal level rejects, though the level was found only to this precision."""


@attrs.frozen(kw_only=True)
class Judgement:
    """A look's statistic, and the bounds that it has on its own scale."""

    value: float
    futility: float
    efficacy: float
    equivalent: float
    """The value on the scale on which the design draws its bounds."""
    p: float | None = None
    """The p-value of this look alone, where that is what was judged."""
    nominal_level: float | None = None


def judged(history: LookHistory, value: float) -> Judgement:
    """Return the latest look, given its statistic."""
    null, futility, efficacy = history.design.study.null, history.futility[-1], history.efficacy[-1]
    if not null.nominal_levels or math.isnan(value):
        return Judgement(value=value, futility=futility, efficacy=efficacy, equivalent=value)
    if (found := null.look_law(history.setting(), history.observed[-1])) is None:
        raise DataError(
            f"null {null.name!r} cannot test the data as model {history.design.study.model.name!r} reads them."
        )
    (value, exact), scale = found, history.null().start(1, 1)
    p, level = min(exact.above(value), 1.0), scale.above(efficacy) if efficacy < math.inf else 0.0
    return Judgement(
        value=value,
        futility=_highest_futile(exact, scale.above(futility)) if futility > -math.inf else -math.inf,
        efficacy=exact.spend_above(level * _PRECISION)[0],
        equivalent=scale.spend_above(min(p, 1 / _PRECISION))[0],
        p=p,
        nominal_level=level,
    )


def _highest_futile(exact: Walk, level: float) -> float:
    """Return the highest value whose p-value is above a level."""
    if level >= 1:
        return -math.inf
    going_on = exact.spend_above(level)[0]
    if not isinstance(exact, DiscreteWalk):
        return going_on
    values = exact.atoms()[0]
    return float(values[values < going_on].max(initial=-math.inf))
