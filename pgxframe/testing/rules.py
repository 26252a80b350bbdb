"""Checks of nulls, spending rules, stopping and futility rules, and objectives."""

import itertools
import math

import attrs
import numpy as np

from pgxframe.contracts.counting import Successes
from pgxframe.contracts.futility import Futility
from pgxframe.contracts.model import Model, Observed
from pgxframe.contracts.null import Null
from pgxframe.contracts.objective import Objective, Performance
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.stopping import Boundaries, Stopping
from pgxframe.monitoring.history import LookHistory
from pgxframe.search.composition import examples
from pgxframe.search.problem import Problem
from pgxframe.search.searcher import refusal, solve
from pgxframe.search.stops import run
from pgxframe.simulation.trials import simulate
from pgxframe.study.parse import as_study
from pgxframe.study.record import Study
from pgxframe.testing.hosts import N, expect, host

_REPLICATES = 40_000


def _study(null: Null) -> Study:
    study = host(null, n=N)
    most = Problem(study).largest_n
    return study if most >= N else attrs.evolve(study, n=max(most // 2, 2))


def probabilities_add_up(null: Null) -> None:
    study = _study(null)
    assert study.n is not None
    problem, sizes = Problem(study), (study.n // 2, study.n)
    law = null.law(problem.setting(0.05), problem.h0)
    slack = 5 / math.sqrt(law.replicates) if law.replicates else 1e-5
    walk = law.start(*sizes)
    (low, _), (high, spent) = walk.spend_above(0.6), walk.spend_above(0.05)
    tails = [walk.above(bound) for bound in (low, (low + high) / 2, high)]
    expect(
        1 + slack >= tails[0] >= tails[1] >= tails[2] >= 0,
        f"above gave {tails} for rising bounds; it must be a probability that falls.",
    )
    expect(
        spent <= 0.05 + 1e-9 and abs(tails[2] - spent) < slack,
        f"spend_above(0.05) claims {spent:.4g}, and above gives {tails[2]:.4g} there; they must agree, "
        "and not exceed the allowance.",
    )
    total = walk.above(high) + walk.short_of(high)
    expect(abs(total - 1) < slack, f"at the first look, above and short_of add up to {total:.5g}; they must make 1.")
    stops = run(law, sizes, Boundaries((high, high), (low, -math.inf)))
    total = stops.reject + sum(stops.futility)
    expect(
        abs(total - 1) < slack,
        f"over two looks the chances of stopping add up to {total:.5g}; "
        "advance must drop the studies that stopped, and not rescale the rest.",
    )


def _level_kept(study: Study, advice: str) -> None:
    design = solve(study)
    found = simulate(design, _REPLICATES)
    for what, claimed, simulated in (
        ("level", design.under_h0, found.under_h0),
        ("power", design.under_h1, found.under_h1),
    ):
        error = math.hypot(claimed.reject_se or 0, simulated.reject_se or 0)
        room = 4 * error + (0.003 if what == "level" else 0.015)
        expect(
            abs(claimed.reject - simulated.reject) < room,
            f"the design claims a {what} of {claimed.reject:.4f}, "
            f"but simulated trials give {simulated.reject:.4f}; {advice}",
        )
    if study.stopping.keeps_level():
        expect(
            design.alpha_attained < study.level * 1.001 + 6 * (design.under_h0.reject_se or 0),
            f"the level is {design.alpha_attained:.4f}, above the {study.level:g} asked for; {advice}",
        )


def null_calibration(null: Null) -> None:
    _level_kept(_study(null), "make the law that of the statistic under the source given, or refuse such settings.")


def monotone(spending: Spending) -> None:
    for total in (1e-8, 0.025, 0.2):
        spent = [spending.spent(fraction, total) for fraction in np.linspace(0, 1, 201).tolist()]
        expect(
            all(b >= a - 1e-12 * total for a, b in itertools.pairwise(spent)),
            "spent falls somewhere, or is NaN; it must be cumulative.",
        )


def ends(spending: Spending) -> None:
    for total in (1e-8, 0.025, 0.2):
        first, last = spending.spent(0.0, total), spending.spent(1.0, total)
        expect(
            abs(first) <= 1e-9 * total and math.isclose(last, total, rel_tol=1e-6),
            f"of a total of {total:g} it spends {first:g} at 0 and {last:g} at 1; it must run from 0 to the total.",
        )


def _hosts(rule: Stopping | Futility) -> list[Study]:
    """Return a study that a rule serves or, for a futility rule, one in which it binds and one in which it does not."""
    variants = [attrs.evolve(rule, binding=binds) for binds in (False, True)] if isinstance(rule, Futility) else [rule]
    return [host(variant, n=N // 2) for variant in variants]


def level(rule: Stopping | Futility) -> None:
    advice = "spend no more than plan.alpha, or return False from keeps_level."
    if isinstance(rule, Futility):
        advice = "return a bound that depends on nothing but the look."
    *others, usual = _hosts(rule)
    others += [attrs.evolve(usual, alpha=0.01), attrs.evolve(usual, looks=5)]
    others += [
        as_study({"model": model, rule.kind: rule, "looks": 2, "n": 60})
        for model in examples(Model)
        if isinstance(model.source(model.hypotheses().null), Successes)
    ]
    for study in (usual, *(other for other in others if usual.stopping.keeps_level() and refusal(other) is None)):
        _level_kept(study, f"{advice} The study had {study.look_count} looks and null {study.null.name!r}.")


def real_looks(rule: Stopping | Futility) -> None:
    for design in map(solve, _hosts(rule)):
        source = design.study.model.source(design.under_h0.effect)
        totals = source.extend(source.empty(1), 0, design.n // 4, np.random.default_rng(0))[0]
        history = LookHistory(design).with_look(Observed(totals, design.n // 4, design.n // 4), final=False)
        # The history itself refuses bounds that spend more than the level.
        history.extended([round(0.7 * design.n), round(1.1 * design.n)])


def loss(objective: Objective) -> None:
    usual = Performance(sizes=(40, 100), power=0.8, reach_null=(1.0, 0.4), reach_alternative=(1.0, 0.6), tests=10)
    found = objective.loss(usual)
    expect(np.ndim(found) == 0 and math.isfinite(found), f"loss returned {found}; return one finite number.")
    worse = {
        "the last stage grows": attrs.evolve(usual, sizes=(40, 120)),
        "the power drops": attrs.evolve(usual, power=0.7),
        "a look is reached more often under H0": attrs.evolve(usual, reach_null=(1.0, 0.6)),
        "a look is reached more often under H1": attrs.evolve(usual, reach_alternative=(1.0, 0.8)),
    }
    for change, performance in worse.items():
        expect(
            objective.loss(performance) >= found - 1e-12,
            f"the loss falls when {change}; lower must mean better, which the exact search relies on.",
        )
