"""The contract of a data model."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.component import Component, Wording
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.null import Estimate, Stopped
from pgxframe.contracts.outcomes import LookFit, Outcomes
from pgxframe.contracts.populations import Populations, Strategies
from pgxframe.contracts.source import Multinomials, Source
from pgxframe.contracts.statistic import Criterion, Statistic
from pgxframe.contracts.stopping import Boundaries
from pgxframe.contracts.table import Table
from pgxframe.errors import DataError

if TYPE_CHECKING:
    from pgxframe.io.subjects import Subjects


@attrs.frozen
class Effect:
    """The one number that takes a model from H0 to H1."""

    name: str
    null: float
    alternative: float | None
    """None when the study leaves it to be solved for."""
    low: float = -math.inf
    high: float = math.inf
    """With ``low``, the range in which the model is valid."""
    step: float | None = None
    """If given, the effect must be a multiple of it."""
    in_words: str | None = attrs.field(default=None, kw_only=True)
    """H0 as a clause, where the name and the null value would not explain it."""
    label: str | None = attrs.field(default=None, kw_only=True)
    """What a sentence, a table or an axis calls it."""
    is_a_share: bool = attrs.field(default=False, kw_only=True)
    """Whether it only scales a pattern that was assumed, so that no hypothesis can be worded by it."""

    @property
    def words(self) -> str:
        """The label or, by default, the name with spaces."""
        return self.label or self.name.replace("_", " ")


@attrs.frozen(kw_only=True)
class PlannedAllele:
    """What a design says about the allele that it counts."""

    frequencies: tuple[float, float]
    """Its frequency among all the genotypes of the study, under H0 and under H1."""
    matters: bool
    """Whether counting the other allele would change the test."""
    name: str | None = None
    """The study's ``effect_allele``, which monitoring fills in."""


@attrs.frozen(kw_only=True)
class Selection:
    """Which part of a user's table to read."""

    marker: str | None = None
    outcome: str | None = None
    """The column of outcomes."""
    effect_allele: str | None = None
    cases: str | None = None
    """The outcome that marks a case, or responder."""
    controls: str | None = None
    planned_allele: PlannedAllele | None = None
    """What tells the effect allele if none is named. With neither, the minor allele is counted."""
    time: str | None = None
    """The column of times to an event."""
    covariates: tuple[str, ...] = ()
    """The names of the columns to adjust for, or patterns of them."""
    allele_functions: Table | None = None
    """The user's table of what each star allele does."""
    arm: str | None = None
    """The column of a trial's arms."""
    control_arm: str | None = None
    """The label of the control arm."""
    strata: tuple[str, ...] = ()
    """The columns whose combinations are the strata."""


@attrs.frozen(kw_only=True)
class Recruitment:
    """What it takes to reach one look, where that is more than its size says."""

    subjects: float
    """Those randomised, or entered."""
    screened: float
    """Those tested to find them."""
    time: float | None = None
    """Since the first entered. It is infinite if the look would never come."""


@attrs.frozen(eq=False)
class Observed:
    """The cumulative data at one look."""

    totals: Array
    n: float
    size: float
    """The information, as the number of subjects who would give it under the plan."""
    notes: tuple[str, ...] = ()
    """How the table was read."""
    null: Source | None = None
    """H0 as fitted to these data, if it differs from the planned one."""
    unfinished: tuple[Array, Array] | None = attrs.field(default=None, kw_only=True)
    """If some subjects have more data to come: typical totals as they are now, and once complete. ``size`` is then
    scaled by the ratio of the statistic's information in the two."""
    extendable: bool = attrs.field(default=True, kw_only=True)
    """Whether the model's sources can add to these totals, and two looks differ by the new subjects' totals."""
    tables: GenotypeTables | None = attrs.field(default=None, kw_only=True)
    """The same data as genotype tables, for tests that are exact given their margins."""
    fit: LookFit | None = attrs.field(default=None, kw_only=True)
    """The look's own analysis, if the totals cannot hold what the test needs. Its summary is tested in their place."""

    def tested_by(self, criterion: Criterion) -> Criterion:
        """Return the criterion that gives this look's test when it is applied to the totals."""
        if self.fit is None:
            return criterion
        summary = self.fit.summary(criterion.statistic.reads)
        return attrs.evolve(criterion, summarise=lambda _: summary)


class Model(Component):
    """How data arise under H0 and H1, and how a user's rows become data.

    An effect gives a ``Source`` of totals, and totals give a summary that statistics read. For a summary of scores, the
    source of the method is Todd, Baksh and Whitehead (2012): Z is the efficient score for the effect at H0, and V its
    variance.

    Examples
    --------
    >>> model = pgxframe.build(Model, {"name": "normal", "effect": 0.2})
    >>> totals = 100 * model.source(model.hypotheses().alternative).moments().mean
    >>> model.summarise(totals[None]).z
    array([20.])
    """

    __slots__ = ()

    kind: ClassVar[str] = "model"
    gives: ClassVar[type]
    """The class of summary that ``summarise`` returns."""
    unit: ClassVar[str] = "subjects"
    """What ``n`` counts."""
    example_data: ClassVar[Mapping[str, Sequence[object]]] = {}
    """A small table that the ``example`` reads, by columns, on which the conformance kit tests ``read``."""
    questions: ClassVar[Mapping[str, Mapping[str, object]]] = {}
    """Questions that it answers, each with parameters to start a form from. Default: its summary and ``example``."""
    selects: ClassVar[tuple[str, ...]] = ()
    """Which of a selection's ``time``, ``covariates``, ``arm`` and ``strata`` it uses. Any other is refused."""

    @abstractmethod
    def hypotheses(self) -> Effect:
        """Return the effect under H0 and under H1."""

    @abstractmethod
    def source(self, effect: float) -> Source:
        """Return how totals arise when the effect has this value."""

    @abstractmethod
    def summarise(self, totals: Array) -> object:
        """Reduce totals of shape (replicates, width), which need not be whole, to a summary."""

    def summariser(self, wanted: type) -> Callable[[Array], object] | None:
        """Return what reduces totals to this class of summary, if anything does. A model with several overrides it."""
        return self.summarise if issubclass(self.gives, wanted) else None

    def read(self, tables: Sequence[Table], selection: Selection) -> list[Observed]:
        """Return the data of each look, refusing a table that contradicts an earlier one."""
        raise DataError(f"model {self.name!r} plans studies but cannot read their data.")

    def fit_outcomes(self, subjects: "Subjects") -> Outcomes | None:
        """Return H0 fitted to one table of subjects, so that a scan can test blocks of markers against it.

        A model that returns None still scans, more slowly: ``read`` is given the subjects with one marker at a time.
        """
        return None

    def fitted_null(self, looks: Sequence[Observed]) -> Source:
        """Return H0 with what the data so far say about everything but the effect.

        By default it is the last look's ``null``, or else the planned H0, with the groups' real sizes.
        """
        found = looks[-1].null or self.source(self.hypotheses().null)
        if isinstance(found, Multinomials) and found.contributions is None and looks[-1].extendable:
            sizes = (look.totals.reshape(len(found.shares), -1).sum(axis=1) for look in looks)
            return attrs.evolve(
                found, observed={look.size: tuple(map(round, n)) for look, n in zip(looks, sizes, strict=True)}
            )
        return found

    def fitted_source(self, looks: Sequence[Observed], effect: float) -> Source:
        """Return how later subjects arise at an effect, if they are like those so far. By default, as planned."""
        return self.source(effect)

    def expected_null(self, effect: float) -> Source | None:
        """Return H0 as it will be fitted to typical data at an effect, if that is not the planned H0."""
        return None

    def planned_allele(self, criterion: Criterion, effect: float) -> PlannedAllele | None:
        """Return what the plan says about the effect allele, if the model has one."""
        return None

    def v_measures_progress(self, statistic: Statistic) -> bool:
        """Return whether the statistic's V in real data says how far a study has come, so that looks may go by it.

        It does not if fewer events make it larger, as they do for a difference of rates.
        """
        return False

    def early_drift(self, effect: float) -> Callable[[float], float] | None:
        """Return how much more the statistic over √n is at each fraction of a study than at its end, if it is not 0."""
        return None

    def unit_of_n(self) -> str:
        """Return what ``n`` counts. It is ``unit``, unless that depends on the parameters."""
        return self.unit

    def criterion_refusal(self, criterion: Criterion) -> str | None:
        """Return why a statistic, on so many sides, cannot test this model's hypothesis, as a clause; or None."""
        return None

    def recruitment(self, sizes: Sequence[float], planned: float, effect: float) -> Sequence[Recruitment]:
        """Return what each look takes at a true effect, in a study that was sized for the planned one; or nothing."""
        return ()

    def effect_at_bound(self, criterion: Criterion, n: float, bound: float) -> float | None:
        """Return the observed effect, on the scale of ``hypotheses``, that puts the statistic on a bound at size n."""
        return None

    def sparse(self, source: Source, n: float) -> str | None:
        """Return why large-sample laws are doubtful at this size, as a clause, or None."""
        return None

    def estimates(self, totals: Array, confidence: float) -> Iterable[Estimate]:
        """Yield plain estimates from one row of totals, for statistics that estimate nothing themselves."""
        return ()

    def likelihood_estimates(self, criterion: Criterion, stopped: Stopped, confidence: float) -> Iterable[Estimate]:
        """Yield estimates from the model's own likelihood that allow for the looks of a study.

        There is one if the statistic has an estimand, and it takes the place of a null's large-sample estimate.
        """
        return ()

    def doubts(self, statistic: Statistic) -> Iterable[str]:
        """Yield warnings about analysing this model's data with a statistic."""
        return ()

    def reading_doubts(self, selection: Selection) -> Iterable[str]:
        """Yield warnings about reading this model's data in this way."""
        return ()

    def variants(self) -> Mapping[str, "Model"]:
        """Return other ways to run the study, by name. A design shows each one's answer beside its own."""
        return {}

    def open_cases(self) -> Mapping[str, "Model"]:
        """Return models, by name, that the study must all be large enough for. It is designed for the hardest."""
        return {}

    def for_statistic(self, statistic: Statistic) -> "Model":
        """Return the model with any parameter filled in that follows from the study's statistic."""
        return self

    def populations(self) -> Populations | None:
        """Return everyone and a subgroup, if the study has a hypothesis about each."""
        return None

    def strategies(self, outside: float | None) -> Strategies | None:
        """Return the ways to study a subgroup, with this true effect outside it or, for None, with the one assumed."""
        return None

    def by_formula(self) -> "tuple[str, Model] | None":
        """Return the name of a textbook formula, and a model that follows it. A design shows its answer too."""
        return None

    def events_at(self, n: float) -> int | None:
        """Return the events at which a look of this size comes, if they time it and n is only what should give them."""
        return None

    def size_in_words(self, n: int) -> str:
        """Return when a look of this size comes, to follow "after" in a protocol."""
        if (events := self.events_at(n)) is not None:
            return f"{events:,} events (expected from {n:,} {self.unit_of_n()})"
        return f"{n:,} {self.unit_of_n()}"

    def wording_of_test(self, statistic: Statistic) -> Wording:
        """Return what a statistic is called when it is applied to this model's data."""
        return statistic.wording()

    def other_truths(self) -> Mapping[str, Mapping[str, object]]:
        """Return ways in which the assumptions may be wrong, in words, each with the parameters that would differ.

        A report gives the power under each, after that at a smaller and a larger effect.
        """
        return {}

    def explain(self, statistic: Statistic, sizes: Sequence[float], boundaries: Boundaries) -> Iterable[str]:
        """Yield sentences that put a design into the terms of this kind of study."""
        return ()

    def notation(self, statistic: Statistic, sizes: Sequence[float], boundaries: Boundaries) -> str | None:
        """Return a design in the field's shorthand, if it has one."""
        return None
