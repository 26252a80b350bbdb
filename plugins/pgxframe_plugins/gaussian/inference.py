"""The median-unbiased estimate and the interval of the stagewise ordering, for a single component."""

import math

from pgxframe import Estimate, Setting, Stopped, find_root, probit
from pgxframe_plugins.gaussian.line import Line


def median_unbiased(setting: Setting, stopped: Stopped) -> Estimate | None:
    """Return the effects at which an outcome at least as extreme has chance 1/2, and α per side or 1 less that.

    The score is taken as normal with mean effect · information, at the information observed.
    """
    criterion, totals = setting.criterion, stopped.totals[None]
    estimand = criterion.statistic.estimand(criterion.summarise(totals))
    if estimand is None:
        return None
    z = float(criterion.components(totals)[0, 0])
    # Two-sided bounds are symmetric, so a negative outcome is solved in the mirror.
    sign = -1 if criterion.sides == 2 and z < 0 else 1
    tail = setting.alpha / criterion.sides

    def effect(chance: float, above: bool) -> float:
        def rising(drift: float) -> float:
            higher, lower = _chances(drift, sign * z, stopped, criterion.sides)
            return probit(higher) - probit(chance) if above else probit(chance) - probit(lower)

        guess = sign * z + (probit(chance) if above else -probit(chance))
        return sign * find_root(rising, guess) / math.sqrt(estimand.information[0])

    low, high = sorted((effect(tail, above=True), effect(tail, above=False)))
    method = "median-unbiased, stagewise ordering, normal score"
    return Estimate(estimand.name, method, effect(0.5, above=True), (low, high), 1 - 2 * tail, large_sample=True)


def _chances(drift: float, z: float, stopped: Stopped, sides: int) -> tuple[float, float]:
    """Return the chances of a higher and of a lower outcome, when the last look's z has mean ``drift``."""
    times = [size / stopped.sizes[-1] for size in stopped.sizes]
    line = Line(((1.0, drift), (-1.0, -drift))[:sides], times[0], math.sqrt(times[0]))
    higher = lower = 0.0
    for futility, efficacy, time in zip(
        stopped.boundaries.futility, stopped.boundaries.efficacy, times[1:], strict=False
    ):
        low, high = line.interval(efficacy)
        higher += line.beyond(high, 1)
        lower += line.beyond(low, -1) + line.inside(futility)
        line = line.advance(futility, efficacy, time, wide=True)
    return higher + line.beyond(z - drift, 1), lower + line.beyond(z - drift, -1)
