"""The p-value and the estimates at a look."""

import math
from collections.abc import Iterator

import attrs

from pgxframe.contracts.null import Estimate, Stopped
from pgxframe.roots import probit
from pgxframe.trial.stages import Stage


@attrs.frozen(kw_only=True)
class Overrun:
    """All the data, analysed as if the look that stopped the study had waited for them (the deletion method)."""

    n: float
    statistic: float | None
    p_value: float | None
    inference: Estimate | None
    rejects: bool


def _confidence(stage: Stage) -> float:
    design = stage.course.design
    return 1 - 2 * design.level / design.study.sides


def _estimand(stage: Stage) -> str | None:
    criterion = stage.course.design.study.criterion
    found = criterion.statistic.estimand(criterion.summarise(stage.course.observed[-1].totals[None]))
    return found.name if found and stage.slope > 0 and not math.isnan(stage.value) else None


def _symmetric(stage: Stage, name: str, method: str, reach: float) -> Estimate:
    low, value, high = ((float(stage.components[0]) + side * reach) / stage.slope for side in (-1, 0, 1))
    return Estimate(name, method, value, (low, high), _confidence(stage), large_sample=True)


def adjusted(stage: Stage) -> tuple[float | None, Estimate | None]:
    """Return the p-value and the estimate of a study that has stopped, allowing for its design."""
    course, null = stage.course, stage.course.design.study.null
    if math.isnan(stage.value) or (stage.resized and not null.large_sample):
        return None, None
    if stage.resized is None:
        stopped = Stopped(sizes=course.sizes, boundaries=course.bounds.enforced(), totals=course.observed[-1].totals)
        return course.p_value(stage.value), null.estimate(course.setting(), stopped)
    # Bounds that count on futility stops keep their level at H0 alone, so they give no interval.
    if (name := _estimand(stage)) is None or course.design.binding or course.efficacy[-1] == math.inf:
        return course.p_value(stage.value), None
    method = "stages combined with the planned weights; repeated confidence interval"
    return course.p_value(stage.value), _symmetric(stage, name, method, course.efficacy[-1])


def unadjusted(stage: Stage) -> Iterator[Estimate]:
    """Yield the estimates that a study of fixed size would report."""
    data = stage.course.observed[-1]
    components, slope = stage.measured(data.totals)
    plain = attrs.evolve(stage, components=components, slope=slope)
    if name := _estimand(plain):
        yield _symmetric(plain, name, "unadjusted for the design", probit((1 + _confidence(stage)) / 2))
    else:
        yield from stage.course.design.study.model.estimates(data.totals, _confidence(stage))
