"""Refusing components that make no sense together, with the reason and those that would fit."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pgxframe import limits, tolerances
from pgxframe.contracts.component import Component
from pgxframe.contracts.null import Null
from pgxframe.contracts.setting import Setting
from pgxframe.contracts.source import Moments, Source
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.errors import LOST_DIGITS, PluginError, StudyError
from pgxframe.registry import installed
from pgxframe.search.lattice.laws import Laws
from pgxframe.search.problem import Point, Problem

_ORDINARY = 2000


def check_statistic(statistic: Statistic, serves: Callable[[type], object], sides: int, data: str) -> None:
    """Raise an error unless the statistic can be applied to data that serve these classes of summary."""

    def refusal(candidate: Statistic) -> str | None:
        if not serves(candidate.reads):
            return f"it reads {candidate.reads.__name__}, which {data} does not give"
        if candidate.form == "length" and sides == 1:
            return "it has no direction, so it needs sides = 2"
        return None if sides in candidate.sides else f"it needs sides = {candidate.sides[0]}"

    require(statistic, refusal)


def check_values(criterion: Criterion, source: Source, data: str) -> None:
    """Raise an error if ordinary data give nothing but NaN, which no later step could explain."""
    moments, n = source.moments(), source.largest() or _ORDINARY
    totals = (
        tolerances.LARGE_N * moments.mean[None]
        if moments
        else source.extend(source.empty(8), 0, n, np.random.default_rng(0))
    )
    if not np.isfinite(totals).all() or (moments and not np.isfinite(moments.covariance).all()):
        raise PluginError(f"{data} returned NaN or infinity in its totals or their moments.")
    is_far = moments is not None and _is_far_from_zero(moments)
    if moments and not is_far and not np.isfinite(criterion.values(totals)).any():
        totals = source.extend(source.empty(8), 0, n, np.random.default_rng(0))
    if not np.isfinite(criterion.values(totals)).any():
        problem = f"statistic {criterion.statistic.name!r} returned NaN or infinity for ordinary data of {data}."
        if is_far:
            raise StudyError(f"{problem} {LOST_DIGITS}")
        raise PluginError(problem)


def _is_far_from_zero(moments: Moments) -> bool:
    variances = np.diag(moments.covariance)
    return bool(((variances > 0) & (moments.mean**2 > limits.MAX_OFFSET**2 * variances)).any())


def check(problem: Problem, start: Point, suggest: bool = True) -> None:
    """Raise an error unless the study's components fit together and H1 can be detected."""
    study, needs = problem.study, functools.partial(require, suggest=suggest)
    check_statistic(study.statistic, study.model.summariser, study.sides, f"model {study.model.name!r}")
    if reason := study.model.criterion_refusal(problem.criterion):
        raise misfit(study.model, reason)
    check_values(problem.criterion, problem.h0, f"model {study.model.name!r}")
    setting = problem.setting(study.level)
    if study.n is not None and study.n > (population := problem.h0.largest() or study.n):
        raise StudyError(f"a sample of n = {study.n:,} is larger than the population, {population:,}.")
    needs(
        study.null,
        lambda null: null_refusal(null, setting) or _too_large(null.largest_n(setting), study.n or study.look_count),
    )
    needs(study.stopping, lambda stopping: stopping.refusal(setting, study.look_count))
    needs(study.null, lambda null: study.stopping.null_refusal(null, setting), suggest=False)
    if study.futility is not None:
        needs(study.futility, lambda futility: futility.refusal(setting, study.look_count))
    for rule in filter(None, (study.alpha_spending, study.beta_spending)):
        needs(rule, lambda spending: spending.refusal(study.look_count))
    if study.objective is not None:
        needs(study.objective, lambda objective: objective.refusal(study.look_count))
    _check_direction(problem)
    _check_freedom(problem, start)


def null_refusal(null: Null, setting: Setting) -> str | None:
    """Return why a null cannot serve a setting, or None if it can."""
    statistic = setting.criterion.statistic
    if statistic.by_smallest_p and not null.nominal_levels:
        return f"statistic {statistic.name!r} needs its components' exact p-values"
    return null.refusal(setting)


def _too_large(largest: int, n: int) -> str | None:
    return f"n = {n:,} is too large for it to finish; its limit here is n = {largest:,}" if n > largest else None


def _check_direction(problem: Problem) -> None:
    study, effect = problem.study, problem.hypotheses
    needs_effect = study.power is not None or study.uses_beta or (study.futility and study.futility.curtails)
    if effect.alternative is None or not needs_effect:
        return
    if (found := problem.drift(effect.alternative)) is not None and not found > tolerances.NO_DRIFT:
        cause = "sees no effect" if study.sides == 2 or not found < -tolerances.NO_DRIFT else "points the other way"
        aim = f"no size reaches power = {study.power:g}" if study.power else "there is no futility bound to draw"
        raise StudyError(
            f"at {effect.name} = {effect.alternative:g}, the {'one' if study.sides == 1 else 'two'}-sided "
            f"statistic {study.statistic.name!r} {cause}, so {aim}; change the effect, the statistic or sides."
        )


def _check_freedom(problem: Problem, start: Point) -> None:
    study = problem.study
    exact_search = study.chooses_spending and Laws.of(problem, start) is not None
    for rule in (study.stopping, study.futility):
        if exact_search and rule is not None and not rule.only_spends:
            raise StudyError(
                f"under an exact count law, spending {study.spending.name!r} chooses the bounds itself, and would not "
                f"use {rule.kind} {rule.name!r}; name a spending function, or a rule that only spends. To fix the "
                "first look's bounds, give first_stage."
            )
    if study.first_stage is not None and not exact_search:
        raise StudyError("first_stage is for the exact search of a one-sided count; here, list the sizes in looks.")
    if not (start.parameters or (study.chooses_spending and not exact_search)):
        return
    assert study.objective is not None
    what = "the spending" if study.chooses_spending else ", ".join(study.stopping.open_parameters())
    if not (problem.is_smooth(start) or study.null.smooth_approximation()):
        raise StudyError(
            f"the searcher cannot choose {what} under null {study.null.name!r} here, because its power is not "
            f"smooth; give {what}, or use a large-sample null."
        )
    if study.n is not None and study.objective.varies != "power":
        raise StudyError(
            f"with n given, objective {study.objective.name!r} would choose {what} to stop at once, whatever the "
            "power; give power instead, with max_n to cap the size."
        )


def require(component: Component, refusal: Callable[[Any], str | None], suggest: bool = True) -> None:
    """Raise an error if ``refusal`` has a reason against the component."""
    reason = refusal(component)
    if reason is None:
        return
    fitting = []
    for entry in installed().of_kind(component.kind) if suggest else ():
        try:
            if entry.component is not type(component) and refusal(entry.component()) is None:
                fitting.append(entry.component.name)
        except Exception:
            continue  # It needs parameters or is broken, and this study did not ask for it.
    raise misfit(component, reason, fitting)


def misfit(component: Component, reason: str, fitting: Sequence[str] = ()) -> StudyError:
    """Return the error for a component that a study cannot use, with the names of any that it could."""
    others = f" These fit: {', '.join(fitting)}." if fitting else ""
    return StudyError(f"{component.kind} {component.name!r} does not fit this study: {reason}.{others}")
