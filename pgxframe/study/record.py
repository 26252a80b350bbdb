"""A study: the question that a design answers."""

import functools
import itertools
from typing import Any, Literal

import attrs

from pgxframe import limits, tolerances
from pgxframe.contracts.component import Component, plain_parameters
from pgxframe.contracts.futility import Futility
from pgxframe.contracts.model import Model
from pgxframe.contracts.null import Null
from pgxframe.contracts.objective import Objective
from pgxframe.contracts.parameters import parameter, parameters_of
from pgxframe.contracts.selection import SelectionRule
from pgxframe.contracts.spending import Spending
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.stopping import Stopping
from pgxframe.errors import StudyError
from pgxframe.registry import installed

DEFAULT_POWER = 0.8
_COARSEST_GRID = 20
_OF_POPULATIONS = ("selection", "subgroup_weight", "test_first", "power_for")


@attrs.frozen
class Study:
    """Every key of a study file, with the defaults filled in."""

    model: Model = parameter(help="How the data arise.")
    statistic: Statistic = parameter(help="The test statistic. Default: the model's usual one.")
    null: Null = parameter(
        help="How the statistic's law is found. Default: the model's usual way, unless that is wrong for the study.",
        label="Null distribution",
    )
    spending: Spending = parameter(help="How alpha is shared among the looks.", label="Spending function")
    stopping: Stopping = parameter(help="Where the boundaries are.", label="Stopping rule")
    futility: Futility | None = parameter(
        None, help="A futility rule, beside the efficacy bounds of `stopping`.", label="Futility rule"
    )
    selection: SelectionRule | None = parameter(
        None, help="With two hypotheses, how the first look chooses between everyone and the subgroup."
    )
    objective: Objective | None = parameter(
        None, help="What the searcher's choices, such as the timing, should achieve."
    )
    compare: Null | None = parameter(
        None, help="A second null, whose design is shown with the level and power that it really has under the first."
    )
    alpha: float = parameter(
        0.05, above=0, at_most=0.5, help="Overall significance level.", label="Significance level (alpha)"
    )
    sides: Literal[1, 2] = parameter(help="A one- or two-sided test. Default: the model's usual one.")
    tests: int = parameter(
        1, at_least=1, help="Number of tests that share alpha (Bonferroni).", label="Number of tests"
    )
    power: float | None = parameter(
        None, above=0, at_most=limits.MAX_POWER, help=f"Power to reach: {DEFAULT_POWER} unless n is given."
    )
    n: int | None = parameter(
        None,
        at_least=1,
        at_most=limits.MAX_N,
        help="Total size over all groups at the last look.",
        label="Total size (n)",
    )
    solve: Literal["tests", "effect"] | None = parameter(
        None, help="What to solve for when both power and n are given.", label="Solve for"
    )
    looks: int | tuple[float, ...] = parameter(
        1, above=0, help="A count, fractions ending in 1, or cumulative sizes.", label="Looks (analyses)"
    )
    efficacy_looks: tuple[int, ...] | None = parameter(
        None, at_least=1, help="The looks, counted from 1, that have an efficacy bound. Default: all."
    )
    futility_looks: tuple[int, ...] | None = parameter(
        None, at_least=1, help="The looks, counted from 1, that have a futility bound. Default: all."
    )
    first_stage: tuple[float, ...] | None = parameter(
        None,
        infinite=True,
        help="For an exact search, a first stage that is fixed: its size, then any futility bound and efficacy bound.",
    )
    look_grid: tuple[float, ...] | None = parameter(
        None, above=0, at_most=1, help="The fractions from which an objective chooses the looks."
    )
    max_n: int | Literal["single-stage"] | None = parameter(
        None, at_least=1, at_most=limits.MAX_N, help="A cap on n.", label="Largest size allowed"
    )
    effects: tuple[float, ...] | None = parameter(None, help="Further effects at which to report power and size.")
    subgroup_weight: float | None = parameter(
        None, at_least=0.001, at_most=0.999, help="With two hypotheses, the subgroup's share of alpha. Default: 0.5."
    )
    test_first: Literal["overall", "subgroup"] | None = parameter(
        None, help="In place of weights, the hypothesis that must be rejected before the other is tested."
    )
    power_for: Literal["any", "overall", "subgroup", "both"] | None = parameter(
        None, help="With two hypotheses, the rejection that the study is sized for, and stops at. Default: any."
    )
    effect_allele: str | None = parameter(
        None, help="The allele that the protocol counts. Default: the one whose frequency matches the plan's."
    )
    seed: int = parameter(0, at_least=0, help="Seed for anything simulated.")
    title: str | None = parameter(None, help="A name for the study, which its report shows.")
    defaulted: frozenset[str] = attrs.field(default=frozenset(), kw_only=True, eq=False, repr=False)
    """The keys that the user left out, such as ``alpha`` and ``model.case_fraction``."""

    def __attrs_post_init__(self) -> None:
        self._check_looks()
        self._check_named_looks()
        self._check_continuous()
        self._check_futility()
        self._check_first_stage()
        self._check_populations()
        self._check_question()
        self._check_effect()
        self._check_objective()

    @property
    def level(self) -> float:
        """The level per test."""
        return self.alpha / self.tests

    @functools.cached_property
    def criterion(self) -> Criterion:
        return Criterion(
            self.model.summariser(self.statistic.reads) or self.model.summarise, self.statistic, self.sides
        )

    @property
    def look_count(self) -> int:
        return self.looks if isinstance(self.looks, int) else len(self.looks)

    @property
    def fractions(self) -> tuple[float, ...]:
        """The looks as shares of the last; a count gives equal spacing."""
        if isinstance(self.looks, int):
            return tuple((look + 1) / self.looks for look in range(self.looks))
        return tuple(look / self.looks[-1] for look in self.looks)

    @property
    def chooses_timing(self) -> bool:
        return self.objective is not None and isinstance(self.looks, int) and self.looks > 1

    @property
    def beta(self) -> float | None:
        return None if self.power is None else 1 - self.power

    @property
    def alpha_spending(self) -> Spending | None:
        """The rule that the efficacy bounds follow, if they follow one."""
        return self.spending if self.stopping.spends_alpha else None

    @property
    def beta_spending(self) -> Spending | None:
        """The rule that the futility bounds follow, if they follow one."""
        return (self.futility or self.stopping).beta_spending(self.spending)

    @property
    def uses_beta(self) -> bool:
        """Whether the bounds depend on β."""
        return self.stopping.uses_beta or (self.futility is not None and self.beta_spending is not None)

    @property
    def chooses_spending(self) -> bool:
        return self.look_count > 1 and any(
            rule and rule.is_searched() for rule in (self.alpha_spending, self.beta_spending)
        )

    @property
    def counts_observed_v(self) -> bool:
        """Whether real looks are placed by Whitehead's V in their data, if the statistic has one."""
        return self.stopping.counts_observed_v and self.model.v_measures_progress(self.statistic)

    @property
    def has_populations(self) -> bool:
        """Whether there are two hypotheses: one about everyone, and one about a subgroup."""
        return self.model.populations() is not None

    @property
    def weight_of_subgroup(self) -> float:
        """Its share of α in the test of both hypotheses together. In a fixed order the first has it all."""
        return {"overall": 0.0, "subgroup": 1.0, None: self.subgroup_weight or 0.5}[self.test_first]

    @property
    def tunable(self) -> tuple[Stopping | SelectionRule, ...]:
        """The rules that may leave parameters to the objective."""
        return (self.stopping,) if self.selection is None else (self.stopping, self.selection)

    def with_one_hypothesis(self, model: Model, **changes: Any) -> "Study":
        """Return the study of another model, without the keys that only two hypotheses have."""
        changes = dict.fromkeys(_OF_POPULATIONS) | changes
        return attrs.evolve(self, model=model, **changes)

    def versions(self) -> dict[str, str]:
        """Return the versions of pgxframe and of the packages that provide the study's components."""
        return installed().versions(components_of(self))

    def to_dict(self) -> dict[str, Any]:
        """Return the study as a study file would give it."""
        return plain_parameters(self)

    def _check_looks(self) -> None:
        if self.look_count > limits.MAX_LOOKS:
            advice = "; give continuous = true for a look after every observation"
            raise StudyError(
                f"looks asks for {self.look_count} looks; the limit is {limits.MAX_LOOKS}"
                f"{advice if 'continuous' in parameters_of(type(self.stopping)) else ''}."
            )
        if self.n is not None and self.n < self.look_count:
            raise StudyError(f"n = {self.n} is too small for {self.look_count} looks.")
        if isinstance(self.looks, int):
            return
        _check_increasing("looks", self.looks)
        last = self.looks[-1]
        if last != 1 and not (last > 1 and all(look.is_integer() for look in self.looks)):
            raise StudyError(
                f"looks = {_shown(self.looks)} must be fractions that end in 1, or whole cumulative sizes."
            )
        if last > 1 and self.n != last:
            raise StudyError(f"looks ends at {last:.0f}, but n = {self.n}; leave n out, or give fractions.")
        if self.n is not None:
            sizes = [0, *(nearest_size(fraction * self.n) for fraction in self.fractions)]
            if len(set(sizes)) < len(sizes):
                raise StudyError(f"looks = {_shown(self.looks)} leaves a stage empty when n = {self.n}.")

    def _check_named_looks(self) -> None:
        for key, named in (("efficacy_looks", self.efficacy_looks), ("futility_looks", self.futility_looks)):
            if named is not None and (max(named) > self.look_count or len(set(named)) < len(named)):
                raise StudyError(
                    f"{key} = {_shown(named)} must be different numbers of looks, from 1 to {self.look_count}."
                )
        if self.efficacy_looks is not None and self.look_count not in self.efficacy_looks:
            raise StudyError(
                f"efficacy_looks = {_shown(self.efficacy_looks)} must include the last look, {self.look_count}, "
                "which is the study's final test."
            )

    def _check_continuous(self) -> None:
        if not self.stopping.is_continuous():
            return
        what = f"stopping {self.stopping.name!r} is monitored continuously"
        if not isinstance(self.looks, int) or self.looks < _COARSEST_GRID:
            raise StudyError(
                f"{what}, so looks is only the grid for its integrals: leave it out, or give a count of at least "
                f"{_COARSEST_GRID}. A smaller study can have as many ordinary looks as subjects."
            )
        if self.efficacy_looks or self.futility_looks or self.has_populations:
            raise StudyError(f"{what}, so it takes no efficacy_looks, futility_looks or second hypothesis.")

    def _check_futility(self) -> None:
        if self.futility is not None and self.stopping.beta_spending(self.spending) is not None:
            raise own_futility_bounds(self)

    def _check_first_stage(self) -> None:
        if self.first_stage is None:
            return
        size, *bounds = self.first_stage
        if not (size >= 1 and size.is_integer()) or len(bounds) > 2 or bounds != sorted(set(bounds)):
            raise StudyError(
                f"first_stage = {_shown(self.first_stage)} must be a whole size, and may go on with a futility bound "
                "(-inf for none) and a higher efficacy bound."
            )
        if not (self.chooses_spending and self.chooses_timing):
            raise StudyError(
                "first_stage is for an exact search, which needs looks as a count of 2 or more and spending that the "
                "searcher chooses; otherwise list the sizes in looks."
            )

    def _check_populations(self) -> None:
        given = [key for key in _OF_POPULATIONS if getattr(self, key) is not None]
        if given and not self.has_populations:
            raise StudyError(
                f"{given[0]} is for a study with two hypotheses, of everyone and of a subgroup, but model "
                f'{self.model.name!r} has one here. A trial has two with question = "either".'
            )
        if self.subgroup_weight is not None and self.test_first is not None:
            raise StudyError(
                "give subgroup_weight or test_first, not both: in a fixed order the first has all of alpha."
            )
        if self.selection is not None and self.look_count == 1:
            raise StudyError(
                f"selection {self.selection.name!r} chooses at an interim look, so give two or more looks."
            )

    def _check_question(self) -> None:
        if self.level < limits.MIN_ALPHA * (1 - tolerances.ROUNDING):
            raise StudyError(
                f"alpha = {self.alpha:g} over tests = {self.tests} is {self.level:g} per test; "
                f"the limit is {limits.MIN_ALPHA:g}."
            )
        if self.power is not None and self.power <= self.level:
            raise StudyError(f"power = {self.power:g} must be above the level per test, {self.level:g}.")
        if self.solve is not None and (self.power is None or self.n is None):
            raise StudyError(f'solve = "{self.solve}" needs both power and n.')
        if self.solve is None and (self.power is None) == (self.n is None):
            raise StudyError(
                "give power or n (sizes in looks count as n), and get the other; "
                'with both, set solve = "effect" or "tests".'
            )
        if self.solve == "tests" and self.tests != 1:
            raise StudyError(f'solve = "tests" finds the number of tests; leave tests = {self.tests} out.')
        if self.n is not None and self.max_n is not None:
            if isinstance(self.max_n, str):
                raise StudyError(f'max_n = "{self.max_n}" caps a size to be found; give power, not n.')
            if self.n > self.max_n:
                raise StudyError(f"n = {self.n} is above max_n = {self.max_n}.")

    def _check_effect(self) -> None:
        effect = self.model.hypotheses()
        for other in self.effects or ():
            if not effect.low <= other <= effect.high:
                raise StudyError(
                    f"effects has {other:g}, but {effect.name} must lie between {effect.low:.4g} and {effect.high:.4g}."
                )
            if effect.step and abs(other / effect.step - round(other / effect.step)) > tolerances.WHOLE:
                raise StudyError(f"effects has {other:g}, but {effect.name} must be a multiple of {effect.step:.10g}.")
        if self.solve == "effect":
            return
        if effect.alternative is None:
            raise StudyError(f'model {self.model.name!r} needs {effect.name}, unless solve = "effect".')
        if effect.alternative == effect.null and self.power is not None:
            raise StudyError(
                f"{effect.name} = {effect.alternative:g} is no effect at all, so no size reaches "
                f"power = {self.power:g}; give the effect that the study should detect."
            )

    def _check_objective(self) -> None:
        for rule in self.tunable:
            if self.objective is None and (names := rule.open_parameters()):
                raise StudyError(f"{rule.kind} {rule.name!r} needs {', '.join(names)}, or an objective to choose it.")
        if self.objective is None and self.chooses_spending:
            raise StudyError("spending that the searcher chooses needs an objective.")
        if self.objective and self.objective.varies and getattr(self, self.objective.varies) is not None:
            fixed = self.objective.varies
            raise StudyError(
                f"objective {self.objective.name!r} compares designs by {fixed}, which this study fixes; "
                f"give {'power' if fixed == 'n' else 'n'} instead."
            )
        if (self.chooses_timing or self.chooses_spending) and self.look_count > limits.MAX_TIMED_LOOKS:
            raise StudyError(
                f"an objective chooses the timing or spending of at most {limits.MAX_TIMED_LOOKS} looks, not "
                f"{self.look_count}; list the looks and name a spending function."
            )
        if self.look_grid is None:
            return
        if not self.chooses_timing:
            raise StudyError("look_grid needs an objective, and looks as a count of 2 or more.")
        _check_increasing("look_grid", self.look_grid)
        if sum(fraction < 1 for fraction in self.look_grid) < self.look_count - 1:
            raise StudyError(
                f"look_grid = {_shown(self.look_grid)} has too few fractions below 1 for {self.look_count} looks."
            )


def own_futility_bounds(study: Study) -> StudyError:
    """Return the error for a futility rule beside a stopping rule that has futility bounds already."""
    return StudyError(
        f"stopping {study.stopping.name!r} has futility bounds of its own, so it takes no futility rule; choose a "
        "stopping rule with efficacy bounds alone. For none before the last look, name that look in efficacy_looks."
    )


def nearest_size(size: float) -> int:
    """Round a size to the nearest whole number, and halves upward."""
    return int(size + 0.5)


def _shown(values: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{value:.10g}' for value in values)}]"


def _check_increasing(key: str, values: tuple[float, ...]) -> None:
    for earlier, later in itertools.pairwise(values):
        if later <= earlier:
            raise StudyError(
                f"{key} = {_shown(values)} is out of order: {later:g} follows {earlier:g}; they must increase."
            )
        if later - earlier < limits.MIN_STEP * later * (1 - tolerances.ROUNDING):
            raise StudyError(
                f"{key} has {earlier:.10g} and {later:.10g} too close; the limit is "
                f"{limits.MIN_STEP:.2%} of the later one."
            )


def components_of(owner: Study | Component) -> list[Component]:
    """Return the components of a study, with those that are parameters of others."""
    values = (getattr(owner, name) for name in parameters_of(type(owner)))
    return [found for value in values if isinstance(value, Component) for found in (value, *components_of(value))]
