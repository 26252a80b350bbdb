"""A design, with the others that a user will want to see beside it."""

import attrs

from pgxframe.contracts.walk import Law
from pgxframe.errors import InfeasibleError, StudyError
from pgxframe.plugin_errors import naming_plugins
from pgxframe.search.accuracy import accurate_design
from pgxframe.search.alternatives import alternatives
from pgxframe.search.problem import Point, Problem, Stream
from pgxframe.search.searcher import solve
from pgxframe.search.stops import run
from pgxframe.study.parse import StudyLike, as_study
from pgxframe.study.result import Comparison, Design


@naming_plugins
def design(study: StudyLike) -> Design:
    """Return the sizes, bounds and operating characteristics of a study.

    The bounds keep the level at any sizes, and the size is the smallest whole one with the power. With one look and one
    normal component it is ((z(1 − α) + z(1 − β)) / effect)². The manual's page on methods gives the rest, with its
    sources.

    Parameters
    ----------
    study
        A mapping of the study's keys, a TOML or JSON file of them, or a ``Study``.

    Returns
    -------
    Design
        Bad input is a ``StudyError``, and a study that no design meets an ``InfeasibleError``.

    Examples
    --------
    >>> found = pgxframe.design({"model": {"name": "normal", "effect": 0.2}, "alpha": 0.025, "looks": 2})
    >>> found.sizes, [round(look.efficacy, 3) for look in found.looks]
    ((99, 197), [2.954, 1.969])
    """
    study = as_study(study)
    found = accurate_design(study)
    found = attrs.evolve(found, alternatives=tuple(alternatives(found, study)))
    study = found.study
    if study.compare is None:
        return found
    if study.null.large_sample:
        if "compare" in study.defaulted or study.compare == study.null:
            return found
        unused = (
            f"There is no comparison with {study.compare.name}: null {study.null.name} is a large-sample law, which "
            "cannot say what another design really does. Exchange null and compare."
        )
        return attrs.evolve(found, warnings=(*found.warnings, unused))
    try:
        rival = solve(attrs.evolve(study, null=study.compare))
    except (StudyError, InfeasibleError) as error:
        if "compare" in study.defaulted:
            return found
        return attrs.evolve(found, warnings=(*found.warnings, f"There is no design to compare with: {error}"))
    return attrs.evolve(found, comparison=_comparison(Problem(study), rival))


def _comparison(problem: Problem, rival: Design) -> Comparison:
    """Return another null's design, with its level and power under the problem's null."""
    bounds = rival.boundaries
    found = Comparison(n=rival.n, efficacy=bounds.efficacy, power=rival.power, tests=rival.tests, effect=rival.effect)
    if rival.n > problem.largest_n or problem.study.null.refusal(problem.setting(rival.level)):
        return found
    point = Point(rival.sizes, rival.alternative, rival.level, rival.beta)
    laws = [
        _raw_law(problem, rival, point, effect, stream)
        for effect, stream in ((problem.hypotheses.null, Stream.REPORT_H0), (point.effect, Stream.REPORT_H1))
    ]
    if laws[0] is None or laws[1] is None:
        return found
    h0, h1 = run(laws[0], point.sizes, bounds.enforced()), run(laws[1], point.sizes, bounds)
    return attrs.evolve(
        found,
        true_level=h0.reject,
        true_level_se=h0.standard_error,
        true_power=h1.reject,
        true_power_se=h1.standard_error,
    )


def _raw_law(problem: Problem, rival: Design, point: Point, effect: float, stream: Stream) -> Law | None:
    """Return a law on the scale of the rival's bounds. Nominal levels are on a scale of their own."""
    if problem.study.null.nominal_levels == rival.study.null.nominal_levels:
        return problem.law(point, effect, stream)
    source = problem.h0 if effect == problem.hypotheses.null else problem.model.source(effect)
    return rival.study.null.true_law(problem.setting(rival.level, stream), source)
