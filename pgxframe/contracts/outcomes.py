"""The subjects' outcomes and covariates, fitted once under H0, against which any marker can be tested."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pgxframe.contracts.arrays import Array
from pgxframe.contracts.genotype_tables import GenotypeTables
from pgxframe.contracts.summaries import GenotypeScores, ratio

if TYPE_CHECKING:
    from pgxframe.contracts.null import Estimate, Stopped
    from pgxframe.contracts.statistic import Criterion

PER_COPY = (0.0, 1.0, 2.0)


@attrs.frozen(eq=False)
class Covariates:
    """The covariates of a table's rows, as numbers. A category has a column for each level but its commonest."""

    matrix: Array
    """A row per subject, with NaN throughout for one who lacks any covariate. It has no intercept."""
    names: tuple[str, ...] = ()
    """The covariate that each column belongs to."""

    @property
    def known(self) -> NDArray[np.bool]:
        """Which subjects have every covariate."""
        return np.asarray(~np.isnan(self.matrix).any(axis=1))


class Slopes(NamedTuple):
    """Effects per copy of the allele, with an entry for each marker."""

    estimate: Array
    se: Array
    fit: Literal["full", "firth", "one-step"]


@attrs.frozen(eq=False)
class MarkerScores:
    """The genotype scores of a block of markers."""

    scores: GenotypeScores
    n: Array | None = None
    """The units in each marker's test, if they are not the subjects who have a call."""
    notes: Mapping[int, str] = attrs.field(factory=dict)
    """A clause about a marker, by its row."""


class LookFit(ABC):
    """One look's data, analysed in a way that a model's totals cannot hold, as with covariates or strata."""

    @abstractmethod
    def summary(self, wanted: type) -> object | None:
        """Return the look as a single replicate of this class of summary, or None if it gives no such thing."""

    def estimates(self, criterion: "Criterion", stopped: "Stopped", confidence: float) -> Iterable["Estimate"]:
        """Yield what a model's ``likelihood_estimates`` would, for a study each of whose looks has such a fit."""
        return ()


class MarkerFit(LookFit):
    """One marker, among the subjects who have a call. Whatever it does not offer is found by large-sample theory."""

    @abstractmethod
    def scores(self) -> GenotypeScores:
        """Return the marker's scores, as a single replicate."""

    def summary(self, wanted: type) -> object | None:
        return scores if isinstance(scores := self.scores(), wanted) else None

    def tables(self) -> GenotypeTables | None:
        """Return the data as genotype tables, if the exact test given their margins applies."""
        return None

    def possible_scores(self, depth: float) -> tuple[Array, Array] | None:
        """Return rows of the values that ``u`` could have taken under H0, and their chances, if they can be listed.

        Those that are less likely than exp(−depth), and far less likely than the data, may be left out.
        """
        return None

    def overspending(self) -> float:
        """Return by what factor the p-value of several trend tests together may be too small, by that list."""
        return 1.0

    def tail(self, genotype_scores: Array, z: float) -> float | None:
        """Return the chance under H0 that the trend test with these scores reaches z, if normal theory is wrong."""
        return None

    def slope(self) -> Slopes | None:
        """Return the effect per copy from a full fit, or None if none could be found."""
        return None


@attrs.frozen(eq=False, kw_only=True)
class Outcomes(ABC):
    """What a model makes of a table of subjects before it sees a genotype. A scan may send it to other processes.

    With H0 fitted to the covariates alone, U is the sum of the residuals in each genotype, and V its covariance once
    the covariates are projected out.

    Examples
    --------
    >>> table = Table("doses", ["dose"], [["1"], ["2"], ["4"], ["5"]], range(4))
    >>> model = pgxframe.build(Model, {"name": "quantitative", "allele_frequency": 0.3})
    >>> outcomes = model.fit_outcomes(Subjects([table], Selection(outcome="dose")))
    >>> outcomes.slopes(outcomes.scores(np.array([[0.0, 0, 1, 1]])).scores).estimate.round(6)
    array([3.])
    """

    used: NDArray[np.bool]
    """Which rows of the table are analysed. Everything else has an entry for each of those alone."""
    size: float
    """The information, as the number of subjects who would give it under the plan."""
    values: Array
    """What must not change about a subject from one look to the next, with NaN where anything may."""
    cases: NDArray[np.bool] | None = None
    """Who is a case, if the genotype counts of the cases and of the others are all that the test needs."""
    founders: NDArray[np.bool] | None = None
    """Among whom allele frequencies and Hardy-Weinberg proportions are found, if not everyone."""

    @abstractmethod
    def scores(self, copies: NDArray[np.floating], refit: bool = False) -> MarkerScores:
        """Return the scores of markers, from a row of copies for each. NaN is no call, and a fraction is a dosage.

        A subject with no call is left out of that marker's test. Unless ``refit`` is set, H0 may be corrected for a few
        such subjects by one step, and not fitted again.
        """

    def fit(self, copies: NDArray[np.floating]) -> MarkerFit | None:
        """Return the fit of one marker, from which its accurate p-value and its full estimate come."""
        return None

    def slopes(self, scores: GenotypeScores) -> Slopes:
        """Return the effects per copy that follow from scores. By default they are Z / V, one step from zero."""
        return one_step(scores)


def one_step(scores: GenotypeScores) -> Slopes:
    information = scores.covariance(PER_COPY, PER_COPY)
    return Slopes(ratio(scores.u @ PER_COPY, information), np.sqrt(ratio(np.ones(1), information)), "one-step")
