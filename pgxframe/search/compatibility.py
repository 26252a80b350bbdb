"""Refusing components that make no sense together, with the reason and those that would fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pgxframe.contracts.component import Component
from pgxframe.contracts.statistic import Statistic
from pgxframe.errors import StudyError
from pgxframe.registry import installed
from pgxframe.search.problem import Problem


def check_statistic(statistic: Statistic, gives: type, sides: int, data: str) -> None:
    """Raise an error unless the statistic can be applied to this kind of summary."""

    def refusal(candidate: Statistic) -> str | None:
        if not issubclass(gives, candidate.reads):
            return f"it reads {candidate.reads.__name__}, and {data} gives {gives.__name__}"
        if candidate.form == "length" and sides == 1:
            return "it has no direction, so it needs sides = 2"
        return None

    require(statistic, refusal)


def check(problem: Problem) -> None:
    """Raise an error unless the study's components fit together and H1 can be detected."""
    study = problem.study
    check_statistic(study.statistic, study.model.gives, study.sides, f"model {study.model.name!r}")
    setting = problem.setting(study.level)
    require(study.null, lambda null: null.refusal(setting))
    require(study.stopping, lambda stopping: stopping.refusal(problem.criterion, study.look_count))
    require(study.spending, lambda spending: spending.refusal(study.look_count))
    effect = problem.hypotheses
    if study.power is None or effect.alternative is None:
        return
    if (found := drift(problem, effect.alternative)) is not None and not found > 1e-10:
        cause = "sees no effect" if study.sides == 2 or not found < -1e-10 else "points the other way"
        raise StudyError(
            f"at {effect.name} = {effect.alternative:g}, the {'one' if study.sides == 1 else 'two'}-sided "
            f"statistic {study.statistic.name!r} {cause}, so no size reaches power = {study.power:g}; "
            "change the effect, the statistic or sides."
        )


def drift(problem: Problem, effect: float) -> float | None:
    """Return the statistic at the expected totals over √n, or None where that means nothing."""
    moments = problem.study.model.source(effect).moments()
    if moments is None or problem.study.statistic.form == "value":
        return None
    n = 1e12
    return float(problem.criterion.values(n * moments.mean[None])[0] / np.sqrt(n))


def require(component: Component, refusal: Callable[[Any], str | None]) -> None:
    """Raise an error if ``refusal`` has a reason against the component."""
    reason = refusal(component)
    if reason is None:
        return
    fitting = []
    for entry in installed().of_kind(component.kind):
        try:
            if entry.component is not type(component) and refusal(entry.component()) is None:
                fitting.append(entry.component.name)
        except Exception:
            continue  # It needs parameters or is broken, and this study did not ask for it.
    others = f" These fit: {', '.join(fitting)}." if fitting else ""
    raise StudyError(f"{component.kind} {component.name!r} does not fit this study: {reason}.{others}")
