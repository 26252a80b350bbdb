"""The p-value and the estimates at a look."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from pgxframe.contracts.null import Estimate, Stopped
from pgxframe.contracts.stopping import Boundaries
from pgxframe.monitoring.analysis import Analysis
from pgxframe.roots import probit


@attrs.frozen(kw_only=True)
class Overrun:
    """All the data, analysed as if the look that stopped the study had waited for them (the deletion method)."""

    n: float
    statistic: float | None
    p_value: float | None
    inference: Estimate | None
    rejects: bool


@attrs.frozen
class Inference:
    """What a study that has stopped may claim."""

    p_value: float | None = None
    estimate: Estimate | None = None
    several: tuple[Estimate, ...] = ()
    """The model's own estimates, where the statistic has no single estimand."""


def _confidence(stage: Analysis) -> float:
    design = stage.course.design
    return 1 - 2 * design.level / design.study.sides


def _estimand(stage: Analysis) -> str | None:
    criterion = stage.course.design.study.criterion
    found = criterion.statistic.estimand(criterion.summarise(stage.course.observed[-1].totals[None]))
    return found.name if found and stage.slope > 0 and not np.isnan(stage.components).all() else None


def _symmetric(stage: Analysis, name: str, method: str, reach: float) -> Estimate:
    low, value, high = ((float(stage.components[0]) + side * reach) / stage.slope for side in (-1, 0, 1))
    return Estimate(name, method, value, (low, high), _confidence(stage), large_sample=True)


def _stopped(stage: Analysis, bounds: Boundaries) -> Stopped:
    course = stage.course
    return Stopped(
        sizes=course.sizes,
        boundaries=bounds,
        totals=course.observed[-1].totals,
        observed=course.observed,
        resized_at=len(stage.resized.course.sizes) if stage.resized else None,
    )


def _from_likelihood(stage: Analysis, stopped: Stopped) -> tuple[Estimate, ...]:
    study = stage.course.design.study
    return tuple(study.model.likelihood_estimates(study.criterion, stopped, _confidence(stage)))


def adjusted(stage: Analysis) -> Inference:
    """Return the p-value and the estimates of a study that has stopped, allowing for its design."""
    course, null = stage.course, stage.course.design.study.null
    if math.isnan(stage.value) or (stage.resized and not null.large_sample):
        return Inference()
    only_look = stage.judgement.p if len(course.sizes) == 1 else None
    p_value = only_look or course.p_value(stage.judgement.equivalent)
    # Bounds that count on futility stops keep their level at H0 alone, so they give no repeated interval.
    if stage.resized and (course.design.binding or course.efficacy[-1] == math.inf):
        return Inference(p_value)
    single, several = _estimates(stage, stage.bounds.enforced())
    if _obeyed_futility(stage):
        # The p-value ignores stops that do not bind. An interval that did so too would miss large effects too often.
        obeyed, each_obeyed = _estimates(stage, stage.bounds)
        single, several = single and _spanning(single, obeyed), tuple(map(_spanning, several, each_obeyed))
    return Inference(p_value, single, several)


def _estimates(stage: Analysis, bounds: Boundaries) -> tuple[Estimate | None, tuple[Estimate, ...]]:
    """Return the estimate of the statistic's estimand or, if it has none, the model's own estimates."""
    course, name, stopped = stage.course, _estimand(stage), _stopped(stage, bounds)
    own = _from_likelihood(stage, stopped)
    if stage.resized is None:
        found = course.design.study.null.estimate(course.setting(), stopped)
    else:
        method = "stages combined with the planned weights; repeated confidence interval"
        found = None if name is None else _symmetric(stage, name, method, course.efficacy[-1])
    if name is None:
        return found, own
    return own[0] if own and (found is None or found.large_sample) else found, ()


def _obeyed_futility(stage: Analysis) -> bool:
    """Return whether earlier looks had futility bounds that do not bind, and the study never went on past one."""
    bounded = [look for look in stage.earlier if look.futility > -math.inf]
    obeyed = bool(bounded) and all(look.value > look.futility for look in bounded)
    return obeyed and not stage.course.design.binding and stage.resized is None


def _spanning(estimate: Estimate, other: Estimate | None) -> Estimate:
    """Return an estimate whose interval also holds another's."""
    ends = (*estimate.interval, *(other or estimate).interval)
    return attrs.evolve(estimate, interval=(min(ends), max(ends)))


def unadjusted(stage: Analysis) -> Iterator[Estimate]:
    """Yield the estimates that a study of fixed size would report."""
    data, label = stage.course.observed[-1], "unadjusted for the design"
    alone = Stopped(sizes=(data.size,), boundaries=Boundaries([math.inf]), totals=data.totals, observed=(data,))
    components, slope = stage.measured(data.totals)
    plain = attrs.evolve(stage, components=components, slope=slope)
    if own := _from_likelihood(stage, alone):
        yield from (attrs.evolve(found, method=f"{label}; {found.method}") for found in own)
    elif name := _estimand(plain):
        yield _symmetric(plain, name, label, probit((1 + _confidence(stage)) / 2))
    else:
        yield from stage.course.design.study.model.estimates(data.totals, _confidence(stage))
