"""The true level and power of a design: those of raw studies, judged as monitoring will judge them.

A study that names no null keeps its model's usual one unless that is wrong for it. A study that names one keeps it, and
is shown the truth.
"""

from collections.abc import Iterable, Iterator

import attrs

from pgxframe import defaults
from pgxframe.contracts.null import Null
from pgxframe.errors import InfeasibleError, StudyError
from pgxframe.plugin_errors import naming_plugins
from pgxframe.registry import installed
from pgxframe.search.alternatives import for_the_hardest
from pgxframe.search.compatibility import null_refusal
from pgxframe.search.problem import Point, Problem, Stream
from pgxframe.search.searcher import solve
from pgxframe.search.stops import Stops, run
from pgxframe.search.truth import Truth
from pgxframe.search.uneven import with_early_drift
from pgxframe.study.record import Study
from pgxframe.study.result import Design

_UNSETTLED = 3
"""A rough figure within so many standard errors of its tolerance is found again from more replicates."""
_OVERSPENT, _MOST_TIGHTENINGS = 1.04, 3
_SOMETIMES_UNDEFINED, _OFTEN_UNDEFINED = 0.007, 0.05
"""A cell that expects five subjects is empty in the first of these shares of studies."""
_GROSS_SHORTFALL = 0.05
"""A size whose power monitoring would miss by this much is found again, for the bounds that monitoring will have."""


@naming_plugins
def accurate_design(study: Study) -> Design:
    """Return a study's design under a null that is right for it, or else with its true level and power."""
    if study.model.open_cases():
        return for_the_hardest(study, accurate_design)
    if study.has_populations:
        from pgxframe.search.closed.accuracy import closed_design

        return closed_design(study)
    found = _within_level(study)
    problem = Problem(study)
    if fault := _hands_over(problem, found):
        if better := _replaced(found, fault, [null for null in _fallbacks(problem, found) if null.nominal_levels]):
            return better
        return attrs.evolve(found, warnings=(*found.warnings, _wrong(problem, found, fault)))
    truth = true_figures(problem, found, found.alternative, found.power) or _after_refitting(problem, found)
    if truth is None:
        doubts = (*_unchecked(problem, found, found.alternative), *_few_counts(found))
        return attrs.evolve(found, warnings=(*found.warnings, *doubts))
    # A level that may be past its tolerance counts against a null that nobody asked for.
    if (fault := truth.faults(errors=1)) and (better := _replaced(found, fault, _fallbacks(problem, found))):
        return better
    if "null" in study.defaulted and truth.faults() and (reason := _barred(problem, found)):
        raise StudyError(
            f"null {study.null.name!r} is wrong for this study: with {_answer(found)}, {truth.faults()}. "
            f"No other can take its place, since {reason}."
        )
    too_small = study.n is None and found.power - truth.power.reject > _GROSS_SHORTFALL
    if too_small and not study.null.large_sample and (refitted := _for_expected_null(study, found)):
        return refitted
    doubts = tuple(warnings(problem, found, found.alternative, truth))
    return attrs.evolve(truth.shown_in(found), warnings=(*found.warnings, *doubts))


def _within_level(study: Study) -> Design:
    """Return a study's design, made stricter if its null overspends in the simulated studies and knows a remedy."""
    found = solve(study)
    for _ in range(_MOST_TIGHTENINGS if study.stopping.keeps_level() else 0):
        excess, setting = found.alpha_attained / found.level, Problem(study).setting(found.level)
        if excess < _OVERSPENT or (null := found.study.null.stricter(setting, excess)) is None:
            break
        found = solve(attrs.evolve(study, null=null))
    return found


def _replaced(design: Design, fault: str, nulls: Iterable[Null]) -> Design | None:
    """Return the design under the first of these nulls that serves, unless the study named its own."""
    study = design.study
    for null in nulls if "null" in study.defaulted else ():
        try:
            found = _within_level(attrs.evolve(study, null=null))
        except StudyError:
            continue
        why = f"Null {null.name} was chosen, since under {study.null.name}, with {_answer(design)}, {fault}."
        return attrs.evolve(found, notes=(*found.notes, why))
    return None


def _answer(design: Design) -> str:
    """Return what a design was solved for."""
    if design.tests is not None:
        return f"{design.tests:,} tests"
    return f"n = {design.n:,}" if design.effect is None else f"the effect {design.effect:.4g}"


def _hands_over(problem: Problem, design: Design) -> str | None:
    """Return a clause if a null of raw data gives the α of many studies that have no statistic to the others.

    Monitoring cannot, since it judges a study given the genotypes that it has.
    """
    study, undefined, draws = design.study, design.under_h0.undefined or 0.0, problem.h0.multinomials()
    if undefined < _OFTEN_UNDEFINED or not _refits(study) or draws is None or draws.tables is None:
        return None
    if study.model.expected_null(design.alternative) is not None:
        return None
    return (
        f"{undefined:.0%} of studies have no statistic, and monitoring cannot hand their alpha to the rest: "
        f"the true level is about {design.alpha_attained * (1 - undefined):.2g}, and the power is overstated"
    )


def _few_counts(design: Design) -> Iterator[str]:
    """Yield a warning if monitoring will fit H0 to counts so small that its test is coarser than the plan's."""
    study, undefined = design.study, design.under_h1.undefined or 0.0
    is_foreseen = study.null.fixed_by_sizes or study.model.expected_null(design.alternative) is not None
    if undefined >= _SOMETIMES_UNDEFINED and _refits(study) and not is_foreseen:
        yield (
            f"Some count is so small that {undefined:.1%} of studies have no statistic. Monitoring fits H0 to the "
            "counts that it sees, and may then have less power than is shown."
        )


def _refits(study: Study) -> bool:
    """Return whether the bounds come from raw data under H0, which monitoring will fit to the study's own."""
    return not (study.null.large_sample or study.null.nominal_levels) and study.stopping.keeps_level()


def _wrong(problem: Problem, design: Design, fault: str) -> str:
    better, advice = next((null.name for null in _fallbacks(problem, design)), None), ""
    if better and (design.study.null.large_sample or better == defaults.EXACT_NULL):
        advice = f' Use null = "{better}".'
    elif reason := _barred(problem, design):
        advice = f" No other can take its place, since {reason}."
    return f"Null {design.study.null.name} is wrong for this study: {fault}.{advice}"


def true_figures(problem: Problem, design: Design, effect: float, power: float) -> Truth | None:
    """Return the truth about a design under the problem's model, or None if its null is surely near enough to it."""
    null, h1, setting = design.study.null, problem.model.source(effect), problem.setting(design.level)
    if not (null.may_err(setting, h1, design.sizes, design.boundaries) or _sparse(problem, design, effect)):
        return None
    allowed = max(design.level, design.alpha_attained) if design.study.stopping.keeps_level() else design.alpha_attained

    def figure(under_h0: bool, rough: bool) -> Stops | None:
        stream = Stream.SIMULATE_H0 if under_h0 else Stream.SIMULATE_H1
        law = null.true_law(problem.setting(design.level, stream, rough), problem.h0 if under_h0 else h1)
        bounds = design.boundaries.enforced() if under_h0 else design.boundaries
        if law is None:
            return None
        return run(law if under_h0 else with_early_drift(law, problem.model, effect), design.sizes, bounds)

    if (rough_power := figure(under_h0=False, rough=True)) is None:
        return None
    truth = Truth(figure(under_h0=True, rough=True), rough_power, allowed, power)
    if truth.level_excess(-_UNSETTLED) < 0 < truth.level_excess(_UNSETTLED):
        truth = attrs.evolve(truth, level=figure(under_h0=True, rough=False))
    if truth.power_excess(-_UNSETTLED) < 0 < truth.power_excess(_UNSETTLED):
        truth = attrs.evolve(truth, power=figure(under_h0=False, rough=False) or truth.power)
    return truth


def warnings(problem: Problem, design: Design, effect: float, truth: Truth | None) -> Iterator[str]:
    """Yield a warning if a design's null is wrong under the problem's model, or if that could not be checked."""
    name = design.study.null.name
    if truth is not None and (faults := truth.faults()):
        yield _wrong(problem, design, faults)
    elif truth is None:
        yield from _unchecked(problem, design, effect)
    elif truth.level is None and design.study.null.large_sample:
        yield f"Null {name} may be off at this size, and a level of {design.level:.2g} is too small to check."


def _sparse(problem: Problem, design: Design, effect: float) -> str | None:
    """Return the model's own reason to doubt a large-sample null at the first look."""
    sources = (problem.h0, problem.model.source(effect)) if design.study.null.large_sample else ()
    return next(filter(None, (problem.model.sparse(source, design.sizes[0]) for source in sources)), None)


def _unchecked(problem: Problem, design: Design, effect: float) -> Iterator[str]:
    if sparse := _sparse(problem, design, effect):
        yield (
            f"At the first look {sparse}, so the large-sample law is doubtful; "
            'use null = "monte-carlo", or check the design with `pgxframe simulate`.'
        )


def _fallbacks(problem: Problem, design: Design) -> Iterator[Null]:
    """Yield the nulls that could take the place of a design's own, the best first."""
    rule, setting = design.study.stopping, problem.setting(design.level)
    return (null for null in _other_nulls(problem, design) if rule.null_refusal(null, setting) is None)


def _barred(problem: Problem, design: Design) -> str | None:
    """Return the stopping rule's reason against the best of the other nulls that it refuses."""
    rule, setting = design.study.stopping, problem.setting(design.level)
    return next(filter(None, (rule.null_refusal(null, setting) for null in _other_nulls(problem, design))), None)


def _other_nulls(problem: Problem, design: Design) -> Iterator[Null]:
    for name in defaults.FALLBACK_NULLS:
        owner = installed().built_in(Null, name)
        null = owner()
        # A user's own bounds are on the statistic's scale, and a saved design must reopen with the same null.
        suits = design.study.stopping.keeps_level() or not null.nominal_levels
        usable = name != design.study.null.name and owner is installed().find(Null, name)
        if suits and usable and null_refusal(null, problem.setting(design.level)) is None:
            yield null


def _after_refitting(problem: Problem, design: Design) -> Truth | None:
    """Return the power with the bounds that monitoring will find, if they are far from the plan's.

    A null of raw data depends on the allele's frequency. Monitoring takes that from the data, which an effect moves.
    """
    study = design.study
    if not _refits(study) or (h0 := study.model.expected_null(design.alternative)) is None:
        return None
    point = Point(design.sizes, design.alternative, design.level, design.beta or study.beta)
    bounds = Problem(study, bounds_h0=h0).boundaries(point)
    power = run(problem.law(point, point.effect, Stream.REPORT_H1), point.sizes, bounds)
    truth = Truth(None, power, design.level, design.power)
    return truth if truth.faults() else None


def _for_expected_null(study: Study, design: Design) -> Design | None:
    if (h0 := study.model.expected_null(design.alternative)) is None:
        return None
    try:
        found = solve(study, bounds_h0=h0)
    except InfeasibleError:
        return None
    why = (
        "The bounds are for the genotype frequencies that monitoring will see if the effect is real. "
        f"At the planned frequencies n = {design.n:,} would seem enough."
    )
    return attrs.evolve(found, notes=(*found.notes, why))
